"""Warnings of a measurement that may not be one. They go to the custodian, and change no value."""

import shlex

import numpy as np

from dpdask.errors import warn
from dpdask.exact import Floats

_USUAL_CODES = [7, 8, 9, -9] + [
    float(sign + code)
    for sign in "+-"
    for n in range(2, 9)
    for code in ("7" * n, "8" * n, *("9" * (n - 1) + end for end in ("7", "8", "9", "9.9", "9.99")))
]
_LEAST_GAP = 4
_MOST_NEGATIVE_CODES = 6


def warn_of_odd_values(place: str, name: str, values: Floats) -> None:
    """Warn of infinite values, of likely codes for missing, and of a binary trait's codes."""
    if infinite := int(np.isinf(values).sum()):
        signs = _listed(np.unique(values[np.isinf(values)]))
        warn(
            f"{place}: {infinite:,} of its values are infinite, and rank beyond all others; "
            f"if they mean missing, give --missing={signs}"
        )
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) == 2:
        low, high = distinct
        warn(
            f"{place}: has only two values, but is read as a measurement; if it is binary, "
            f"declare it, as in {declaration(name, f'{high:g}/{low:g}')}"
        )
    elif distinct.tolist() == [0, 1, 2]:
        warn(
            f"{place}: is read as a measurement of 0, 1 and 2; if 0 means missing, as it does for "
            f"PLINK, declare it, as in {declaration(name, '2/1')}"
        )
    elif len(distinct) == 1 and not infinite:
        warn(f"{place}: everyone has the same value, so nothing can be found")
    elif len(codes := _likely_codes(distinct)):
        _warn_of_codes(place, values, codes)


def warn_of_odd_covariate(place: str, values: Floats) -> None:
    """Warn of a covariate that many people lack, and of likely codes for missing."""
    if 2 * (lacking := int(np.isnan(values).sum())) > len(values):
        warn(f"{place}: {lacking:,} of the {len(values):,} people lack it, and count for nothing")
    if len(codes := _far_from_the_rest(np.unique(values[~np.isnan(values)]))):
        _warn_of_codes(place, values, codes)


def _warn_of_codes(place: str, values: Floats, codes: Floats) -> None:
    warn(
        f"{place}: {np.isin(values, codes).sum():,} people have a value that looks like a code "
        f"for missing, but is read as a measurement; if it is one, give --missing={_listed(codes)}"
    )


def declaration(name: str, codes: str) -> str:
    """The flag that declares a binary trait, as a shell takes it."""
    return f"--trait {shlex.quote(f'{name}={codes}')}"


def _likely_codes(distinct: Floats) -> Floats:
    return np.union1d(_far_from_the_rest(distinct), _stray_negatives(distinct))


def _far_from_the_rest(distinct: Floats) -> Floats:
    """Values such as −999, 99 or 888 that lie well outside the range of the others."""
    like = np.isin(distinct, _USUAL_CODES)
    if len(rest := distinct[~like]) < 2:
        return rest[:0]
    gap = max((rest[-1] - rest[0]) / 2, _LEAST_GAP)
    return distinct[like & ((distinct <= rest[0] - gap) | (distinct >= rest[-1] + gap))]


def _stray_negatives(distinct: Floats) -> Floats:
    """A few negative whole numbers, such as UK Biobank's −1 and −3, in a trait with no others."""
    negative = distinct[distinct < 0]
    if not 0 < len(negative) <= min(_MOST_NEGATIVE_CODES, len(distinct) - 1) or any(negative % 1):
        return negative[:0]
    is_scale_around_zero = negative[0] == -len(negative) and len(distinct) <= 3 * len(negative)
    return negative[:0] if is_scale_around_zero else negative


def _listed(values: Floats) -> str:
    return ",".join(f"{each:.12g}" for each in values)
