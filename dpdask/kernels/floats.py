"""Values of any type as floats, with NaN for a missing one."""

import numpy as np

from dpdask.exact import Array, Floats


def as_floats(values: Array) -> Floats:
    if values.dtype == np.int8:
        return np.where(values < 0, np.nan, values)
    return np.ascontiguousarray(values, dtype=np.float64)
