"""The form that each kernel takes within groups."""

from dpdask.kernels.base import Kernel
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.kernels.grouped.base import WithinGroups
from dpdask.kernels.grouped.genotype import GroupedGenotypes
from dpdask.kernels.grouped.weights import Groups, rounded_terms, whole_terms
from dpdask.kernels.kendall import Kendall


def within(kernel: Kernel, groups: Groups) -> WithinGroups:
    """The same kernel for these people, compared only within their groups."""
    if isinstance(kernel, GenotypeKendall):
        return GroupedGenotypes(kernel, whole_terms(groups))
    if isinstance(kernel, Kendall):
        return WithinGroups(kernel, whole_terms(groups))
    return WithinGroups(kernel, rounded_terms(groups, kernel.order, kernel.scoring))
