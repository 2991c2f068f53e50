"""One private analysis, from its input to its release: the same steps for every kind.

It draws no noise itself, and knows nothing of ledgers: `charging` puts one around it.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dpdask.analysis.facts import gather_facts
from dpdask.analysis.kinds.table import AnyKind
from dpdask.analysis.opened import OpenedInput
from dpdask.analysis.public import Stated, stated_species
from dpdask.analysis.requests import PrivateRequest
from dpdask.analysis.tables import Tables
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError
from dpdask.io.inputs import Inputs
from dpdask.privacy.noise import noise_for
from dpdask.releases.base import BaseRelease

AnyInput = OpenedInput[Any]


@dataclass(frozen=True)
class Analysis:
    """A kind of analysis, with the request that it is to answer."""

    kind: AnyKind
    request: PrivateRequest
    tables: Tables | None = field(default=None, compare=False)  # for its caller to write

    @cached_property
    def stated(self) -> Stated:
        """The options that bear on the result, as its release states them."""
        return self._question | self.request.stated_input()

    def stated_on(self, opened: AnyInput) -> Stated:
        """As `stated`, with what the data settled: the names of columns, and the species."""
        spelled = opened.dataset.spelled
        request = replace(self.request, **spelled) if spelled else self.request
        species = stated_species(request, opened.dataset.autosomes)
        return self._question | request.stated_input() | species

    def open(self, inputs: Inputs, job: Job) -> AnyInput:
        """Open the data."""
        return self.kind.open(self.request, inputs, job)

    def check(self, opened: AnyInput) -> None:
        """Refuse data that it cannot run on, and warn of likely mistakes. It spends nothing."""
        self.kind.check(self.request, opened)
        if self.tables:
            self.tables.check(opened.dataset)

    def hash_ahead(self, opened: AnyInput, name: str, *, may_start: bool) -> Checkpoints:
        """Read for the data's hash before `release` does, and with the same checkpoints.

        Unless it `may_start` them, it does so only where a killed run has left some.
        """
        checkpoints = Checkpoints()
        if opened.saves_as_it_reads:
            with suppress(DpdaskError):  # a repeat needs none, so only `release` refuses them
                checkpoints = self._checkpoints(opened, name)
        if checkpoints.folder and (may_start or checkpoints.folder.is_claimed):
            opened.hash_ahead(checkpoints)
        return checkpoints

    def release(self, opened: AnyInput, name: str = "") -> BaseRelease:
        """Spend the budget on checked data. Until it is done, checkpoints are kept under `name`."""
        request, noise = self.request, noise_for(self.request.seed)
        checkpoints = self._checkpoints(opened, name)
        facts = gather_facts(
            opened, self.stated_on(opened) | {"data_version": request.data_version}
        )
        question = request.only(self.kind.question)
        release = self.kind.release(opened.statistics(checkpoints), question, facts, noise)
        checkpoints.discard()
        return release

    def _checkpoints(self, opened: AnyInput, name: str) -> Checkpoints:
        return opened.checkpoints([self._question, self.request.seed], name)

    @property
    def _question(self) -> Stated:
        return self.request.only(self.kind.question).stated()
