"""A merge sort that counts inversions, in every lane of some vectors at once.

It is Batcher's bitonic network, whose comparisons do not depend on the values, three stages to a
pass over memory. Values are even. While two runs merge, the lowest bit marks those from the later
one, and how far the marks move is the number of inversions between the runs.
"""

from dpdask.exact import Array, Ints
from dpdask.kernels.vectors import Vector, greater, lesser, load_row, store, store_row, widened
from dpdask.support.compiled import as_int, compiled_in_place, inlined

_SEGMENT = 256  # rows. They fit a level-1 cache, and their sums of counts fit 16 bits.
_NO_STOP = 2**63 - 1  # it spares whole eights of rows the check
SPARE_ROWS = 8

Four = tuple[Vector, Vector, Vector, Vector]


@inlined
def _read(values: Array, first: int, step: int, stop: int) -> Four:
    """Row `stop` holds the greatest value, and stands for all the rows beyond it."""
    return (
        load_row(values, min(first, stop)),
        load_row(values, min(first + step, stop)),
        load_row(values, min(first + 2 * step, stop)),
        load_row(values, min(first + 3 * step, stop)),
    )


@inlined
def _write(values: Array, first: int, step: int, stop: int, four: Four) -> None:
    store_row(values, min(first, stop), four[0])
    store_row(values, min(first + step, stop), four[1])
    store_row(values, min(first + 2 * step, stop), four[2])
    store_row(values, min(first + 3 * step, stop), four[3])


@inlined
def _finish(a: Vector, b: Vector, c: Vector, d: Vector) -> Four:
    a, b, c, d = lesser(a, c), lesser(b, d), greater(a, c), greater(b, d)
    return lesser(a, b), greater(a, b), lesser(c, d), greater(c, d)


@inlined
def _three_stages(lower: Four, upper: Four) -> tuple[Four, Four]:
    """Sort eight values that rise and then fall."""
    (a, b, c, d), (e, f, g, h) = lower, upper
    low = _finish(lesser(a, e), lesser(b, f), lesser(c, g), lesser(d, h))
    return low, _finish(greater(a, e), greater(b, f), greater(c, g), greater(d, h))


@inlined
def _merged(lower: Four, upper: Four) -> tuple[Four, Four]:
    """The first three stages of merging two rising runs."""
    (a, b, c, d), (e, f, g, h) = lower, upper
    low = _finish(lesser(a, h), lesser(b, g), lesser(c, f), lesser(d, e))
    return low, _finish(greater(d, e), greater(c, f), greater(b, g), greater(a, h))


@inlined
def _sorted(a: Vector, b: Vector, c: Vector, d: Vector) -> Four:
    return _finish(lesser(a, b), greater(a, b), greater(c, d), lesser(c, d))


@inlined
def _sort_eights(values: Array, start: int, end: int) -> Vector:
    """It returns the inversions within each eight rows."""
    count = load_row(values, start) & 0
    for first in range(start, end, 8):
        a, b, c, d = _read(values, first, 1, _NO_STOP)
        e, f, g, h = _read(values, first + 4, 1, _NO_STOP)
        count = count - (a > b) - (a > c) - (a > d) - (b > c) - (b > d) - (c > d)
        count = count - (e > f) - (e > g) - (e > h) - (f > g) - (f > h) - (g > h)
        for x in (a, b, c, d):
            count = count - (x > e) - (x > f) - (x > g) - (x > h)
        lower, upper = _merged(_sorted(a, b, c, d), _sorted(e, f, g, h))
        _write(values, first, 1, _NO_STOP, lower)
        _write(values, first + 4, 1, _NO_STOP, upper)
    return count


@inlined
def _begin_merge(values: Array, start: int, half: int, stop: int) -> None:
    step = half >> 2
    for at in range(step):
        mirrored = start + half + step - 1 - at
        a, b, c, d = _read(values, start + at, step, stop)
        e, f, g, h = _read(values, mirrored, step, stop)
        lower, upper = _merged((a, b, c, d), (e | 1, f | 1, g | 1, h | 1))
        _write(values, start + at, step, stop, lower)
        _write(values, mirrored, step, stop, upper)


@inlined
def _go_on(values: Array, start: int, end: int, step: int, stop: int) -> None:
    for block in range(start, end, 8 * step):
        for first in range(block, min(block + step, end)):
            later = first + 4 * step
            lower, upper = _read(values, first, step, stop), _read(values, later, step, stop)
            lower, upper = _three_stages(lower, upper)
            _write(values, first, step, stop, lower)
            _write(values, later, step, stop, upper)


@inlined
def _end_merge(values: Array, start: int, end: int) -> Vector:
    """Clear the marks, and return the sum of the rows where they were."""
    marks = sums = load_row(values, start) & 0
    for first in range(start, end, 8):
        lower, upper = _read(values, first, 1, _NO_STOP), _read(values, first + 4, 1, _NO_STOP)
        lower, upper = _three_stages(lower, upper)
        for at, value in enumerate(lower + upper):
            store_row(values, first + at, value & -2)
            marks = marks + (value & 1)
            sums = sums + marks
    return widened(marks) * end - widened(sums)


@inlined
def _merge_runs(values: Array, start: int, end: int, half: int, stop: int) -> Vector:
    """Merge each two sorted runs of `half` rows, and return the inversions between them."""
    marked = reach = 0
    for block in range(start, end - half, 2 * half):
        _begin_merge(values, block, half, stop)
        reach = min(block + 2 * half, end)
        marked += (reach - block - half) * (reach + block + half - 1) >> 1
    # Each pass has three stages, as a stage that is repeated changes nothing.
    step = half >> 5
    while step > _SEGMENT >> 3:
        _go_on(values, start, reach, step, stop)
        step >>= 3
    moved = widened(load_row(values, stop) & 0) + marked
    for first in range(start, reach, _SEGMENT):
        last, shorter = min(first + _SEGMENT, reach), step
        while shorter > 1:
            _go_on(values, first, last, shorter, stop)
            shorter >>= 3
        moved = moved - _end_merge(values, first, last)
    return moved


@compiled_in_place
def sort_lanes(values: Array, start: int, stop: int, inversions: Ints) -> None:
    """Sort these rows, and write each lane's inversions. The next SPARE_ROWS are overwritten."""
    greatest = load_row(values, start) | -1
    for spare in range(SPARE_ROWS):
        store_row(values, stop + spare, greatest & -2)
    stop += start - stop & 7  # the greatest values, at the end, add no inversion
    store_row(values, stop, greatest)
    total = widened(load_row(values, stop) & 0)
    for first in range(start, stop, _SEGMENT):
        end = min(first + _SEGMENT, stop)
        total = total + widened(_sort_eights(values, first, end))
        # Merge as soon as both runs are sorted, while they are still in the cache.
        half = as_int(8)
        while half < stop - start and (end == stop or not (end - start) & 2 * half - 1):
            block = start + (first - start & -2 * half)
            total = total + _merge_runs(values, block, end, half, stop)
            half *= 2
    store(inversions, 0, total)
