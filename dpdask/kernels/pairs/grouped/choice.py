"""The form that each kernel takes within groups."""

from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.grouped.base import WithinGroups
from dpdask.kernels.pairs.grouped.genotype import GroupedGenotypes
from dpdask.kernels.pairs.grouped.weights import Groups, rounded_terms, whole_terms
from dpdask.kernels.pairs.kendall import Kendall


def within(kernel: Kernel, groups: Groups) -> WithinGroups:
    """The same kernel for these people, compared only within their groups."""
    if isinstance(kernel, GenotypeKendall):
        return GroupedGenotypes(kernel, whole_terms(groups))
    if isinstance(kernel, Kendall):
        return WithinGroups(kernel, whole_terms(groups))
    return WithinGroups(kernel, rounded_terms(groups, kernel.order, kernel.scoring))
