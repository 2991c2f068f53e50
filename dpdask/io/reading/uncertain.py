"""The warning that dosages are lost to `--hard-call-threshold`. It is for the custodian alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import MISSING

_SHARE = 0.1
_SAMPLED_CALLS = 1 << 21
_SAMPLED_VARIANTS = 16, 256  # the least and the most
_KEEPS_ALL = 0.5

WARNING = (
    f"over {_SHARE:.0%} of the dosages of some variants (such as {{}}) are too far from a whole "
    "number, and count as missing; --hard-call-threshold 0.49 keeps nearly all, as the nearest "
    "genotype"
)


def are_many(lost: Any, people: int) -> Any:
    """Whether so many lost calls deserve a warning, for one count or an array of them."""
    return lost > _SHARE * people


def loses_many(had_dosage: Array, first_alleles: Array) -> bool:
    """Whether the threshold left many of one variant's people without a call."""
    lost = np.count_nonzero(had_dosage & (first_alleles == MISSING))
    return bool(are_many(lost, len(had_dosage)))


def uncertain_variant(dataset: Dataset) -> str | None:
    """The name of one that `loses_many`, among a sample spread over a .pgen or BGEN."""
    calls: Any = getattr(dataset.matrix, "calls", None)
    if getattr(calls, "threshold", None) is None:
        return None
    variants, people = dataset.matrix.shape
    count = min(variants, int(np.clip(_SAMPLED_CALLS // people, *_SAMPLED_VARIANTS)))
    lenient = replace(calls, threshold=_KEEPS_ALL)
    for row in np.linspace(0, variants - 1, count, dtype=np.int64)[:, None]:
        try:
            called = calls[row][0, :, 0]
        except DpdaskError:  # it is refused later, if it is selected at all
            continue
        if MISSING in called and loses_many(lenient[row][0, :, 0] != MISSING, called):
            return dataset.feature_names.names(row)[0]
    return None
