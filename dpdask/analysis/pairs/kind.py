"""What the kinds that ask about pairs of features share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from dpdask.analysis.kinds.base import Kind, Result
from dpdask.analysis.pairs.groups import with_large_groups
from dpdask.analysis.requests import PairRequest, PrivateRequest
from dpdask.inference.pairs.question import PairQuestion

if TYPE_CHECKING:
    from dpdask.analysis.pairs.opened import PairInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs


@dataclass(frozen=True, kw_only=True)
class PrivatePairRequest(PairRequest, PrivateRequest, PairQuestion):
    """A private question about the pairs of features above a threshold."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_bound(self.build().bound)


Request = TypeVar("Request", bound=PrivatePairRequest)


class PairKind(Kind[Request, "PairInput", Result]):
    """A kind whose candidates are the pairs of features, each on its own."""

    def open(self, request: Request, inputs: "Inputs", job: "Job") -> "PairInput":
        from dpdask.analysis.pairs.opened import PairInput

        dataset = inputs.open(request.data, request.input_options)
        return PairInput(request, with_large_groups(dataset, request, request.build().order), job)

    def check(self, request: Request, opened: "PairInput") -> None:
        opened.check_size(request)
        opened.warn_if_out_of_reach(request.threshold)
