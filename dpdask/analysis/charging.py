"""The ledger around an analysis: what identifies it there, and the order of paying and showing."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dpdask.analysis import format1, keys, site_keys
from dpdask.analysis.kinds.table import read_release
from dpdask.analysis.run import Analysis, AnyInput
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.io.data.matrices import ColumnNames
from dpdask.io.inputs import Inputs
from dpdask.io.sources import names_files
from dpdask.privacy.ledger import LedgerFile, storable
from dpdask.privacy.repeats import Claim, Identity, PlanContext, Record
from dpdask.releases.base import BaseRelease

log = logging.getLogger("dpdask")


def perform(analysis: Analysis) -> BaseRelease:
    """Run one analysis on its own, under its ledger if it names one."""
    with Job(analysis.request) as job:
        if analysis.request.ledger is not None:
            return ChargedAnalysis(analysis).perform(Inputs(job), job)
        analysis.check(opened := analysis.open(Inputs(job), job))
        return replace(analysis.release(opened), ledger=False)


@dataclass(frozen=True)
class ChargedAnalysis:
    """An analysis whose request names a ledger."""

    analysis: Analysis
    # Within a plan:
    name: str = field(default="", compare=False)
    source: str | None = None  # the input's name in the ledger
    context: PlanContext = field(default_factory=PlanContext, compare=False)

    @cached_property
    def options_key(self) -> str:
        """The ledger's hash of all that is known before any file is read."""
        analysis = self.analysis
        return keys.options_key(analysis.kind.stored_name, analysis.request, analysis.stated)

    def perform(self, inputs: Inputs, job: Job) -> BaseRelease:
        """The stored release of a repeat, or else a new one once its charge is committed."""
        ledger, cost = self._ledger, self.analysis.request.cost
        ledger.require(cost, self._may_repeat)
        self.analysis.check(opened := self.analysis.open(inputs, job))
        # Where nothing like it was asked before, the hash can wait for the scan's own read.
        if self._needs_hash():
            checkpoints = self.analysis.hash_ahead(opened, self.name, may_start=True)
            claim = self._claim(opened)
            try:
                ledger.require(cost, lambda: claim.repeat_among(ledger.records()) is not None)
                record = claim.repeat_among(ledger.records())
            except DpdaskError:
                checkpoints.discard()
                raise
            if record:
                checkpoints.discard()
                return self._repeated(record, claim, opened)
        drawn = replace(self.analysis.release(opened, self.name), ledger=True).to_json()
        text = ledger.commit(cost, self._title(opened), self._claim(opened), drawn)
        return self._read(text, opened)

    def is_repeat(self, opened: Callable[[], AnyInput]) -> bool:
        """Whether the ledger has paid for it already.

        It writes nothing to the ledger, and opens the data only if the options alone cannot tell.
        """
        if not self._needs_hash():
            return False
        self.analysis.hash_ahead(data := opened(), self.name, may_start=False)
        if record := self._claim(data).repeat_among(self._ledger.records()):
            self._read(record.release, data)  # for its warning
        return record is not None

    def _repeated(self, record: Record, claim: Claim, opened: AnyInput) -> BaseRelease:
        log.info("%s: a repeat, so its stored release is used at no cost", self._title(opened))
        if opened.dataset.listed and not record.identity.question:
            self._ledger.settle(record, claim.identity.question)
        return self._read(record.release, opened)

    def _read(self, text: str, opened: AnyInput) -> BaseRelease:
        """A stored release, with warnings if it has a fault or names its people by other labels."""
        release = read_release(text, self._ledger.path)
        if fault := release.known_fault():
            warn(f"{self._title(opened)}: a repeat, which is returned unchanged; {fault}")
        theirs, ours = map(_selection, (release.options, self.analysis.stated_on(opened)))
        if theirs != ours:
            warn(
                f"{self._title(opened)}: {ours} takes the same people as an earlier analysis "
                f"with {theirs}, so this is a repeat, and its release names that selection"
            )
        return release

    @property
    def _ledger(self) -> LedgerFile:
        assert self.analysis.request.ledger is not None
        return LedgerFile(self.analysis.request.ledger)

    @cached_property
    def _format1_options(self) -> str | None:
        analysis = self.analysis
        return format1.options_key(analysis.kind.stored_name, analysis.request, analysis.stated)

    def _title(self, opened: AnyInput) -> str:
        return self.name or os.path.basename(opened.dataset.origin)

    def _may_repeat(self) -> bool:
        ours = self.options_key, self._format1_options
        return any(record.identity.options in ours for record in self._ledger.records())

    def _needs_hash(self) -> bool:
        versions = {record.identity.version for record in self._ledger.records()}
        return self._may_repeat() or self.analysis.request.data_version in versions

    def _claim(self, opened: AnyInput) -> Claim:
        request, dataset = self.analysis.request, opened.dataset
        # A list's names vary with its spelling, and `lists` stands for them.
        unnamed = replace(dataset, listed=ColumnNames()) if dataset.listed else dataset
        places = site_keys.places_key(opened), *site_keys.between_keys(opened)
        asked = [self.options_key, dataset.lists, *places, *opened.stated_keys]
        ours = looser = Identity(
            options=self.options_key,
            data=opened.digest(unnamed.listed),
            question=keys.fingerprint(asked),
            reading=keys.reading_key(request, dataset.lists),
            shape=keys.shape_key(unnamed, with_names=bool(request.data_version)),
            source=storable(self.source or _source(request.data, dataset.origin)),
            version=storable(request.data_version or ""),
        )
        if opened.states_sites:
            ours = looser._replace(
                question=keys.fingerprint(
                    [asked, site_keys.stated_sites_key(dataset), *opened.later_keys]
                ),
                data=site_keys.with_hidden_contigs(looser.data, dataset),
            )
        return Claim(
            ours,
            self._format1_options,
            lambda: opened.format1_digest,
            self.context,
            looser,
            lambda text: site_keys.still_holds(read_release(text, self._ledger.path), opened),
        )


def _selection(options: Mapping[str, Any]) -> str:
    """The labels that select and group the people, as flags."""
    where = sorted((options.get("where") or {}).items())
    flags = [f"--where {column}={value}" for column, value in where]
    return " ".join(flags + [f"--strata {column}" for column in options.get("strata", ())])


def _source(data: object, origin: str) -> str:
    """The input's name, wherever it lies."""
    name = os.path.basename(origin)
    if isinstance(data, list | tuple) and names_files(data) and len(data) > 1:
        return f"{name} ({keys.fingerprint(sorted(map(os.path.basename, data)))[:8]})"
    return name
