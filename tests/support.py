"""Slow, obvious versions of what dpdask computes, and small inputs to try them on."""

import itertools
import os
import re
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from dpdask.compute.job import Job
from dpdask.io.data.matrices import from_array
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.io.vcf.bgzf import BGZF_END, bgzip
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.scan.pairs.rule import PairRule, Pairs
from dpdask.scan.pairs.scan import PairScan

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
DPDASK = [str(BIN / "dpdask")]
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
COLUMNS = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"


def sign(difference):
    return np.nan_to_num(np.sign(difference))


def kendall_scores(table):
    """S for all pairs of columns, from every pair of people."""
    first, second = np.triu_indices(len(table), 1)
    one, other = table[first], table[second]
    signs = np.subtract(one > other, one < other, dtype=np.float32)  # 0 where either is missing
    return (signs.T @ signs).astype(np.int64)


def from_tables(left, right):
    """The score of each pair from its 3 × 3 table of calls."""
    ours, theirs = ([np.float32(side == call) for call in range(3)] for side in (left, right))
    cells = {(a, b): (ours[a] @ theirs[b].T).astype(np.int64) for a in range(3) for b in range(3)}
    return sum(
        np.sign(b - d) * cells[a, b] * cells[c, d] for a, b in cells for c, d in cells if a > c
    )


def handed_over(tile, height, cutoff, otherwise):
    """All that a tile hands over at a cutoff, as one table."""
    scores = np.full((height, tile.edges[-1]), otherwise)
    for columns in itertools.starmap(slice, itertools.pairwise(tile.edges.tolist())):
        start = 0
        while start < height:
            stop = min(height, (start // tile.band + 1) * tile.band)
            start, rows, found = tile.reaching(slice(start, stop), columns, cutoff)
            scores[rows, columns] = found
    return scores


def kendall_term(x, y):
    return sign(x[0] - x[1]) * sign(y[0] - y[1])


def spearman_term(x, y):
    orders = itertools.permutations(range(3))
    return sum(sign(x[a] - x[b]) * sign(y[a] - y[c]) for a, b, c in orders) / 2


def covariance_term(x, y):
    x, y = np.clip(x, 0, 3), np.clip(y, 0, 3)
    return np.nan_to_num((x[0] - x[1]) * (y[0] - y[1]) / 2)


def u_statistic(term, order, x, y):
    subsets = np.array(list(itertools.combinations(range(len(x)), order))).T
    return term(x[subsets], y[subsets]).mean()


def full_sort(table, floor, top, places=None, distance=1):
    """The wide gaps as (rank, above, below), and the top list as (key, score)."""
    d = table.shape[1]
    places = np.arange(d, dtype=np.int32) if places is None else places
    far = np.triu(np.abs(places[:, None] - places) >= distance, 1)
    keys, scores = np.flatnonzero(far), kendall_scores(table)[far]
    sizes = np.append(np.sort(np.abs(scores))[::-1], 0)
    wide = np.flatnonzero(sizes[:-1] - sizes[1:] > floor)
    high = np.flatnonzero(np.abs(scores) >= sizes[min(top, len(scores))])
    best = high[np.lexsort((keys[high], -np.abs(scores[high])))][:top]
    return list(zip(wide + 1, sizes[wide], sizes[wide + 1], strict=True)), list(
        zip(keys[best], scores[best], strict=True)
    )


def as_lists(summary, floor):
    gaps = list(zip(*summary.gaps(floor)[1:], strict=True))
    return gaps, list(zip(summary.top_keys, summary.top_scores, strict=True))


def scan_of(table, *, job=None, pairs=None, block=None, statistic=None, **options):
    dataset = from_array(table)
    kernel = (statistic or StatisticOptions()).make_kernel(dataset.matrix.max_count)
    if block:
        options["tile_bytes"] = 2 * block * kernel.cost(len(table)).feature_bytes
    pairs = pairs or Pairs(np.arange(table.shape[1]))
    return PairScan(dataset, kernel, pairs, job or Job(), **options)


def genotypes(n, d, seed=0, missing=0.0):
    """People × variants: mostly rare, and each often a noisy copy of the one before."""
    rng = np.random.default_rng(seed)
    table = rng.binomial(2, 0.5 * rng.random(d) ** 3, (n, d)).astype(float)
    for variant in np.flatnonzero(rng.random(d - 1) < 0.5) + 1:
        copied = rng.random(n) < rng.random() ** 0.3
        table[copied, variant] = table[copied, variant - 1]
    table[rng.random((n, d)) < missing] = np.nan
    return table


def linked(n, d, seed, missing=0.0):
    """Variants of any frequency, with near twins at any distance, some with swapped alleles."""
    rng = np.random.default_rng(seed)
    values = rng.binomial(2, rng.beta(0.4, 0.4, (d, 1)), (d, n)).astype(np.int8)
    for variant in np.flatnonzero(rng.random(d - 1) < 0.7) + 1:
        twin = values[max(0, variant - rng.integers(1, 40))]
        copied = rng.random(n) < rng.choice([0.9, 0.99, 1])
        values[variant, copied] = (twin if rng.random() < 0.7 else 2 - twin)[copied]
    values[rng.random((d, n)) < missing] = -1
    return values


def with_strong_pairs(n=400, d=8, seed=0, strong=((1, 4),)):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(n, d))
    for a, b in strong:
        table[:, b] = table[:, a] + 0.3 * table[:, b]
    return table


def vcf_text(table, samples=None, contig="22", first=0):
    calls = np.array(["0|0", "0|1", "1|1", "./."])[np.nan_to_num(table, nan=3).astype(int)]
    records = [
        f"{contig}\t{100 * (index + 1)}\trs{first + index}\tA\tG\t.\t.\t.\tGT\t" + "\t".join(row)
        for index, row in enumerate(calls.T.tolist())
    ]
    return vcf_of(samples or [f"s{person}" for person in range(len(table))], *records)


def vcf_of(samples, *records):
    return "\n".join(["##fileformat=VCFv4.2", "\t".join([COLUMNS, *samples]), *records, ""])


def record(*calls, position=100, name=".", alt="G", keys="GT", contig="22"):
    return "\t".join([contig, str(position), name, "A", alt, ".", ".", ".", keys, *calls])


def bgzipped(data, block=0xFF00):
    data = data.encode() if isinstance(data, str) else data
    return b"".join(bgzip(data[at : at + block]) for at in range(0, len(data), block)) + BGZF_END


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(data, **options):
    """(people × features, feature names, sample ids) as dpdask reads them."""
    with Job() as job:
        dataset = Inputs(job).open(data, InputOptions(**options))
        features = np.arange(dataset.n_features)
        return as_floats(dataset.values(features)).T, dataset.names(features), dataset.selected_ids


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.02)
    return result


def assert_refused(result, pattern, status=2):
    """The command failed with one line that names the cause, and printed nothing else."""
    errors = [line for line in result.err.splitlines() if "warning: " not in line]
    assert (result.status, result.out, len(errors)) == (status, "", 1), result.err
    assert re.search(pattern, errors[0]), errors[0]


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


@st.composite
def pair_sets(draw):
    places = draw(st.lists(st.integers(0, 40), min_size=2, max_size=14))
    span = st.lists(st.integers(0, 40), min_size=2, max_size=2).map(sorted).map(tuple)
    rule = PairRule(
        nearest=draw(st.sampled_from([0, 0, 1, 7])),
        farthest=draw(st.sampled_from([8, 20, 99])),
        between=tuple(draw(st.lists(st.tuples(span, span), max_size=2))),
        apart=draw(st.sampled_from([1, 1, 2, 5])),
    )
    return Pairs(np.array(sorted(places) if draw(st.booleans()) else places), rule)


def obvious_pairs(pairs):
    rule, found = pairs.rule, []
    for (i, a), (j, b) in itertools.combinations(enumerate(pairs.places), 2):
        crosses = all(
            any(s[0] <= a <= s[1] and t[0] <= b <= t[1] for s, t in itertools.permutations(spans))
            for spans in rule.between
        )
        if crosses and j - i >= rule.apart and rule.nearest <= abs(a - b) <= rule.farthest:
            found.append((i, j))
    return found
