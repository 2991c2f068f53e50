"""What was released keeps working. `pin.py` wrote each folder here, with the release it pins."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

import dpdask
from tests import support
from tests.released import pin

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def released(request, tmp_path, monkeypatch):
    """A copy of one release's folder, as the working directory."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "released"))
    return load("commands.json")


def load(path):
    return json.loads(Path(path).read_text())


def assert_holds(now, then, place=""):
    """Everything in `then` is still there. Later releases may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{place}.{name}"
            assert_holds(now[name], value, f"{place}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for ours, theirs in zip(now, then, strict=True):
            assert_holds(ours, theirs, place)
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), place


def assert_same_release(now, then):
    """The split test has gained a term for small samples, which can only make it more cautious."""
    if then["method"] == "split":
        for ours, theirs in zip(now["pvalue_curve"], then.pop("pvalue_curve"), strict=True):
            assert ours["pvalue"] >= theirs["pvalue"] * (1 - 1e-9)
        assert now["pvalue"] >= then.pop("pvalue") * (1 - 1e-9)
        assert now["lower_bound"] <= then.pop("lower_bound") + 1e-9
        assert now["reject"] <= then.pop("reject")
    assert_holds(now, then)


def test_every_name_keyword_default_attribute_and_flag_is_still_there(released):
    then, now = load("surface.json"), json.loads(json.dumps(pin.surface()))
    assert set(then["names"]) <= set(now["names"])
    assert_holds(now["keywords"], then["keywords"])
    for function, keywords in then["keywords"].items():
        positional = [name for name, facts in keywords.items() if facts["positional"]]
        assert list(now["keywords"][function])[: len(positional)] == positional
    for kind in ("attributes", "flags"):
        for name, listed in then[kind].items():
            assert set(listed) <= set(now[kind][name]), name


def test_seeded_commands_give_the_same_fields_and_values(released, cli):
    for name, command in released["releases"].items():
        now = json.loads(cli(*command.split(), "--json").out)
        assert_same_release(now, load(f"releases/{name}.json"))
    exact = load("inspection.json")
    del exact["pairs_computed"]  # better pruning lowers it
    assert_holds(json.loads(cli("inspect", "cohort.vcf", "--json").out), exact)


def test_stores_open_whole(released):
    table = {"id_column": "id", "ignore_columns": "group"}
    for store, source, options in (
        ("cohort.zarr", "cohort.vcf", {}),
        ("table.zarr", "table.csv", table),
    ):
        np.testing.assert_equal(support.read(store), support.read(source, **options))
    np.testing.assert_equal(
        support.read("table.zarr", where="group=b"),
        support.read("table.csv", id_column="id", where="group=b"),
    )
    assert zarr.open("cohort.zarr", mode="r")["variant_position"][-1] == 26_000
    assert dpdask.inspect("cohort.zarr", region="22:100-900").n_features == 9


def test_releases_open_whole(released, cli):
    paths = sorted(Path("releases").iterdir())
    for path in paths:
        release = dpdask.load_release(path)
        assert (release.to_dict(), release.to_json()) == (load(path), path.read_text())
    assert cli("report", *paths).status == 0


def test_the_ledger_opens_whole_and_its_entries_are_free_repeats(released, cli):
    for name, command in released["charged"].items():
        again = cli(*command.split(), "--ledger", "ledger.sqlite", "--json")
        assert again.out == Path(f"charged/{name}.json").read_text(), name
    planned = {path: path.read_text() for path in Path("planned").iterdir()}
    shutil.rmtree("planned")
    assert cli("run", "plan.toml").status == 0
    assert {path: path.read_text() for path in Path("planned").iterdir()} == planned
    assert_holds(json.loads(cli("budget", "ledger.sqlite", "--json").out), load("budget.json"))


def test_a_run_resumes_from_the_checkpoints(released, cli, monkeypatch):
    from dpdask.compute.checkpoints import Checkpoints

    found, sound = [], Checkpoints.load
    monkeypatch.setattr(
        Checkpoints, "load", lambda *arguments: found.append(sound(*arguments)) or found[-1]
    )
    shutil.copytree("checkpoints", "work/dpdask-checkpoints")
    resumed = cli(*released["resumed"].split(), "--json")
    assert_same_release(json.loads(resumed.out), load("releases/split.json"))
    assert sum(saved is not None for saved in found) == len(list(Path("checkpoints").glob("*.npz")))


def test_the_simulation_has_the_same_columns_and_values(released, cli):
    assert cli(*released["simulation"].split(), "--output", "now.csv").status == 0
    now, then = (
        list(csv.DictReader(Path(name).read_text().splitlines()))
        for name in ("now.csv", "simulation.csv")
    )
    assert_holds(now, then)
