"""Scans within groups, and with shrunk scores, against their definitions."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from dpdask.compute.checkpoints import CheckpointFolder, Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError
from dpdask.exact import CellFloor
from dpdask.io.data.matrices import from_array
from dpdask.io.data.strata import Strata
from dpdask.kernels.pairs.covariance import Covariance
from dpdask.kernels.pairs.custom import CustomKernel, Enumeration
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.grouped import base as grouped
from dpdask.kernels.pairs.grouped.weights import Groups
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.spearman import Spearman
from dpdask.scan.pairs.cell_scan import CellScan
from dpdask.scan.pairs.cells import PairCells, WindowCells
from dpdask.scan.pairs.pruning import StopRule
from dpdask.scan.pairs.rule import PairRule, Pairs
from dpdask.scan.pairs.scan import PairScan, in_groups
from dpdask.scan.pairs.summary import Summarise
from dpdask.scan.pairs.vector_scan import VectorScan
from tests import support

KAPPA = Fraction(2, 9)


class UsersKendall:
    order, bound = 2, 1.0

    def __call__(self, x, y):
        return support.kendall_term(x.T, y.T)


KERNELS = {
    "genotypes": (GenotypeKendall(), support.kendall_term),
    "kendall": (Kendall(), support.kendall_term),
    "spearman": (Spearman(), support.spearman_term),
    "covariance": (Covariance(0, 3), support.covariance_term),
    "custom": (CustomKernel(UsersKendall()), support.kendall_term),
}


def interleaved(*sizes):
    return np.random.default_rng(0).permutation(np.repeat(range(len(sizes)), sizes))


def dataset_of(table, group):
    if group is None:
        return from_array(table)
    names = tuple(map(str, range(group.max() + 1)))
    return replace(from_array(table), strata=Strata(("group",), names, group))


def scan_of(table, group, kernel=None, pairs=None, block=None, **options):
    dataset, kernel = dataset_of(table, group), kernel or GenotypeKendall()
    if block:
        options["tile_bytes"] = 2 * block * kernel.cost(len(table)).feature_bytes
    return PairScan(dataset, kernel, pairs or Pairs(np.arange(table.shape[1])), Job(), **options)


def table_for(name, n, d, seed=0):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 3, (n, d)) if name == "genotypes" else rng.integers(-1, 8, (n, d)) / 2
    return np.where(rng.random((n, d)) < 0.15, np.nan, table)


def all_keys(d):
    i, j = np.triu_indices(d, 1)
    return i * d + j


def within_groups(term, order, group, x, y):
    members = [own for g in set(group) if (own := group == g).sum() >= order]
    values = [support.u_statistic(term, order, x[own], y[own]) for own in members]
    return np.average(values, weights=[own.sum() for own in members])


def sensitivity(scoring):
    return max(2 * g.order * g.denominator / g.n + 2 * g.rounding for g in scoring.terms)


def obvious_scores(table, group, scoring, kappa=None):
    """Kendall's score of all pairs of columns, from every pair of people in a group."""
    group = np.zeros(len(table), int) if group is None else group
    units = 1 if kappa is None else (kappa / 2).denominator
    scores = sum(
        own.denominator
        // (units * own.n * (own.n - 1) // 2)
        * support.kendall_scores(table[group == g])
        for g, own in enumerate(scoring.groups or [scoring])
        if own.n > 1
    )
    if kappa is None:
        return scores
    penalty = (kappa / 2).numerator * np.add.outer(*[scores.diagonal()] * 2)
    return np.sort([units * scores - penalty, 0 * scores, units * scores + penalty], axis=0)[1]


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("people", [None, np.r_[1:12, 20:31]], ids=["all", "some"])
def test_scores_and_means_within_groups_are_the_definitions(name, people):
    kernel, term = KERNELS[name]
    group, table = interleaved(13, 1, 2, 0, 3, 9, 5), table_for(name, 33, 4)
    scan = scan_of(table, group, kernel)
    if people is not None:
        scan, group, table = scan.among(people), group[people], table[people]
    keys, scoring = all_keys(4), scan.scoring
    assert scan.groups.tolist() == group.tolist()
    assert [g.n for g in scoring.groups] == np.bincount(group, minlength=7).tolist()
    assert [g.denominator > 0 for g in scoring.groups] == [g.n >= g.order for g in scoring.groups]
    assert sum(g.denominator for g in scoring.groups) == scoring.denominator
    pairs = list(itertools.combinations(table.T, 2))
    expected = [within_groups(term, kernel.order, group, x, y) for x, y in pairs]
    np.testing.assert_allclose(scan.scores(keys) * scoring.unit, expected, atol=1e-9)
    assert scan.maximum() == np.abs(scan.scores(keys)).max()

    x, y = pairs[0]
    for person, mean in enumerate(scan.person_means(keys[:1])[:, 0]):
        subsets = itertools.combinations(np.flatnonzero(group == group[person]), kernel.order)
        terms = [term(x[list(s)], y[list(s)]) for s in subsets if person in s]
        assert mean == pytest.approx(np.mean(terms or [0]), abs=1e-9)


@pytest.mark.parametrize("name", ["kendall", "spearman", "covariance"])
@pytest.mark.parametrize("widths", [(40, 37), (40, 3)])
def test_a_compiled_loop_over_groups_equals_the_kernel_on_each_group(name, widths, monkeypatch):
    monkeypatch.setattr(grouped, "_SCORES_AT_ONCE", 4000)
    pooled, group = KERNELS[name][0], interleaved(3, 70, 1, 9, 8, 300)
    values = table_for(name, len(group), sum(widths)).T
    values[::3] = np.random.default_rng(1).normal(size=values[::3].shape)
    values[::4, group == 3], values[::5, group == 4] = np.nan, 1
    kernel = in_groups(pooled, Groups(group, 6))
    left, right = np.split(kernel.prepare(values), widths[:1])
    members = [group == g for g in (0, 1, 3, 4, 5)]
    alone = [np.split(pooled.prepare(values[:, own]), widths[:1]) for own in members]
    weighted = zip(kernel.terms.weights, alone, strict=True)
    terms = [np.rint(weight * pooled.scores(*sides)) for weight, sides in weighted]
    assert np.array_equal(kernel.scores(left, right), sum(terms))
    if kernel.has_ceilings:
        ceilings = np.array([pooled.ceilings(values[:, own]) for own in members])
        assert np.array_equal(kernel.ceilings(values), kernel.terms.add_up(ceilings))
        assert (kernel.ceilings(values)[: widths[0]] >= np.abs(sum(terms)).T).all()


def test_a_users_vector_is_computed_within_groups():
    group, table = interleaved(7, 1, 4), table_for("kendall", 12, 3)

    def with_first(rows, entries):
        return support.kendall_term(
            rows.T[0][:, :, None], rows.transpose(1, 0, 2)[:, :, entries + 1]
        )

    scan = VectorScan(dataset_of(table, group), with_first, Enumeration(2, 1), 2, Job())
    pairs, people = scan_of(table, group, KERNELS["custom"][0]), np.arange(2, 12)
    for ours, theirs in ((scan, pairs), (scan.among(people), pairs.among(people))):
        assert ours.scoring == theirs.scoring
        for answer in ("scores", "person_means"):
            found, expected = getattr(ours, answer), getattr(theirs, answer)
            np.testing.assert_equal(found(np.arange(2)), expected(np.arange(1, 3)))


def test_one_group_is_no_group():
    table = support.genotypes(30, 5)
    one, none = scan_of(table, np.zeros(30, int)), scan_of(table, None)
    assert (one.groups, one.scoring) == (None, none.scoring)
    assert one.scores(all_keys(5)).tolist() == none.scores(all_keys(5)).tolist()


def test_a_part_in_which_nobody_can_be_compared_is_refused():
    with pytest.raises(DpdaskError, match="among 3 people no group has 2"):
        scan_of(support.genotypes(6, 3), np.arange(6) % 3).among(np.arange(3))


@pytest.mark.parametrize(
    ("name", "kappa"),
    [*((name, None) for name in KERNELS), ("genotypes", KAPPA), ("kendall", KAPPA)],
)
def test_no_neighbour_moves_a_score_further_than_the_scoring_allows(name, kappa):
    """Each two columns of `shifts` are a person's two values in a neighbouring data set."""
    group = interleaved(3, 8, 4)
    top = 2 if name == "genotypes" else 3
    worst = 0
    for own, rest in itertools.product(range(3), ("random", "equal")):
        table = table_for(name, 15, 2, seed=own)
        if rest == "equal":
            table[:] = 0, 1 if name != "covariance" else 0
        rows = list(itertools.product((0, 1, top, np.nan), repeat=2))
        shifts = np.tile(table, len(rows))
        shifts[np.argmax(group == own)] = np.ravel(rows)
        scan = scan_of(shifts, group, KERNELS[name][0])
        scan = scan.shrunk(kappa) if kappa else scan
        firsts = 2 * np.arange(len(rows))
        moved = np.ptp(scan.scores(firsts * shifts.shape[1] + firsts + 1))
        worst = max(worst, moved / sensitivity(scan.scoring))
    assert 0.49 < worst <= 1


TABLE = support.linked(150, 700, seed=3, missing=0.01).T.astype(float)
TABLE[TABLE < 0] = np.nan
GROUP = interleaved(70, 1, 13, 64, 2)
PLACES = np.sort(np.random.default_rng(0).permutation(7000)[:700])
VARIANTS = pytest.mark.parametrize(
    ("kernel", "group", "kappa"),
    [
        (GenotypeKendall(), GROUP, None),
        (GenotypeKendall(), GROUP, KAPPA),
        (GenotypeKendall(), None, KAPPA),
        (Kendall(), GROUP, KAPPA),
        (Kendall(), None, KAPPA),
    ],
    ids=["groups", "shrunk groups", "shrunk", "ranks in shrunk groups", "shrunk ranks"],
)


def tilings(kernel, group, kappa, pairs):
    for options in ({}, {"block": 200}, {"exhaustive": True}):
        scan = scan_of(TABLE, group, kernel, pairs, **options)
        yield scan.shrunk(kappa) if kappa else scan


@VARIANTS
def test_tiles_and_pruning_change_no_cell_gap_or_top_pair(kernel, group, kappa):
    pairs = Pairs(PLACES, PairRule(nearest=200))
    cells = WindowCells(pairs, 300)
    i, j = np.nonzero(np.triu(np.abs(PLACES[:, None] - PLACES) >= 200))
    keys, cell = np.unique(cells.keys_of(*PLACES[[i, j]] // 300 * 300), return_inverse=True)
    scans = list(tilings(kernel, group, kappa, pairs))
    denominator = scans[0].scoring.denominator
    scores = obvious_scores(TABLE, group, scans[0].scoring, kappa)[i, j]
    np.maximum.at(best := np.zeros(len(keys), int), cell, np.abs(scores))
    rule, floor = CellFloor(denominator // 50, ((40, denominator // 30),)), denominator // 300
    order = np.lexsort((i * 700 + j, -np.abs(scores)))
    sizes = np.append(np.abs(scores[order]), 0)
    wide = np.flatnonzero(sizes[:-1] - sizes[1:] > floor)
    for scan in scans:
        found, kept = CellScan(scan, cells).above(rule), best > rule.of(best)
        np.testing.assert_equal(found, (keys[kept], best[kept], rule.of(best)))
        assert CellScan(scan, cells).within(keys[7]).maximum() == best[7]
        summary = scan.summary(Summarise(floor, denominator, 30), StopRule(gaps=True, top=30))
        np.testing.assert_equal(summary.gaps(floor)[1:], (wide + 1, sizes[wide], sizes[wide + 1]))
        assert summary.top_scores.tolist() == scores[order[:30]].tolist()
        assert scan.scores(summary.top_keys).tolist() == summary.top_scores.tolist()


def test_a_shrunk_part_is_the_part_shrunk():
    people, keys = np.arange(20, 120), all_keys(8)
    scan = scan_of(TABLE[:, :8], GROUP)
    for part in (scan.among(people).shrunk(KAPPA), scan.shrunk(KAPPA).among(people)):
        expected = obvious_scores(TABLE[people, :8], GROUP[people], part.scoring, KAPPA)
        assert part.scores(keys).tolist() == expected.ravel()[keys].tolist()
        assert part.scoring.value(sensitivity(part.scoring)) == pytest.approx(
            4 / sum(g.n for g in part.scoring.terms), rel=1e-3
        )


def test_a_checkpoint_serves_only_its_own_groups_and_kappa(tmp_path):
    """The second table stands for data that was not read again."""

    def maximum(table, group, kappa=None, saved=True):
        folder = CheckpointFolder(str(tmp_path), options="", data=str) if saved else None
        scan = scan_of(table, group, checkpoints=Checkpoints(folder))
        return (scan.shrunk(kappa) if kappa else scan).maximum()

    table, other = TABLE[:, :30], np.zeros((150, 30))
    settings = [(g, k) for g in (GROUP, GROUP[::-1]) for k in (None, KAPPA, 2 * KAPPA)]
    found = [maximum(table, *each) for each in settings]
    assert found == [maximum(table, *each, saved=False) for each in settings]
    assert found == [maximum(other, *each) for each in settings]
    assert len(set(found)) == len(found)


def test_each_group_has_a_table_of_counts():
    pairs, people = Pairs(np.arange(3)), np.flatnonzero(GROUP != 4)
    scan = CellScan(scan_of(TABLE[:, :3], GROUP, pairs=pairs), PairCells(pairs)).among(people)
    tables = scan.count_tables(np.array([1, 5]), 2)
    assert tables.shape == (2, 5, 3, 3)
    for (key, g, x, y), count in np.ndenumerate(tables):
        holds = (TABLE[:, key] == x) & (TABLE[:, key + 1] == y) & (g == GROUP)
        assert count == holds[people].sum()
