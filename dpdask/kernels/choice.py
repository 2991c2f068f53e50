"""Which statistic, on which pairs."""

from dataclasses import dataclass

from dpdask.errors import DpdaskError, check_choice, check_count, check_numbers
from dpdask.kernels.base import Kernel
from dpdask.kernels.covariance import Covariance
from dpdask.kernels.custom import CustomKernel, PairKernel
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.kernels.kendall import Kendall
from dpdask.kernels.spearman import Spearman

KERNELS = ("kendall", "spearman", "covariance")


@dataclass(frozen=True)
class StatisticOptions:
    kernel: str | PairKernel = "kendall"
    bounds: tuple[float, ...] | None = None
    min_distance: int | None = None
    min_distance_bp: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.kernel, PairKernel):
            check_choice("kernel", self.kernel, KERNELS)
        if (self.kernel == "covariance") != (self.bounds is not None):
            raise DpdaskError("the covariance kernel needs public --bounds, and no other takes any")
        if self.bounds is not None:
            object.__setattr__(self, "bounds", check_numbers("bounds", self.bounds, "-1,1"))
        if self.min_distance is not None and self.min_distance_bp is not None:
            raise DpdaskError("give --min-distance or --min-distance-bp, not both")
        for name in ("min_distance", "min_distance_bp"):
            if (distance := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_count(name, distance))
        self.build()

    def build(self, max_count: int | None = None) -> Kernel:
        """`max_count` says that the values are counts. It changes the speed, never the scores."""
        if not isinstance(self.kernel, str):
            return CustomKernel(self.kernel)
        if self.bounds is not None:
            return Covariance(*self.bounds)
        if self.kernel == "spearman":
            return Spearman()
        return GenotypeKendall() if max_count and max_count <= 2 else Kendall()
