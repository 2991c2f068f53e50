from dataclasses import replace

import numpy as np
import pytest

from dpdask.compute.checkpoints import CheckpointFolder, Checkpoints
from dpdask.compute.job import Job
from dpdask.exact import TRAIT_UNIT, Margin
from dpdask.io.data import dataset as datasets
from dpdask.io.data.excerpts import ABSENT
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.data.matrices import from_array
from dpdask.scan.digests import Digests
from dpdask.scan.traits import scan as trait_scan
from dpdask.scan.traits import windows
from dpdask.scan.traits.overview import Z_STEP, overview
from dpdask.scan.traits.reading import TraitReader
from tests.trait_support import as_numbers, by_definition, genotypes, scan_of, with_traits

MARGIN = Margin(3.0, 1.5)
RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.choice([-1, 0, 0, 0, 1, 1, 2], (40, 30)).astype(np.int8)
COUNTS[7] = 0
TRAITS = np.where(RANDOM.random((2, 30)) < 0.1, np.nan, RANDOM.normal(size=(2, 30)).round(1))
GROUP = np.arange(30) % 3
# Out of order, and with a chromosome under two names.
PLACES = [(RANDOM.choice(["1", "chr1", "2", "X"]), RANDOM.integers(1, 2500)) for _ in COUNTS]
SCANNED = [row for row, (contig, _) in enumerate(PLACES) if contig != "X"]
COHORT = with_traits(genotypes(COUNTS, PLACES), TRAITS, GROUP)
SUMS = np.array([[by_definition(as_numbers(x), y, GROUP) for x in COUNTS] for y in TRAITS])
MARGINS = np.abs(SUMS[..., 0]) - 3 * np.sqrt(SUMS[..., 1] + 1.5**2)


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(trait_scan, "WIDTH", 1)
    monkeypatch.setattr(trait_scan, "_MOST_PAIRS_A_TASK", 1)
    monkeypatch.setattr(windows, "_BATCH", 6)
    monkeypatch.setattr(datasets, "_DIGEST_VALUES", 90)


@pytest.fixture
def reads(monkeypatch):
    """The features that tasks read."""
    seen, read = [], TraitReader.read

    def watched(reader, excerpt, *more):
        seen.extend(excerpt.features.tolist())
        return read(reader, excerpt, *more)

    monkeypatch.setattr(TraitReader, "read", watched)
    return seen


def test_a_cell_has_the_largest_margin_of_its_window(small_tasks):
    scan = scan_of(COHORT)
    scores = scan.cell_scores(MARGIN)
    cells = [(trait, window) for trait in (0, 1) for window in range(scan.windows.count)]
    found = set()
    for (trait, window), (features, margins) in zip(cells, scan.within(cells, MARGIN), strict=True):
        assert margins / TRAIT_UNIT == pytest.approx(MARGINS[trait, features], abs=1e-5)
        assert scores[trait, window] == margins.max()
        found.add(tuple(features))
    keys = {row: (PLACES[row][0][-1], PLACES[row][1] // 500) for row in SCANNED}
    assert found == {tuple(row for row in keys if keys[row] == key) for key in keys.values()}
    assert scan.windows.n_features == len(SCANNED)


def test_tasks_change_nothing(request):
    whole, seen = scan_of(COHORT).cell_scores(MARGIN), overview(scan_of(COHORT), 5)
    request.getfixturevalue("small_tasks")
    assert np.array_equal(scan_of(COHORT).cell_scores(MARGIN), whole)
    np.testing.assert_equal(overview(scan_of(COHORT), 5), seen)


@pytest.mark.parametrize("values_a_task", [1, 100, 10_000])
def test_any_pairs_are_measured_in_batches_and_have_their_definitions(monkeypatch, values_a_task):
    monkeypatch.setattr(trait_scan, "_MEASURED_VALUES_A_TASK", values_a_task)
    features, traits = np.random.default_rng(1).integers(0, (40, 2), (50, 2)).T
    rows = np.random.default_rng(2).permutation(40)
    rows[features[:2]] = ABSENT
    sums = scan_of(replace(COHORT, rows=rows)).sums(list(zip(features, traits, strict=True)))
    expected = SUMS[traits, np.where(rows == ABSENT, 7, rows)[features]]  # nobody varies at 7
    assert np.transpose(sums[:4]) / TRAIT_UNIT == pytest.approx(expected, abs=1e-6)


def test_neighbours_touch_on_one_chromosome():
    places = [("1", 1), ("1", 499), ("1", 500), ("1", 1000), ("1", 2000), ("2", 1), ("2", 600)]
    cut = scan_of(genotypes(COUNTS[:7], places)).windows
    around = [cut.around(window).tolist() for window in range(cut.count)]
    assert around == [[0, 1], [0, 1, 2], [1, 2], [3], [4, 5], [4, 5]]


def test_x_and_y_are_left_out_under_any_name_but_not_their_diploid_ends():
    left_out = ["X", "chrY", "23", "24", "chrX_KI270880v1_alt", "NC_000023.11"]
    kept = ["XY", "25", "PAR1", "PAR2", "MT", "26", "22", "NC_000022.11"]
    cohort = genotypes(COUNTS[:14], [(name, 7) for name in left_out + kept])
    scanned = scan_of(cohort).windows.of(np.arange(14)) != windows.LEFT_OUT
    assert scanned.tolist() == [False] * 6 + [True] * 8
    assert scan_of(cohort, sex_chromosomes=True).windows.n_features == 14


@pytest.mark.parametrize("people", [np.arange(3, 27), np.array([2, 5, 8, 11, 14, 29])])
@pytest.mark.parametrize("digests", [None, Digests()])
def test_some_of_the_people(people, digests):
    some = with_traits(replace(COHORT, people=people), TRAITS[:, people], GROUP[people])
    alone = with_traits(genotypes(COUNTS[:, people], PLACES), TRAITS[:, people], GROUP[people])
    found = scan_of(some, digests=digests and Digests()).cell_scores(MARGIN)
    assert np.array_equal(found, scan_of(alone).cell_scores(MARGIN))


def test_counts_above_two_are_clipped():
    calls = RANDOM.integers(0, 2, (40, 30, 4)).astype(np.int8)
    many = scan_of(replace(COHORT, matrix=Genotypes(None, calls, 7)))
    two = scan_of(with_traits(genotypes(calls.sum(axis=2).clip(0, 2), PLACES), TRAITS, GROUP))
    assert np.array_equal(many.cell_scores(MARGIN), two.cell_scores(MARGIN))
    assert np.array_equal(many.sums([(0, 0)]), two.sums([(0, 0)]))


@pytest.mark.parametrize("stretch", [1, 2.5], ids=["counts", "other values"])
def test_a_table_has_a_cell_for_each_feature(stretch):
    scan = scan_of(with_traits(from_array(stretch * as_numbers(COUNTS).T), TRAITS, GROUP))
    assert scan.cell_scores(MARGIN) / TRAIT_UNIT == pytest.approx(MARGINS, abs=1e-5)
    assert np.ravel(scan.sums([(3, 1)]))[:2] / TRAIT_UNIT == pytest.approx(SUMS[1, 3, :2], abs=1e-6)


def test_one_read_gives_the_scores_the_digests_and_the_checkpoint(small_tasks, reads, tmp_path):
    digests = Digests()

    def scan():
        folder = CheckpointFolder(str(tmp_path / "kept"), options="", data=str)
        return scan_of(COHORT, digests=digests, checkpoints=Checkpoints(folder))

    scores = scan().cell_scores(MARGIN)
    hashed, digests.found = digests.found, None
    assert np.array_equal(scan().cell_scores(MARGIN), scores)
    assert reads == list(range(40))
    assert digests.found == hashed == list(COHORT.piece_digests(Job()))
    assert not np.array_equal(scan().cell_scores(Margin(2.0, 1.5)), scores)


def test_the_overview_has_the_exact_top_every_peak_and_every_count():
    tested = [(row, trait) for row in SCANNED for trait in (0, 1) if SUMS[trait, row, 1]]
    z = {(row, t): SUMS[t, row, 0] / np.sqrt(SUMS[t, row, 1]) for row, t in tested}
    top, points, counts = overview(scan_of(COHORT), 6)
    expected = sorted(z, key=lambda pair: -abs(z[pair]))[:6]
    assert list(zip(top.features, top.traits, strict=True)) == expected
    assert top.z == pytest.approx([z[pair] for pair in expected])
    assert top.tau == pytest.approx([SUMS[trait, row, 0] / 30 for row, trait in expected])
    assert sorted(zip(points.features, points.traits, strict=True)) == tested
    bins = np.repeat(np.arange(counts.shape[1]), counts[1])
    assert (bins + 0.5) * Z_STEP == pytest.approx(
        sorted(abs(z[row, 1]) for row, t in z if t == 1 and SUMS[1, row, 1] >= 1.5), abs=0.0051
    )


def test_many_variants_are_thinned_to_few_points(monkeypatch):
    monkeypatch.setattr("dpdask.scan.traits.overview._STRETCHES", 4)
    counts = np.random.default_rng(1).integers(0, 3, (3000, 30))
    top, points, binned = overview(scan_of(with_traits(genotypes(counts), TRAITS[0])), 1)
    assert len(points.z) < 300 < binned.sum() == 3000
    assert np.abs(points.z).max() == abs(top.z[0])
