"""Which statistic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import DpdaskError, check_choice, check_numbers
from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.custom import CustomKernel, PairKernel
from dpdask.support.declared import Help, Options

KERNELS = ("kendall", "spearman", "covariance")


@dataclass(frozen=True, kw_only=True)
class StatisticOptions(Options):
    heading = "Statistic"

    kernel: Annotated[
        str | PairKernel,
        Help("kendall, spearman or covariance; in Python also a PairKernel.", "NAME"),
    ] = "kendall"
    bounds: Annotated[
        str | Sequence[float] | None,
        Help("Public limits that covariance clips values to.", "LOW,HIGH"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.kernel, PairKernel):
            check_choice("kernel", self.kernel, KERNELS)
        if (self.kernel == "covariance") != (self.bounds is not None):
            raise DpdaskError("the covariance kernel needs public --bounds, and no other takes any")
        if self.bounds is not None:
            self._set("bounds", check_numbers("bounds", self.bounds, "-1,1"))
        self.make_kernel()

    def make_kernel(self, max_count: int | None = None) -> Kernel:
        """`max_count` says that the values are counts. It changes the speed, never the scores."""
        # These load numba, which `--help` can do without.
        from dpdask.kernels.pairs.covariance import Covariance
        from dpdask.kernels.pairs.genotype import GenotypeKendall
        from dpdask.kernels.pairs.kendall import Kendall
        from dpdask.kernels.pairs.spearman import Spearman

        if not isinstance(self.kernel, str):
            return CustomKernel(self.kernel)
        if self.bounds is not None:
            return Covariance(*map(float, self.bounds))
        if self.kernel == "spearman":
            return Spearman()
        return GenotypeKendall() if max_count and max_count <= 2 else Kendall()
