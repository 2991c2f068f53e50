"""The exact top pairs and wide gaps."""

import numpy as np

from dpdask.analysis.facts import feature_noun, stated_groups
from dpdask.analysis.pairs.opened import PairInput
from dpdask.compute.job import Job
from dpdask.custodian.inspection import Inspection, InspectRequest, TopPair, WideGap
from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.inputs import Inputs
from dpdask.privacy.pairs import sensitivity
from dpdask.scan.pairs.pruning import StopRule
from dpdask.scan.pairs.summary import Summarise
from dpdask.support import files


def inspect_data(request: InspectRequest, job: Job) -> Inspection:
    """Run `inspect`."""
    if request.plot:
        from dpdask.custodian.pairs.plots import draw_inspection
        from dpdask.support import figures

        extension = figures.figure_format(request.plot)
    dataset = Inputs(job).open(request.data, request.input_options)
    kernel, top = request.make_kernel(), request.top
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
        feature_noun=feature_noun(dataset),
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
