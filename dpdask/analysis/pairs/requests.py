"""What the questions about pairs of features take."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from numpy.typing import ArrayLike

from dpdask.analysis.public import Stated
from dpdask.analysis.requests import DataRequest, PrivateRequest, Seeded
from dpdask.exact import Floats, Ints
from dpdask.inference.pairs.question import PairQuestion
from dpdask.inference.pairs.relevance_options import RelevanceOptions
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.scan.pairs.options import PairOptions
from dpdask.support.declared import Help


@dataclass(frozen=True, kw_only=True)
class PairRequest(DataRequest, PairOptions, StatisticOptions):
    """Which statistic, on which pairs of features of which data."""

    @property
    def has_fingerprint(self) -> bool:
        return isinstance(self.kernel, str)  # a user's function has none

    def stated_input(self) -> Stated:
        return {
            "kernel": self.make_kernel().name,
            "bounds": self.bounds,
            "min_distance": self.min_distance,
            "min_distance_bp": self.min_distance_bp,
            "max_distance_bp": self.max_distance_bp,
            "inter_chromosome": self.inter_chromosome,
            "between": self.between,
            **super().stated_input(),
        }


@dataclass(frozen=True, kw_only=True)
class PrivatePairRequest(PairRequest, PrivateRequest, PairQuestion):
    """A private question about the pairs of features above a threshold."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_bound(self.make_kernel().bound)


@dataclass(frozen=True)
class VectorRequest(DataRequest, Seeded, RelevanceOptions):
    """What `relevance_test_vector` takes."""

    kernel: Annotated[
        Callable[[Floats, Ints], ArrayLike], Help("The function `kernel(rows, entries)`.")
    ]
    _: KW_ONLY
    order: Annotated[int, Help("How many people the kernel takes.")]
    bound: Annotated[float, Help("Its values are clipped to ±bound.")]
    size: Annotated[int, Help("How many entries the vector has.")]
