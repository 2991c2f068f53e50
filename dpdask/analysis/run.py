"""One private analysis, from its input to its release. It draws no noise itself."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

from dpdask.analysis.charging import claim_of
from dpdask.analysis.discovery import reads_counts, sites_of
from dpdask.analysis.identity import first_options_key, options_key
from dpdask.analysis.public import LISTED_SITES_HELD, assumed_public, stated_subject
from dpdask.analysis.requests import DiscoverRequest, LocateRequest, PrivateRequest
from dpdask.analysis.subject import Subject
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.inference.options import DiscoverOptions, LocateOptions, RelevanceOptions
from dpdask.inference.release import PublicFacts, release_discovery, release_location, release_test
from dpdask.io.data.counts import warn_of_other_values
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.privacy.ledger import LedgerFile
from dpdask.privacy.noise import noise_for
from dpdask.privacy.repeats import Claim, PlanContext, Record
from dpdask.releases.reading import AnyRelease, read_release
from dpdask.scan.cell_scan import CellScan

log = logging.getLogger("dpdask")


@dataclass(frozen=True)
class Analysis:
    request: PrivateRequest
    # Within a plan:
    name: str = field(default="", compare=False)
    source: str | None = None
    context: PlanContext = field(default_factory=PlanContext, compare=False)

    def __post_init__(self) -> None:
        request = self.request
        request.check_bound(request.build().bound)
        if request.ledger is not None and request.seed is not None:
            raise DpdaskError("a seeded run is not private, so it is refused under a ledger")
        if request.ledger is not None and not isinstance(request.kernel, str):
            raise DpdaskError("a ledger cannot tell two custom kernels apart, so it takes neither")

    @cached_property
    def question(self) -> RelevanceOptions | LocateOptions | DiscoverOptions:
        if isinstance(self.request, DiscoverRequest):
            return self.request.only(DiscoverOptions)
        if isinstance(self.request, LocateRequest):
            return self.request.only(LocateOptions)
        return self.request.only(RelevanceOptions)

    @cached_property
    def options_key(self) -> str:
        return options_key(self.request, self.question)

    def open(self, job: Job, inputs: Inputs) -> Subject:
        dataset = inputs.open(self.request.data, self.request.only(InputOptions))
        return Subject(self.request, dataset, job)

    def check(self, subject: Subject) -> None:
        order = self.request.build().order
        self.question.check_size(subject.dataset.n_samples, order, subject.pairs.count)
        self._warn_if_out_of_reach(subject)
        request, dataset = self.request, subject.dataset
        if isinstance(request, DiscoverRequest) and reads_counts(request, dataset):
            warn_of_other_values(dataset, request.ploidy)

    def is_repeat(self, subject: Callable[[], Subject]) -> bool:
        """It writes nothing, and opens the data only if the options alone cannot tell."""
        if not self._needs_hash():
            return False
        return self._claim(subject()).repeat_among(self._ledger.records()) is not None

    def perform(self, job: Job, inputs: Inputs) -> AnyRelease:
        """Under a ledger, nothing is returned until it and its charge are committed."""
        if self.request.ledger is None:
            self.check(subject := self.open(job, inputs))
            return self._release(subject)
        ledger, cost = self._ledger, self.question.cost
        ledger.require(cost, self._may_repeat)
        subject = self.open(job, inputs)
        self.check(subject)
        # Where nothing like it was asked before, the hash can wait for the scan's own read.
        if self._needs_hash():
            claim = self._claim(subject)
            ledger.require(cost, lambda: claim.repeat_among(ledger.records()) is not None)
            if record := claim.repeat_among(ledger.records()):
                return self._stored(record, claim, subject)
        drawn = self._release(subject).to_json()
        claim = self._claim(subject)
        text = ledger.commit(cost, self._title(subject), claim, drawn)
        return read_release(text, ledger.path)

    def _stored(self, record: Record, claim: Claim, subject: Subject) -> AnyRelease:
        name = self._title(subject)
        log.info("%s: a repeat, so its stored release is used at no cost", name)
        if subject.dataset.listed and not record.identity.question:
            self._ledger.settle(record, claim.identity.question)
        return read_release(record.release, self._ledger.path)

    def _title(self, subject: Subject) -> str:
        return self.name or os.path.basename(subject.dataset.origin)

    def _needs_hash(self) -> bool:
        versions = {record.identity.version for record in self._ledger.records()}
        return self._may_repeat() or self.request.data_version in versions

    @property
    def _ledger(self) -> LedgerFile:
        assert self.request.ledger is not None
        return LedgerFile(self.request.ledger)

    def _may_repeat(self) -> bool:
        keys = self.options_key, first_options_key(self.request, self.question)
        return any(record.identity.options in keys for record in self._ledger.records())

    def _claim(self, subject: Subject) -> Claim:
        return claim_of(subject, self.request, self.question, self.source, self.context)

    def _release(self, subject: Subject) -> AnyRelease:
        request, question, dataset = self.request, self.question, subject.dataset
        noise = noise_for(request.seed)
        scan = subject.scan([question.stated(), request.seed], self.name)
        stated = (
            question.stated() | stated_subject(request) | {"data_version": request.data_version}
        )
        counts = isinstance(request, DiscoverRequest) and reads_counts(request, dataset)
        public = assumed_public(dataset, request)
        public += (LISTED_SITES_HELD,) if counts and dataset.listed else ()
        facts = PublicFacts(dataset.n_features, scan.names, stated, public)
        release: AnyRelease
        if isinstance(request, DiscoverRequest) and subject.cells:
            cells, sites = CellScan(scan, subject.cells), partial(sites_of, dataset)
            release = release_discovery(cells, request, facts, noise, genotypes=counts, sites=sites)
        elif isinstance(request, LocateRequest):
            release = release_location(scan, request, facts, noise)
        else:
            assert isinstance(request, RelevanceOptions)
            release = release_test(scan, request, facts, noise)
        scan.checkpoints.discard()
        return release

    def _warn_if_out_of_reach(self, subject: Subject) -> None:
        matrix, threshold = subject.dataset.matrix, self.question.threshold
        on_tau = self.request.kernel == "kendall" and getattr(self.request, "measure", "") != "r2"
        if isinstance(matrix, Genotypes) and on_tau:
            ploidy = getattr(self.request, "ploidy", matrix.max_count)
            if threshold >= (reach := ploidy / (ploidy + 1)):
                warn(
                    f"the threshold {threshold:g} is out of reach: on counts 0 to {ploidy}, ties "
                    f"keep |tau| under {reach:.3f}, even in perfect LD"
                )
