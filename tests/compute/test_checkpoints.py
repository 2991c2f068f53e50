"""Whichever checkpoints are lost, a run's result is that of its own split."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import dpdask
from dpdask.compute.checkpoints import SPLIT, CheckpointFolder, Checkpoints
from dpdask.exact import CellFloor, Scoring
from dpdask.scan.pairs.base import Scan
from dpdask.scan.pairs.cells import Maximise
from dpdask.scan.pairs.folds import Draw, Members, Sample, Weigh
from dpdask.scan.pairs.summary import Summarise

# No pair stands out, so the best pair of one half is hardly ever that of another.
NOISE = np.random.default_rng(0).binomial(2, 0.4, (60, 300)).astype(float)
FORMAT_1 = Path(__file__).parents[1] / "released" / "v2"


def subsets(items):
    return itertools.chain.from_iterable(
        itertools.combinations(items, size) for size in range(len(items) + 1)
    )


@pytest.fixture
def splits(monkeypatch):
    """Keeps the checkpoints, draws another split at each run, and lists the parts used."""
    used, sound, seeds = [], Scan.split, itertools.count()

    def split(self, shuffle, size):
        used.append(sound(self, np.random.default_rng(next(seeds)).permutation, size))
        return used[-1]

    monkeypatch.setattr(Scan, "split", split)
    monkeypatch.setattr(Checkpoints, "discard", lambda self: None)
    return used


@pytest.mark.parametrize(
    ("analysis", "options"),
    [(dpdask.discover, {"max_pairs": 1}), (dpdask.relevance_test, {"method": "split"})],
)
def test_the_pair_is_chosen_on_the_first_part_whatever_is_lost(tmp_path, splits, analysis, options):
    def chosen(work):
        release = analysis(NOISE, threshold=0.1, rho=1e9, seed=1, work_dir=work, **options)
        a, b = release.pairs[0] if "method" in options else release.to_frame().iloc[0, :2]
        return [int(a), int(b)]

    chosen(tmp_path / "whole")
    saved = sorted(path.relative_to(tmp_path / "whole") for path in tmp_path.rglob("*.*"))
    assert 3 <= len(saved) <= 8
    for number, lost in enumerate(subsets(saved)):
        work = shutil.copytree(tmp_path / "whole", tmp_path / str(number))
        for path in lost:
            (work / path).unlink()
        pair = chosen(work)
        first = NOISE[splits[-1][0]]
        best, ours = (dpdask.inspect(each, top=1).top[0].value for each in (first, first[:, pair]))
        assert abs(ours) == abs(best), lost


def test_format_1_passes_are_given_up_for_good_with_their_split(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FORMAT_1, tmp_path / "released"))
    folder = shutil.copytree("checkpoints", "work/dpdask-checkpoints")
    old = {path.name for path in Path(folder).glob("*.npz")}
    split = Path(CheckpointFolder(folder + "x", options="", data=str)._own_file(SPLIT)).name
    Path(folder, split).unlink()
    read, sound = [], CheckpointFolder._read
    monkeypatch.setattr(
        CheckpointFolder, "_read", staticmethod(lambda url: read.append(url) or sound(url))
    )
    monkeypatch.setattr(Checkpoints, "discard", lambda self: None)
    command = json.loads(Path("commands.json").read_text())["resumed"].split()
    assert [cli(*command).status, cli(*command).status] == [0, 0]
    assert {Path(url).name for url in read} & old == {split}


def test_files_of_other_data_options_or_people_are_never_read(tmp_path):
    def checkpoints(data, options):
        folder = tmp_path / f"{data}{options}"
        return Checkpoints(CheckpointFolder(str(folder), options=options, data=lambda: data))

    ours = checkpoints("a", "x").among(np.array([0, 1]))
    ours.save("step", [np.ones(1)])
    for data, options, people in (("b", "x", [0, 1]), ("a", "y", [0, 1]), ("a", "x", [0, 2])):
        theirs = checkpoints(data, options)
        theirs.save("other step", [np.ones(1)])
        for path in (tmp_path / "ax").glob("*.npz"):
            Path(theirs.folder.url, path.name).write_bytes(path.read_bytes())
        assert theirs.among(np.array(people)).load("step") is None
    assert ours.load("step") == [np.ones(1)]


def test_the_names_of_steps_are_those_of_format_1():
    steps = {
        Scoring(5, 2, 1.0, 10): "Scale(n=5, order=2, bound=1.0, denominator=10, rounding=0)",
        Summarise(1, 10, 3): "Summarise(floor=1, denominator=10, top=3)",
        Summarise(1, 10, 3, 4): "Summarise(floor=1, denominator=10, top=3, level=4)",
        Sample(1, 2, 3): "Sample(level=1, size=2, salt=3)",
        Members(1, 2, 10): "Members(level=1, keys=range(20, 30))",
        Weigh(0.5, 2, 1.5): "Weigh(floor=0.5, maximum=2, scale=1.5)",
        Draw(10, 2, 3): "Draw(denominator=10, bins=2, cells=3)",
        Maximise(CellFloor(1, ((9, 2),)), None): (
            "Maximise(rule=CellFloor(least=1, ranks=((9, 2),)), width=None)"
        ),
    }
    assert [step.stored_name for step in steps] == list(steps.values())
