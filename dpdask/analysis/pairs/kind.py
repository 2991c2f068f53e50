"""What the kinds that ask about pairs of features share."""

from typing import TYPE_CHECKING, TypeVar

from dpdask.analysis.kinds.base import Kind, Result
from dpdask.analysis.pairs.groups import with_large_groups
from dpdask.analysis.pairs.requests import PrivatePairRequest

if TYPE_CHECKING:
    from dpdask.analysis.pairs.opened import PairInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs


Request = TypeVar("Request", bound=PrivatePairRequest)


class PairKind(Kind[Request, "PairInput", Result]):
    """A kind whose candidates are the pairs of features, each on its own."""

    def open(self, request: Request, inputs: "Inputs", job: "Job") -> "PairInput":
        from dpdask.analysis.pairs.opened import PairInput

        dataset = inputs.open(request.data, request.input_options)
        return PairInput(
            request, with_large_groups(dataset, request, request.make_kernel().order), job
        )

    def check(self, request: Request, opened: "PairInput") -> None:
        opened.check_size(request)
        opened.warn_if_out_of_reach(request.threshold)
