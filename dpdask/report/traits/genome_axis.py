"""The horizontal axis of a Manhattan plot: the scanned stretches side by side, on one scale."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from dpdask.exact import Floats
from dpdask.releases.traits.records import Stretch
from dpdask.report.order import Order, chromosome_order
from dpdask.support.chromosomes import HUMAN_AUTOSOMES
from dpdask.support.figures import fitted, text_width

_LEAST_SHARE = 0.01  # of the genome, so that even the mitochondria can be seen
_MOST_PADDING = 0.5  # of the genome, for all slots together, or scaffolds would crowd it out
_GAP_SHARE, _ALL_GAPS = 0.04, 0.2  # of the slots' width, for one gap at most and for all
_FEW, _LABEL_SHARE = 5, 0.08  # so many distant stretches each get room for their positions
_LEAST_BP = 2000
_LABEL_STEP = 0.05  # inches between the labels that are tried, as measuring one is slow
_BANDS = ("#f3f5f7", "#e1e6eb")


class _Slot(NamedTuple):
    stretch: Stretch
    shift: float  # from a position to its place on the axis
    left: float
    right: float


class GenomeAxis:
    """Two spellings of a chromosome, such as chr22 and 22, are one. Its gaps are drawn short."""

    def __init__(self, stretches: Iterable[Stretch], autosomes: int = HUMAN_AUTOSOMES) -> None:
        self._order = partial(chromosome_order, autosomes=autosomes)
        merged = self._merged(stretches)
        spans = [each.end - each.start for own in merged.values() for each in own]
        self._gaps = len(spans) - len(merged)
        extent = sum(own[-1].end - own[0].start for own in merged.values())
        self._is_sparse = sum(spans) < extent / 2
        self._are_few = self._is_sparse and len(spans) <= _FEW
        share = min(_LEAST_SHARE, _MOST_PADDING / max(1, len(spans)))
        share = _LABEL_SHARE * len(spans) if self._are_few else share
        least = max(_LEAST_BP, share * sum(spans))
        gap_share = min(_GAP_SHARE, _ALL_GAPS / max(1, self._gaps))
        gap = gap_share * sum(max(span, least) for span in spans)
        self._slots: dict[tuple[int, Order], list[_Slot]] = {key: [] for key in merged}
        self._length = 0.0
        for key, own in merged.items():
            for at, each in enumerate(own):
                left = self._length + (gap * self._are_few if self._length else 0)
                if at and not self._are_few:
                    left += min(gap, each.start - own[at - 1].end)
                self._length = left + max(1.02 * (each.end - each.start), least)
                shift = (left + self._length - each.start - each.end) / 2
                self._slots[key].append(_Slot(each, shift, left, self._length))

    def _merged(self, stretches: Iterable[Stretch]) -> dict[tuple[int, Order], list[Stretch]]:
        """Each chromosome's stretches in order, with those that overlap made one."""
        merged: dict[tuple[int, Order], list[Stretch]] = {}
        for each in sorted(stretches, key=lambda s: (self._order(s.chrom), s.start, -s.end)):
            own = merged.setdefault(self._order(each.chrom), [])
            if own and each.start <= (last := own[-1]).end:
                own[-1] = Stretch(chrom=last.chrom, start=last.start, end=max(last.end, each.end))
            else:
                own.append(each)
        return merged

    def x(self, chromosome: str, positions: ArrayLike) -> Floats:
        """Where some positions in the stretches of one chromosome lie."""
        slots, given = self._slots[self._order(chromosome)], np.asarray(positions, float)
        own = np.searchsorted([slot.stretch.start for slot in slots[1:]], given, side="right")
        return np.array([slot.shift for slot in slots])[own] + given

    def draw(self, axes: Axes, inches: float) -> None:
        """Label an axis that is at least so long. Its line runs only under what was scanned."""
        chromosomes = list(self._slots.values())
        slots = [slot for own in chromosomes for slot in own]
        axes.set_xlim(0, self._length)
        if len(slots) > 1:
            self._shade(axes)
        if len(chromosomes) == 1 and not self._is_sparse:
            title = _in_mb(slots[0])
            self._mark_positions(axes, slots)
        elif self._are_few:
            title = "chromosome: Mb"
            self._mark_slots(axes, inches, [([slot], _span(slot.stretch)) for slot in slots])
        elif len(chromosomes) == 1:
            title, middles = (
                _in_mb(slots[0]),
                ((s.stretch.start + s.stretch.end) / 2e6 for s in slots),
            )
            self._mark_slots(
                axes, inches, [([s], f"{at:.1f}") for s, at in zip(slots, middles, strict=True)]
            )
        else:
            title = "chromosome"
            self._mark_slots(axes, inches, [(own, _short(own[0].stretch)) for own in chromosomes])
        gaps = "; white gaps were not scanned, and are not to scale"
        axes.set_xlabel(title + gaps * bool(self._gaps))

    def _shade(self, axes: Axes) -> None:
        chromosomes = list(self._slots.values())
        slots = [slot for own in chromosomes for slot in own]
        full_height = axes.get_xaxis_transform()
        for first, colour in enumerate(_BANDS):
            bands = [(s.left, s.right - s.left) for own in chromosomes[first::2] for s in own]
            axes.broken_barh(bands, (0, 1), transform=full_height, color=colour, lw=0, zorder=0)
        axes.spines["bottom"].set_visible(False)
        lefts, rights = [slot.left for slot in slots], [slot.right for slot in slots]
        axes.hlines([0] * len(slots), lefts, rights, "black", transform=full_height, clip_on=False)

    def _mark_slots(
        self, axes: Axes, inches: float, named: Sequence[tuple[list[_Slot], str]]
    ) -> None:
        """Name some runs of slots, as far as the names keep apart."""
        marks, free, tried = {}, -np.inf, -np.inf
        for slots, name in named:
            middle = (slots[0].left + slots[-1].right) / 2
            if (at := middle / self._length * inches) < max(free, tried + _LABEL_STEP):
                continue
            tried, label = at, fitted(name, 1.5 if self._are_few else 0.8)
            if at - (half := text_width(label) / 2) >= free:
                marks[middle], free = label, at + half + 0.06
        axes.set_xticks(list(marks), list(marks.values()))
        axes.tick_params(axis="x", length=0, pad=6)

    def _mark_positions(self, axes: Axes, slots: Sequence[_Slot]) -> None:
        """Round positions, where they lie in a slot."""
        first, last = -slots[0].shift, self._length - slots[-1].shift
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
        decimals = max(0, 6 - int(np.log10(ticks[1] - ticks[0])))
        marks = {
            tick: tick + slot.shift
            for slot in slots
            for tick in ticks
            if tick >= 0 and slot.left <= tick + slot.shift <= slot.right
        }
        axes.set_xticks(list(marks.values()), [f"{tick / 1e6:.{decimals}f}" for tick in marks])


def _short(stretch: Stretch) -> str:
    return re.sub("(?i)^chr(?=.)", "", stretch.chrom)


def _span(stretch: Stretch) -> str:
    decimals = 1 if stretch.end - stretch.start >= 300_000 else 2
    ends = dict.fromkeys(f"{at / 1e6:.{decimals}f}" for at in (stretch.start, stretch.end))
    return f"{_short(stretch)}: {'–'.join(ends)}"


def _in_mb(slot: _Slot) -> str:
    name = slot.stretch.chrom
    return f"{fitted('chr' * name.isdigit() + name, 2)} (Mb)"
