"""The horizontal axis of a Manhattan plot: chromosomes side by side, on one scale."""

import re
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from dpdask.exact import Floats
from dpdask.releases.traits.association import Stretch
from dpdask.report.order import Order, chromosome_order
from dpdask.support.chromosomes import HUMAN_AUTOSOMES
from dpdask.support.figures import fitted, text_width

_LEAST_SHARE = 0.01  # of the genome, so that even the mitochondria can be seen
_MOST_PADDING = 0.5  # of the genome, for all slots together, or scaffolds would crowd it out
_LEAST_BP = 2000
_LABEL_STEP = 0.05  # inches between the labels that are tried, as measuring one is slow
_BAND = "#eef1f4"


class _Slot(NamedTuple):
    name: str
    first: float  # the position, in bp, at its left edge
    left: float
    right: float


class GenomeAxis:
    """Two spellings of a chromosome, such as chr22 and 22, share a slot."""

    def __init__(self, stretches: Iterable[Stretch], autosomes: int = HUMAN_AUTOSOMES) -> None:
        self._order = partial(chromosome_order, autosomes=autosomes)
        merged: dict[tuple[int, Order], Stretch] = {}
        for each in sorted(stretches, key=lambda each: self._order(each.chrom)):
            known = merged.get(key := self._order(each.chrom), each)
            start, end = min(known.start, each.start), max(known.end, each.end)
            merged[key] = Stretch(chrom=known.chrom, start=start, end=end)
        share = min(_LEAST_SHARE, _MOST_PADDING / max(1, len(merged)))
        least = max(_LEAST_BP, share * sum(s.end - s.start for s in merged.values()))
        self._slots: dict[tuple[int, Order], _Slot] = {}
        self._length = 0.0
        for key, each in merged.items():
            width, left = max(1.02 * (each.end - each.start), least), self._length
            self._length += width
            first = (each.start + each.end - width) / 2
            self._slots[key] = _Slot(each.chrom, first, left, self._length)

    def x(self, chromosome: str, positions: ArrayLike) -> Floats:
        """Where some positions on one of the chromosomes lie."""
        slot = self._slots[self._order(chromosome)]
        return slot.left - slot.first + np.asarray(positions, float)

    def draw(self, axes: Axes, inches: float) -> None:
        """Label an axis that is at least so long."""
        slots = list(self._slots.values())
        axes.set_xlim(0, self._length)
        if len(slots) == 1:
            self._mark_positions(axes, slots[0])
            return
        bands = [(slot.left, slot.right - slot.left) for slot in slots[1::2]]
        full_height = axes.get_xaxis_transform()
        axes.broken_barh(bands, (0, 1), transform=full_height, color=_BAND, linewidth=0, zorder=0)
        marks, free, tried = {}, -np.inf, -np.inf
        for slot in slots:
            middle = (slot.left + slot.right) / 2
            if (at := middle / self._length * inches) < max(free, tried + _LABEL_STEP):
                continue
            tried, label = at, fitted(re.sub("(?i)^chr(?=.)", "", slot.name), 0.8)
            if at - (half := text_width(label) / 2) >= free:
                marks[middle], free = label, at + half + 0.06
        axes.set_xticks(list(marks), list(marks.values()))
        axes.tick_params(axis="x", length=0, pad=6)
        axes.set_xlabel("chromosome")

    def _mark_positions(self, axes: Axes, slot: _Slot) -> None:
        last = slot.first + self._length
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(slot.first, last)
        decimals = max(0, 6 - int(np.log10(ticks[1] - ticks[0])))
        shown = [tick for tick in ticks if max(slot.first, 0) <= tick <= last]
        axes.set_xticks(self.x(slot.name, shown), [f"{tick / 1e6:.{decimals}f}" for tick in shown])
        axes.set_xlabel(f"{fitted('chr' * slot.name.isdigit() + slot.name, 3)} (Mb)")
