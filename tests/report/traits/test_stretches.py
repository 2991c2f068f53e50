"""The scanned stretches, and the axis that draws them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from dpdask.io.data.places import Places
from dpdask.releases.traits.records import Stretch
from dpdask.report.traits.genome_axis import GenomeAxis
from dpdask.scan.traits.stretches import occupied

WINDOWS = [(16_000_000, 16_500_000), (30_000_000, 30_400_000), (45_000_000, 45_500_000)]


@pytest.mark.parametrize("batches", [1, 7])
def test_distant_windows_stay_apart_in_any_order_and_batches(batches):
    at = np.concatenate([np.arange(start, end + 1, 5000) for start, end in WINDOWS])
    whole = np.delete(np.arange(0, 10**8 + 1, 50_000), [7, 8, 9])  # a gap too small to show
    contig = np.repeat([0, 1, 2], [len(at), len(whole), 1])
    position = np.concatenate([at, whole, [5]])
    parts = np.array_split(np.random.default_rng(0).permutation(len(contig)), batches)
    found = occupied((Places(["22", "1", "X"], contig[p], position[p]) for p in parts), "X".__ne__)
    assert sorted(found) == [("1", 0, 10**8), *(("22", *each) for each in WINDOWS)]


@pytest.mark.parametrize("count", [1000, 200_000])
def test_any_list_has_few_stretches_and_they_hold_all_of_it(count):
    rng = np.random.default_rng(0)
    contig, position = rng.integers(22, size=count), rng.integers(2 * 10**8, size=count)
    found = occupied([Places(list(map(str, range(22))), contig, position)], bool)
    held = sum(((contig == int(c)) & (a <= position) & (position <= b)).sum() for c, a, b in found)
    assert (len(found), held) == (122 if count == 1000 else 22, count)


def test_a_chromosome_with_a_centromere_keeps_its_scale_of_positions():
    arms = [
        Stretch(chrom="1", start=0, end=122 * 10**6),
        Stretch(chrom="1", start=143 * 10**6, end=248 * 10**6),
    ]
    (axis := GenomeAxis(arms)).draw(axes := Figure().subplots(), 7)
    assert [label.get_text() for label in axes.get_xticklabels()] == [
        "0",
        "50",
        "100",
        "150",
        "200",
    ]
    assert axes.get_xticks() == pytest.approx(axis.x("1", 5e7 * np.arange(5)))


def test_the_axis_gives_its_room_to_the_stretches_and_names_them():
    axis = GenomeAxis(Stretch(chrom="chr22", start=start, end=end) for start, end in WINDOWS)
    axis.draw(axes := Figure().subplots(), 7)
    ends = axis.x("22", WINDOWS) / axes.get_xlim()[1]
    assert (np.diff(ends.ravel()) > 0.02).all() and np.diff(ends).sum() > 0.7
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["22: 16.0–16.5", "22: 30.0–30.4", "22: 45.0–45.5"]
