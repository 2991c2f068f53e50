"""The exact top pairs and wide gaps."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from dpdask.analysis import Subject
from dpdask.errors import DpdaskError, check_count
from dpdask.exact import Floats, Ints
from dpdask.io.inputs import Inputs
from dpdask.privacy import sensitivity
from dpdask.scan.folds import Draw
from dpdask.scan.job import Job
from dpdask.scan.pruning import Needs
from dpdask.scan.summary import Summarise

_HISTOGRAM_BINS = 200
_HEAT_CELLS = 300


@dataclass(frozen=True)
class TopPair:
    a: str
    b: str
    value: float


@dataclass(frozen=True)
class WideGap:
    rank: int
    size: float


@dataclass(frozen=True)
class Pictures:
    bound: float
    histogram: Ints
    heat: Floats


@dataclass(frozen=True)
class Inspection:
    """Exact values: NOT PRIVATE. Its attributes are the JSON fields in docs/reference.md."""

    kernel: str
    n_samples: int
    n_features: int
    n_pairs: int
    pairs_computed: int
    gap_floor: float
    gap_sensitivity: float
    top: tuple[TopPair, ...]
    gaps: tuple[WideGap, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        plain = {name: list(v) if isinstance(v, tuple) else v for name, v in asdict(self).items()}
        return {"warning": "NOT PRIVATE", "private": False, **plain}


def inspect_subject(
    subject: Subject, top: int, job: Job, *, draw: bool = False
) -> tuple[Inspection, Pictures | None]:
    top = check_count("top", top, least=0)
    dataset = Inputs(job).open(subject.data, subject.inputs)
    pairs, kernel = subject.pairs(dataset), subject.statistic.build()
    if dataset.n_samples < kernel.order:
        raise DpdaskError(
            f"{dataset.label}: too few samples: the {kernel.name} kernel needs at least "
            f"{kernel.order}, and has {dataset.n_samples}"
        )
    checkpoints = subject.checkpoints(dataset, job, {"top": top})
    scan = subject.scan(dataset, pairs, job, checkpoints)
    scale, top = scan.scale, min(top, pairs.count)
    floor = sensitivity.gap_floor(scale)
    summary = scan.summary(Summarise(floor, scale.denominator, top), Needs(gaps=True, top=top))

    pictures = None
    if draw:
        cells = min(_HEAT_CELLS, dataset.n_features)
        histogram, heat = scan.fold(Draw(scale.denominator, _HISTOGRAM_BINS, cells))
        pictures = Pictures(scale.bound, histogram, np.where(heat < 0, np.nan, heat * scale.unit))
    checkpoints.discard()

    _, ranks, above, below = summary.gaps(floor)
    widest_first = np.lexsort((ranks, below - above))
    named = zip(scan.names(summary.top_keys), summary.top_scores, strict=True)
    inspection = Inspection(
        kernel=kernel.name,
        n_samples=scale.n,
        n_features=dataset.n_features,
        n_pairs=pairs.count,
        pairs_computed=pairs.count if draw else summary.n_scores,
        gap_floor=scale.value(floor),
        gap_sensitivity=scale.value(sensitivity.of_gap(scale)),
        top=tuple(TopPair(a, b, scale.value(score)) for (a, b), score in named),
        gaps=tuple(
            WideGap(int(ranks[i]), scale.value(above[i] - below[i]))
            for i in widest_first
            if ranks[i] < pairs.count
        ),
    )
    return inspection, pictures
