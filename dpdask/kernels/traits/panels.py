"""T and V of genotypes against traits, for a panel of variants at once.

A panel holds one vector for each person, with two bits for each variant: x ≥ 1 ("high") and x ≤ 1
("low"). A missing call has neither. People can then be visited in any trait's order at no cost.
sign(x₂ − x₁) is high₂·low₁ − low₂·high₁, so running counts of the two give S, in 16-bit lanes.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dpdask.exact import TRAIT_UNIT, Array, Ints
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.traits.order import COUPLES, RUN_END, RUN_PART, TIED, TraitOrder, bit_at
from dpdask.kernels.traits.terms import pairs_of, statistic_term, triples_of, variance_term
from dpdask.kernels.vectors import VECTOR_BYTES, Vector, load_row, store, store_row, view, zeros
from dpdask.support.compiled import as_int, compiled_in_place, inlined
from dpdask.support.packed import Packed

WIDTH = 4 * VECTOR_BYTES  # variants. Bits 2t and 2t + 1 of lane w belong to variant t·_LANES + w.
_LANES = VECTOR_BYTES // 2
_WORD_PEOPLE, _TILE_WORDS = 32, 8
_BATCH_BYTES = 1 << 20  # of panels for one compiled call, so that few people cost little Python
_EVEN_BITS = 0x5555_5555_5555_5555

# Where each row starts in a block's counts, and in a group's. The ties are those of the trait.
_SCORE, _LOW, _HIGH, _CALLED, _TIED_PAIRS, _TIED_TRIPLES = range(0, 6 * WIDTH, WIDTH)
# A group has further rows for the run that is not finished, and for the sums over groups.
_RUN_LOW, _RUN_HIGH, _RUN_CALLED, _STATISTIC, _VARIANCE = range(6 * WIDTH, 11 * WIDTH, WIDTH)


def genotype_sums(pieces: Iterable[Packed], orders: Sequence[TraitOrder]) -> Iterator[Ints]:
    """T and V × traits × variants, for one batch of panels after another."""
    counts, totals = aligned_zeros((6 * WIDTH,), np.uint16), aligned_zeros((11 * WIDTH,), np.int64)
    for panels, width in _batches(pieces):
        sums = np.empty((len(orders), 2, len(panels) * WIDTH), np.int64)
        for order, own in zip(orders, sums, strict=True):
            _sum_panels(panels, order.people, order.is_tied, order.blocks, counts, totals, own)
        yield sums[:, :, :width].swapaxes(0, 1)


def _batches(pieces: Iterable[Packed]) -> Iterator[tuple[Array, int]]:
    """Some panels, and how many variants they hold. The next ones take their memory."""
    rows = panels = np.empty(0, np.int64)
    filled = 0

    def transposed() -> tuple[Array, int]:
        used = panels[: -(-filled // WIDTH)]
        _transpose_panels(rows, used)
        return used.view(np.uint16), filled

    for piece in pieces:
        if not len(rows):
            # An odd number of cache lines keeps a column of them from sharing one set of the cache.
            words = _TILE_WORDS * (-(-piece.shape[1] // (8 * _TILE_WORDS)) | 1)
            count = max(1, _BATCH_BYTES // (8 * words * WIDTH))
            rows = aligned_zeros((count * WIDTH, words), np.int64)
            panels = aligned_zeros((count, words * _WORD_PEOPLE, VECTOR_BYTES // 8), np.int64)
        while len(piece):
            some, piece = piece[: len(rows) - filled], piece[len(rows) - filled :]
            rows.view(np.uint8)[filled : filled + len(some), : some.shape[1]] = some
            if (filled := filled + len(some)) == len(rows):
                yield transposed()
                filled = 0
    if filled:
        yield transposed()


@inlined
def _exchange(panel: Ints, start: int, step: int, mask: int) -> None:
    """One step of transposing the two-bit fields of each 32 vectors in a tile."""
    for first in range(start, start + _TILE_WORDS * _WORD_PEOPLE, 2 * step):
        for row in range(first, first + step):
            a, b = load_row(panel, row), load_row(panel, row + step)
            differing = (a >> 2 * step ^ b) & mask
            store_row(panel, row, a ^ differing << 2 * step)
            store_row(panel, row + step, b ^ differing)


@compiled_in_place
def _transpose_panels(rows: Ints, panels: Ints) -> None:
    for number in range(len(panels)):
        _transpose(rows[number * WIDTH :], panels[number])


@inlined
def _transpose(rows: Ints, panel: Ints) -> None:
    """From packed calls, a row for each variant."""
    for first in range(0, rows.shape[1], _TILE_WORDS):
        start = first * _WORD_PEOPLE
        for field in range(_WORD_PEOPLE):
            for lane in range(VECTOR_BYTES // 8):
                variant = np.uint64(_LANES * (field & 7) + 4 * lane + (field >> 3))
                for word in range(_TILE_WORDS):
                    row = np.uint64(start + word * _WORD_PEOPLE + field)
                    panel[row, lane] = rows[variant, np.uint64(first + word)]
        _exchange(panel, start, as_int(16), as_int(0x0000_0000_FFFF_FFFF))
        _exchange(panel, start, as_int(8), as_int(0x0000_FFFF_0000_FFFF))
        _exchange(panel, start, as_int(4), as_int(0x00FF_00FF_00FF_00FF))
        _exchange(panel, start, as_int(2), as_int(0x0F0F_0F0F_0F0F_0F0F))
        _exchange(panel, start, as_int(1), as_int(0x3333_3333_3333_3333))
        for person in range(start, start + _TILE_WORDS * _WORD_PEOPLE):
            calls = load_row(panel, person)
            high, low = (calls ^ calls >> 1) & _EVEN_BITS, (calls ^ -1) & ~_EVEN_BITS
            store_row(panel, person, high | low)


@inlined
def _marks(panel: Array, people: Ints, place: int, field: int) -> tuple[Vector, Vector, Vector]:
    """All ones in the lanes where the person at this place is low, is high, and has a call."""
    row = view(load_row(panel, as_int(people[np.uint64(place)])), np.int16) << 14 - 2 * field
    low, high = view(row >> 15, np.uint16), view(row << 1 >> 15, np.uint16)
    return low, high, low | high


@inlined
def _count_untied(
    panel: Array, people: Ints, start: int, stop: int, field: int, counts: Array, at: int
) -> None:
    rising = lows = highs = called = zeros(np.uint16)
    for place in range(start, stop):
        low, high, has_call = _marks(panel, people, place, field)
        rising = rising + (high & lows)
        lows, highs, called = lows - low, highs - high, called - has_call
    # Of all pairs of a low person and another who is high, those that do not rise fall.
    store(counts, _SCORE + at, rising + rising - (lows * highs - (lows + highs - called)))
    store(counts, _LOW + at, lows)
    store(counts, _HIGH + at, highs)
    store(counts, _CALLED + at, called)


@inlined
def _count_tied(
    panel: Array,
    people: Ints,
    is_tied: Array,
    start: int,
    stop: int,
    field: int,
    counts: Array,
    at: int,
) -> None:
    score = lows = highs = called = pairs = triples = zeros(np.uint16)
    lows_below = highs_below = run = run_pairs = zeros(np.uint16)
    for place in range(start, stop):
        low, high, has_call = _marks(panel, people, place, field)
        stays = np.uint16(-bit_at(is_tied, place))
        lows_below = lows ^ (lows ^ lows_below) & stays
        highs_below = highs ^ (highs ^ highs_below) & stays
        score = score + (high & lows_below) - (low & highs_below)
        lows, highs, called = lows - low, highs - high, called - has_call
        run, run_pairs = run & stays, run_pairs & stays
        pairs, triples = pairs + (has_call & run), triples + (has_call & run_pairs)
        run, run_pairs = run - has_call, run_pairs + (has_call & run)
    store(counts, _SCORE + at, score)
    store(counts, _LOW + at, lows)
    store(counts, _HIGH + at, highs)
    store(counts, _CALLED + at, called)
    store(counts, _TIED_PAIRS + at, pairs)
    store(counts, _TIED_TRIPLES + at, triples)


@inlined
def _count_couples(
    panel: Array, people: Ints, start: int, stop: int, field: int, counts: Array, at: int
) -> None:
    """S, and in place of the calls how many couples differ."""
    score = differing = zeros(np.uint16)
    for place in range(start, stop, 2):
        low, high, _ = _marks(panel, people, place, field)
        next_low, next_high, _ = _marks(panel, people, place + 1, field)
        sign = (low & next_high & 1) - (high & next_low & 1)
        score, differing = score + sign, differing + (sign & 1)
    store(counts, _SCORE + at, score)
    store(counts, _CALLED + at, differing)


@inlined
def _join(counts: Array, totals: Ints, kind: int) -> None:
    """Add a block to its group, above all the people before it."""
    for j in range(WIDTH):
        totals[_RUN_LOW + j] += counts[_LOW + j]
        totals[_RUN_HIGH + j] += counts[_HIGH + j]
        totals[_RUN_CALLED + j] += counts[_CALLED + j]
    if kind == RUN_PART:
        return
    if kind == RUN_END:
        for j in range(WIDTH):
            totals[_TIED_PAIRS + j] += pairs_of(totals[_RUN_CALLED + j])
            totals[_TIED_TRIPLES + j] += triples_of(totals[_RUN_CALLED + j])
    else:
        for j in range(WIDTH):
            totals[_SCORE + j] += np.int16(counts[_SCORE + j])
    if kind == TIED:
        for j in range(WIDTH):
            totals[_TIED_PAIRS + j] += 2 * as_int(counts[_TIED_PAIRS + j])
            totals[_TIED_TRIPLES + j] += 6 * as_int(counts[_TIED_TRIPLES + j])
    for j in range(WIDTH):
        low, high = totals[_RUN_LOW + j], totals[_RUN_HIGH + j]
        totals[_SCORE + j] += high * totals[_LOW + j] - low * totals[_HIGH + j]
        totals[_LOW + j] += low
        totals[_HIGH + j] += high
        totals[_CALLED + j] += totals[_RUN_CALLED + j]
    for j in range(_RUN_LOW, _STATISTIC):
        totals[j] = 0


@inlined
def _end_group(totals: Ints, divisor: int) -> None:
    for j in range(WIDTH):
        both = totals[_CALLED + j]
        none, two = both - totals[_HIGH + j], both - totals[_LOW + j]
        one = both - none - two
        pairs = pairs_of(none) + pairs_of(one) + pairs_of(two)
        triples = triples_of(none) + triples_of(one) + triples_of(two)
        totals[_STATISTIC + j] += statistic_term(totals[_SCORE + j], divisor)
        totals[_VARIANCE + j] += variance_term(
            both, pairs, triples, totals[_TIED_PAIRS + j], totals[_TIED_TRIPLES + j], divisor
        )
    for j in range(_RUN_LOW):
        totals[j] = 0


@inlined
def _add_blocks(
    panel: Array, people: Ints, is_tied: Array, blocks: Ints, counts: Array, totals: Ints
) -> None:
    for block in range(len(blocks)):
        start, stop, kind = as_int(blocks[block, 0]), as_int(blocks[block, 1]), blocks[block, 2]
        for field in range(8):
            at = field * _LANES
            if kind == TIED:
                _count_tied(panel, people, is_tied, start, stop, field, counts, at)
            elif kind == COUPLES:
                _count_couples(panel, people, start, stop, field, counts, at)
            else:  # of a long run, only the counts are used
                _count_untied(panel, people, start, stop, field, counts, at)
        if kind == COUPLES:  # the terms of a couple that differs are whole numbers: ±2 and 4
            for j in range(WIDTH):
                totals[_STATISTIC + j] += 2 * TRAIT_UNIT * as_int(np.int16(counts[_SCORE + j]))
                totals[_VARIANCE + j] += 4 * TRAIT_UNIT * as_int(counts[_CALLED + j])
        else:
            _join(counts, totals, kind)
            if blocks[block, 3]:
                _end_group(totals, as_int(blocks[block, 3]))


@compiled_in_place
def _sum_panels(
    panels: Array,
    people: Ints,
    is_tied: Array,
    blocks: Ints,
    counts: Array,
    totals: Ints,
    sums: Ints,
) -> None:
    for number in range(len(panels)):
        _add_blocks(panels[number], people, is_tied, blocks, counts, totals)
        for j in range(WIDTH):
            sums[0, number * WIDTH + j] = totals[_STATISTIC + j]
            sums[1, number * WIDTH + j] = totals[_VARIANCE + j]
            totals[_STATISTIC + j] = totals[_VARIANCE + j] = 0
