"""`locate`: which pairs of features stand above a gap and a threshold?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dpdask.analysis.pairs.kind import PairKind
from dpdask.analysis.pairs.requests import PrivatePairRequest
from dpdask.inference.pairs.release import release_location
from dpdask.inference.pairs.relevance_options import LocateOptions
from dpdask.releases.pairs.relevance import Location

if TYPE_CHECKING:
    from dpdask.report.sections import Section


@dataclass(frozen=True, kw_only=True)
class LocateRequest(PrivatePairRequest, LocateOptions):
    """What `locate` takes."""


class Locate(PairKind[LocateRequest, Location]):
    """The paper's estimate of the set of relevant pairs."""

    name, stored_name = "locate", "LocateOptions"
    summary = "Estimate privately which pairs stand above a gap and a threshold."
    request, question, result = LocateRequest, LocateOptions, Location
    release = staticmethod(release_location)

    def sections(self, release: Location) -> list["Section"]:
        from dpdask.report.methods import methods_section
        from dpdask.report.pairs import methods, relevance

        return [
            relevance.released_pairs(release.pairs),
            *relevance.ld_caveats(release),
            methods_section(release, methods.LOCATE),
        ]
