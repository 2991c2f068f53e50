"""Leave out the groups that are too small for a question, and say so."""

from typing import TYPE_CHECKING

from dpdask.errors import DpdaskError, warn
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.question import PairQuestion, large_enough

if TYPE_CHECKING:
    from dpdask.io.data.dataset import Dataset


def with_large_groups(
    dataset: "Dataset", question: PairQuestion, order: int, n_candidates: int = 1
) -> "Dataset":
    """The data without the groups that have too few people to be measured on.

    One group alone is analysed as if there were no groups, whatever its size.
    """
    if not (strata := dataset.strata) or len(strata.names) == 1:
        return dataset
    sizes, least = strata.sizes, question.smallest_group(order, n_candidates)
    question.check_size(dataset.n_samples, order, 1)
    if not (kept := large_enough(question, sizes, least)).any():
        raise DpdaskError(_none_is_large_enough(dataset, question, order, least))
    choosing = sizes[kept] - question.measured(sizes[kept])
    if 0 < choosing.max() < order:
        raise DpdaskError(
            f"{dataset.origin}: no group has {order} of the {choosing.sum():,} people that pairs "
            "are chosen on, so none can be compared; raise --selection-size, or use fewer groups"
        )
    if 2 * (lost := int(sizes[~kept].sum())) > dataset.n_samples:
        warn(
            f"{dataset.origin}: {lost:,} of the {dataset.n_samples:,} people are left out, as "
            f"their groups have fewer than {least:,} people to measure on; use wider groups"
        )
    return dataset.keeping_groups(kept, f"a group with fewer than {least:,} people to measure on")


def _none_is_large_enough(
    dataset: "Dataset", question: PairQuestion, order: int, least: int
) -> str:
    assert dataset.strata
    sizes = dataset.strata.sizes
    cure = "use fewer or wider groups"
    if isinstance(question, DiscoverOptions) and question.selection_size:
        cure += ", a lower --selection-size"
    if least > PairQuestion.smallest_group(question, order, 1):
        cure += ", a larger ρ, a lower --max-pairs, or --measure tau"
    most = question.measured(sizes).max()
    has = f"has {most:,}" if most < least else "has fewer once the smaller groups are left out"
    return (
        f"{dataset.origin}: no group of {', '.join(dataset.strata.columns)} is large enough: each "
        f"needs {least:,} people to measure on, and the largest, of {sizes.max():,}, {has}; {cure}"
    )
