"""The parts of the genome that hold features, from their public positions alone."""

from collections.abc import Callable, Iterable

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.places import CHROMOSOME_STRIDE, Places

# A gap ends a stretch if it is this wide, in bp and as a share of its contig's extent.
_LEAST_GAP, _LEAST_SHARE = 100_000, 0.01
_MOST_GAPS = 100  # the widest, so that a sparse list gives few stretches


def occupied(
    batches: Iterable[Places], is_wanted: Callable[[str], bool], *, whole: bool = False
) -> list[tuple[str, int, int]]:
    """Each stretch's contig, first position and last. The places may come in any order.

    With `whole`, each contig is one stretch.
    """
    numbers: dict[str, int] = {}
    starts = ends = np.empty(0, np.int64)
    for places in batches:
        runs = places.contig[np.flatnonzero(np.diff(places.contig, prepend=-1))]
        offsets = np.zeros(len(places.contigs), np.int64)
        for contig in dict.fromkeys(runs.tolist()):
            offsets[contig] = numbers.setdefault(str(places.contigs[contig]), len(numbers))
        loci = offsets[places.contig] * CHROMOSOME_STRIDE + places.position
        starts, ends = _joined(np.append(starts, loci), np.append(ends, loci))
    names = list(numbers)
    kept = np.array(list(map(is_wanted, names)), bool)[starts // CHROMOSOME_STRIDE]
    if not kept.any():
        return []
    starts, ends = starts[kept], ends[kept]
    cuts = np.diff(starts // CHROMOSOME_STRIDE) > 0 if whole else _are_cut(starts, ends)
    starts, ends = _split(starts, ends, cuts)
    return [
        (names[start // CHROMOSOME_STRIDE], start % CHROMOSOME_STRIDE, end % CHROMOSOME_STRIDE)
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
    ]


def _joined(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Intervals in rising order, with those that overlap or nearly meet made one."""
    starts, ends = np.sort(starts, kind="stable"), np.sort(ends, kind="stable")
    changes_contig = np.diff(starts // CHROMOSOME_STRIDE) > 0
    return _split(starts, ends, changes_contig | (starts[1:] - ends[:-1] >= _LEAST_GAP))


def _are_cut(starts: Ints, ends: Ints) -> Array:
    """Which of the gaps between rising intervals end a stretch."""
    contigs = starts // CHROMOSOME_STRIDE
    extents = (
        ends[contigs.searchsorted(contigs, "right") - 1] - starts[contigs.searchsorted(contigs)]
    )
    gaps, cuts = starts[1:] - ends[:-1], np.diff(contigs) > 0
    wide = np.flatnonzero(~cuts & (gaps >= _LEAST_SHARE * extents[1:]))
    cuts[wide[np.argsort(-gaps[wide], kind="stable")[:_MOST_GAPS]]] = True
    return cuts


def _split(starts: Ints, ends: Ints, cuts: Array) -> tuple[Ints, Ints]:
    return starts[np.append(True, cuts)], ends[np.append(cuts, True)]
