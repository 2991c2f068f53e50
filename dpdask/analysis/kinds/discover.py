"""`discover`: which pairs of features are dependent, and how strongly?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.pairs.groups import with_large_groups
from dpdask.analysis.pairs.requests import PrivatePairRequest
from dpdask.errors import DpdaskError
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.release import release_discovery
from dpdask.releases.pairs.discovery import Discovery

if TYPE_CHECKING:
    from dpdask.analysis.pairs.cells import CellInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs
    from dpdask.report.sections import Section


@dataclass(frozen=True, kw_only=True)
class DiscoverRequest(PrivatePairRequest, DiscoverOptions):
    """What `discover` takes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.measure == "r2" and self.kernel != "kendall":
            raise DpdaskError("--measure r2 takes no --kernel: its pairs are chosen on tau")


class Discover(Kind[DiscoverRequest, "CellInput", Discovery]):
    """Pairs chosen on one part of the people, and bounded on the other."""

    name, stored_name = "discover", "DiscoverOptions"
    summary = "Find privately which pairs are dependent, and how strongly."
    request, question, result = DiscoverRequest, DiscoverOptions, Discovery
    release = staticmethod(release_discovery)

    def open(self, request: DiscoverRequest, inputs: "Inputs", job: "Job") -> "CellInput":
        from dpdask.analysis.pairs.cells import CellInput, cells_of

        dataset = inputs.open(request.data, request.input_options)
        cells = cells_of(dataset, request, request.window)
        dataset = with_large_groups(dataset, request, request.make_kernel().order, cells.count)
        return CellInput(request, dataset, job, question=request, cells=cells)

    def check(self, request: DiscoverRequest, opened: "CellInput") -> None:
        opened.check_size(request)
        if request.measure != "r2":
            opened.warn_if_out_of_reach(request.threshold, request.ploidy)
        opened.warn_of_other_values()

    def sections(self, release: Discovery) -> list["Section"]:
        from dpdask.report.methods import methods_section
        from dpdask.report.pairs import discovery, methods

        return [discovery.findings(release), methods_section(release, methods.DISCOVER)]
