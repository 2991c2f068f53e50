"""The exact top pairs and wide gaps."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from dpdask.analysis.pairs import PairInput
from dpdask.analysis.public import stated_groups
from dpdask.analysis.requests import InspectRequest
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.inputs import Inputs
from dpdask.privacy import sensitivity
from dpdask.releases import wording
from dpdask.releases.base import plain
from dpdask.releases.groups import Grouping
from dpdask.scan.pruning import StopRule
from dpdask.scan.summary import Summarise
from dpdask.support import files
from dpdask.support.display import Passage, Shown, Table, data_frame

NOT_PRIVATE = "NOT PRIVATE"
WARNING = f"{NOT_PRIVATE}: these are exact values, for the custodian alone. Do not publish them."
_SHOWN_GAPS = 5


@dataclass(frozen=True)
class TopPair:
    a: str
    b: str
    value: float
    r2: float | None = field(default=None, compare=False)  # on genotypes that both vary


@dataclass(frozen=True)
class WideGap:
    rank: int
    size: float


@dataclass(frozen=True, repr=False)
class Inspection(Shown):
    """Exact values: NOT PRIVATE. Its attributes are the JSON fields in docs/reference.md."""

    kernel: str
    n_samples: int
    n_features: int
    n_pairs: int
    pairs_computed: int
    gap_floor: float | None  # None with traits
    gap_sensitivity: float | None
    top: tuple[TopPair, ...]
    gaps: tuple[WideGap, ...]
    groups: Grouping | None = None

    def to_dict(self) -> dict[str, Any]:
        """The inspection as plain JSON values."""
        return {
            "warning": NOT_PRIVATE,
            "private": False,
            **plain(self),
            "top": list(map(asdict, self.top)),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2) + "\n"

    def to_frame(self) -> Any:
        """A pandas DataFrame of the top pairs. A column warns, so that a saved copy does too."""
        rows = [(pair.a, pair.b, pair.value, pair.r2, NOT_PRIVATE) for pair in self.top]
        frame = data_frame(rows, ("a", "b", "value", "r2", "warning"))
        return frame.rename_axis(columns=NOT_PRIVATE)

    def _blocks(self) -> Iterable[Passage]:
        yield WARNING
        yield f"{wording.sizes(self)}, of which {self.pairs_computed:,} had to be scanned."
        if self.groups:
            yield Table(self.groups.notes())
        linked = any(pair.r2 is not None for pair in self.top)
        top = [
            (pair.a, pair.b, f"{pair.value:+.6f}", "" if pair.r2 is None else f"{pair.r2:.6f}")
            for pair in self.top
        ]
        yield from ("", Table(top, ("a", "b", self.kernel, "r²" * linked)), "")
        yield (
            f"{len(self.gaps):,} gaps are wider than {self.gap_floor:.3g}. "
            f"Only one well over 2t = {2 * (self.gap_sensitivity or 0):.3g} can be released."
        )
        if gaps := [(f"{gap.rank:,}", f"{gap.size:.6f}") for gap in self.gaps[:_SHOWN_GAPS]]:
            yield Table(gaps, ("rank", "size"))


def inspect_data(request: InspectRequest, job: Job) -> Inspection:
    """Run `inspect`."""
    if request.plot:
        from dpdask.custodian.plots import draw_inspection  # matplotlib is slow to load
        from dpdask.support import figures

        extension = figures.figure_format(request.plot)
    dataset = Inputs(job).open(request.data, request.input_options)
    kernel, top = request.build(), request.top
    if (strata := dataset.strata) and strata.sizes.max() >= kernel.order:
        reason = f"a group of fewer than {kernel.order} people"
        dataset = dataset.keeping_groups(strata.sizes >= kernel.order, reason)
    opened = PairInput(request, dataset, job)
    pairs = opened.pairs
    if dataset.n_samples < kernel.order:
        raise DpdaskError(
            f"{dataset.origin}: too few samples: the {kernel.name} kernel needs at least "
            f"{kernel.order}, and has {dataset.n_samples}"
        )
    scan = opened.scan(opened.checkpoints({"top": top}))
    scoring, top = scan.scoring, min(top, pairs.count)
    floor = sensitivity.gap_floor(scoring)
    summary = scan.summary(Summarise(floor, scoring.denominator, top), StopRule(gaps=True, top=top))

    _, ranks, above, below = summary.gaps(floor)
    widest_first = np.lexsort((ranks, below - above))
    keys = summary.top_keys
    r2: list[float | None] = [None] * top
    if dataset.matrix.max_count and top:
        r2 = [_r2(counts, scan.groups) for counts in scan.columns(keys)]
    named = zip(scan.names(keys), summary.top_scores, r2, strict=True)
    inspection = Inspection(
        kernel=kernel.name,
        n_samples=scoring.n,
        n_features=dataset.n_features,
        n_pairs=pairs.count,
        pairs_computed=pairs.count if request.plot else summary.n_scores,
        gap_floor=scoring.value(floor),
        gap_sensitivity=scoring.value(sensitivity.of_gap(scoring)),
        top=tuple(TopPair(a, b, scoring.value(score), r2) for (a, b), score, r2 in named),
        gaps=tuple(
            WideGap(int(ranks[i]), scoring.value(above[i] - below[i]))
            for i in widest_first
            if ranks[i] < pairs.count
        ),
        groups=stated_groups(dataset.strata),
    )
    if request.plot:
        drawn = figures.render(draw_inspection(scan, kernel.name, ranks, above - below), extension)
        files.replace_file(request.plot, drawn, private=True)
    scan.checkpoints.discard()
    return inspection


def _r2(counts: Array, groups: Ints | None) -> float | None:
    """PLINK's unphased r²: the squared correlation over the people with both calls.

    Within groups, each group's mean is taken off first.
    """
    groups = np.zeros(counts.shape[1], np.int64) if groups is None else groups
    called, sizes = (counts >= 0).all(axis=0), np.bincount(groups)
    x, y = counts[:, called].astype(np.float64)

    def by_group(values: Array | None = None) -> Array:
        return np.bincount(groups[called], values, len(sizes))

    def scatter(a: Array, b: Array) -> float:
        own = by_group() * by_group(a * b) - by_group(a) * by_group(b)
        return float(own @ ((sizes.min() - 1) / (sizes - 1)))

    spread = scatter(x, x) * scatter(y, y)
    return min(1.0, scatter(x, y) ** 2 / spread) if spread else None
