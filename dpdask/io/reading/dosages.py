"""PLINK 2's rule for turning a dosage into a call. It looks at one call alone.

Each allele's dosage is put on a scale of 0 to 2, also for a haploid, and rounded to 16,384ths.
The call stands if half their summed distances from a whole genotype is within the threshold.
"""

import math

import numpy as np

from dpdask.exact import Array
from dpdask.io.data.genotypes import MISSING, PADDING
from dpdask.support.compiled import compiled

NEAREST = math.nextafter(0.5, 0)  # the threshold at which every dosage has a call
_ONE = 1 << 14
_ROUNDING = 0.02  # of probabilities that were written with two decimals


def least_total(threshold: float) -> float:
    """What a call's probabilities must sum to. The rest is the chance that there is no call."""
    return 1 - max(threshold, _ROUNDING)


def hard_calls(dosages: Array, ploidy: Array, threshold: float, calls: Array) -> None:
    """Fill people × 2 calls from people × ALT dosages, with NaN or a negative one for missing."""
    dosages = np.ascontiguousarray(dosages, np.float32)
    tolerance = _ONE if threshold == NEAREST else int(threshold * _ONE)
    if dosages.shape[1] == 1 and ploidy.min() == 2:
        _call_diploid(dosages.reshape(-1), tolerance, calls.reshape(-1))
    else:
        _call(dosages, ploidy, tolerance, calls)


@compiled
def _call_diploid(dosages: Array, tolerance: int, calls: Array) -> None:
    """The usual case of `_call`, without branches."""
    for person in range(len(dosages)):
        dosage = np.float64(dosages[person])
        known = (dosage > -0.5) & (dosage < 2.5)
        units = np.int32((dosage if known else 0.0) * _ONE + 0.5)
        copies = (units + _ONE // 2) >> 14
        known &= (abs(units - copies * _ONE) <= tolerance) & (copies <= 2)
        calls[2 * person] = copies >> 1 if known else MISSING
        calls[2 * person + 1] = (copies + 1) >> 1 if known else MISSING


@compiled
def _call(dosages: Array, ploidy: Array, tolerance: int, calls: Array) -> None:
    for person in range(len(calls)):
        haploid = ploidy[person] == 1
        first, second = 0, 0
        ref, ref_copies, distance = 2 * _ONE, 2, 0
        known = ploidy[person] > 0
        for alt in range(dosages.shape[1]):
            dosage = np.float64(dosages[person, alt]) * (2 if haploid else 1)
            known &= -0.5 < dosage < 2.5
            units = int(dosage * _ONE + 0.5) if known else 0
            copies = 2 * (units >= _ONE) if haploid else (units + _ONE // 2) // _ONE
            distance += abs(units - copies * _ONE)
            ref, ref_copies = ref - units, ref_copies - copies
            if copies:
                first, second = (alt + 1 if copies == 2 else second), alt + 1
        distance += abs(ref - ref_copies * _ONE)
        if not known or ref_copies < 0 or distance > 2 * tolerance:
            first, second = MISSING, MISSING
        calls[person, 0], calls[person, 1] = first, (PADDING if haploid else second)
