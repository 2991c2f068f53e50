"""`test`: is any pair of features more strongly dependent than a threshold?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dpdask.analysis.pairs.kind import PairKind
from dpdask.analysis.pairs.requests import PrivatePairRequest
from dpdask.inference.pairs.release import release_test
from dpdask.inference.pairs.relevance_options import METHODS, RelevanceOptions
from dpdask.releases.pairs.relevance import RelevanceRelease

if TYPE_CHECKING:
    from dpdask.report.sections import Section


@dataclass(frozen=True, kw_only=True)
class RelevanceRequest(PrivatePairRequest, RelevanceOptions):
    """What `relevance_test` takes."""


class RelevanceTest(PairKind[RelevanceRequest, RelevanceRelease]):
    """The paper's test, and the other methods for the same hypothesis."""

    name, stored_name = "test", "RelevanceOptions"
    summary = "Test privately whether any pair is more dependent than a threshold."
    request, question, result = RelevanceRequest, RelevanceOptions, RelevanceRelease
    release = staticmethod(release_test)

    @property
    def methods(self) -> Sequence[str]:
        return METHODS

    def sections(self, release: RelevanceRelease) -> list["Section"]:
        from dpdask.report.methods import methods_section
        from dpdask.report.pairs import methods, relevance

        return [
            relevance.pvalue_curve(release),
            relevance.released_pairs(release.pairs),
            *relevance.ld_caveats(release),
            methods_section(release, methods.TEST),
        ]

    def overview(self, named: Sequence[tuple[str, RelevanceRelease]]) -> list["Section"]:
        from dpdask.report.pairs import relevance

        return [relevance.tests_together(named)]
