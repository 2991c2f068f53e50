"""A scan against traits that is killed resumes, to the same release and for the same data alone."""

import json
import os
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import dpdask
from dpdask.compute import checkpoints
from dpdask.inference.traits import adjusting
from dpdask.io.data import chunking, dataset, excerpts
from dpdask.scan.traits import derived, scan
from dpdask.scan.traits.reading import TraitReader
from tests import support
from tests.forks import Fork
from tests.io.writers import Cohort, write_bed

pytestmark = pytest.mark.filterwarnings("ignore::dpdask.DpdaskWarning")

N, VARIANTS, RANDOM = 200, 40, np.random.default_rng(0)
SITES = tuple(("1", 300_000 * at + 7, f"rs{at}", "A", "G") for at in range(VARIANTS))
COHORT = replace(Cohort.of(RANDOM.binomial(2, 0.4, (N, VARIANTS)).astype(float)), sites=SITES)
PEOPLE = pd.DataFrame(
    {
        "IID": COHORT.people,
        "LDL": (RANDOM.normal(size=N) / 9 + COHORT.table[:, [2, 38]].sum(axis=1)).round(3),
        "site": [None, *RANDOM.choice(["A", "B"], N - 1)],
        "sex": RANDOM.choice(["F", "M"], N),
        "age": RANDOM.integers(40, 70, N),
    }
)
COMMAND = "associate cohort.bed --phenotypes people.tsv --trait LDL --strata site --rho 50 --json"
SEEDED, CHARGED, WORK = ("--seed", 1), ("--ledger", "a.sqlite"), ("--work-dir", "work")
ADJUSTED = ("--covariates", "age", "--match", "sex")


class Killed(BaseException):
    pass


def write(cohort=COHORT, people=PEOPLE):
    write_bed(Path("cohort"), cohort)
    people.to_csv("people.tsv", sep="\t", index=False, na_rep="NA")


def write_score(last_weight):
    weights = [*range(2, VARIANTS + 1), last_weight]
    Path("pgs.txt").write_text("".join(f"rs{at} G {each}\n" for at, each in enumerate(weights)))


def with_another_call(variant):
    table = COHORT.table.copy()
    table[-1, variant] = (table[-1, variant] + 1) % 3
    return replace(COHORT, table=table)


def with_another_site(*site):
    return replace(COHORT, sites=(*SITES[:-1], site))


def with_another(column, value):
    return PEOPLE.assign(**{column: [*PEOPLE[column][:-1], value]})


def saved():
    return sorted(Path("work").glob("dpdask-checkpoints/*.*"))


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """Parts of four variants, each of which is saved."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(checkpoints, "_WORK_A_SAVE", 0)
    monkeypatch.setattr(chunking, "_MAX_CHUNK_LENGTH", 4)
    monkeypatch.setattr(dataset, "_DIGEST_VALUES", 4 * N)
    monkeypatch.setattr(scan, "WIDTH", 4)
    monkeypatch.setattr(scan, "_THREAD_TASK_SECONDS", 0)
    monkeypatch.setattr(scan, "_CLUSTER_TASK_SECONDS", 0)
    monkeypatch.setattr(derived, "_MOST_ALLELES_A_PART", 4)
    write()
    write_score(1)
    Path("genes.txt").write_text("".join(f"G{n} 1 {n + 1} rs{n},rs{n + 20}\n" for n in range(20)))
    dpdask.Ledger.create("a.sqlite", rho=200, delta=1e-6)


@pytest.fixture(scope="module")
def client():
    settings = {"processes": False, "dashboard_address": None, "set_as_default": False}
    with Client(n_workers=2, threads_per_worker=1, **settings) as ours:
        yield ours


@pytest.fixture
def run(cli, monkeypatch):
    """Runs the command. Its result lists what was `scanned` and `summed`, and counts `hashed`."""

    def run(*flags, killed_at=None, in_sums=False, command=COMMAND):
        scanned, summed, hashed = [], [], []
        read, sums, add = TraitReader.read, derived.copy_sums, excerpts.Fingerprint._add

        def summing(alleles, *more):
            if in_sums and killed_at in alleles.features:
                raise Killed
            summed.extend(alleles.features.tolist())
            return sums(alleles, *more)

        def reading(self, excerpt, *more):
            if more and killed_at in excerpt.features:
                raise Killed
            scanned.extend(excerpt.features.tolist() if more else ())
            return read(self, excerpt, *more)

        with monkeypatch.context() as patch:
            patch.setattr(TraitReader, "read", reading)
            patch.setattr(derived, "copy_sums", summing)
            patch.setattr(excerpts.Fingerprint, "_add", lambda *a: hashed.extend(a[1]) or add(*a))
            if killed_at is not None:
                with pytest.raises(Killed):
                    cli(*command.split(), *flags)
                return None
            result = cli(*command.split(), *flags)
        result.scanned, result.summed, result.hashed = scanned, summed, len(hashed)
        return result

    return run


@pytest.mark.parametrize("more", [(), ADJUSTED], ids=["plain", "adjusted"])
def test_after_a_kill_only_the_rest_is_scanned_and_the_release_is_the_same(run, more):
    def prepare():
        def reading(self, excerpt, *more, read=TraitReader.read):
            if 34 in excerpt.features:
                os.kill(os.getpid(), signal.SIGKILL)
            return read(self, excerpt, *more)

        TraitReader.read = reading

    whole = run(*SEEDED, *more)
    assert {"rs2", "rs38"} <= {each["variant"] for each in json.loads(whole.out)["findings"]}
    with Fork(*COMMAND.split(), *SEEDED, *WORK, *more, prepare=prepare) as fork:
        assert fork.wait().status == -signal.SIGKILL
    assert not any(path.stat().st_mode & 0o077 for path in (*saved(), saved()[0].parent))
    resumed = run(*SEEDED, *WORK, *more)
    assert (resumed.out, resumed.scanned, resumed.hashed) == (whole.out, [*range(32, 40)], 0)
    assert not list(Path("work").iterdir())


def test_parts_may_be_cut_anew_after_each_kill_and_listed_in_any_order(run, monkeypatch):
    listed = RANDOM.permutation([f"1:{site[1]}:A:G" for site in SITES] + ["1:5:A:G"])
    flags = *SEEDED, "--variants", support.write(Path("list.txt"), "\n".join(listed))
    whole = run(*flags)
    for width, at in ((4, 10), (7, 30)):
        monkeypatch.setattr(scan, "WIDTH", width)
        run(*flags, *WORK, killed_at=whole.scanned[at])
    monkeypatch.setattr(scan, "WIDTH", 5)
    resumed = run(*flags, *WORK)
    assert (resumed.out, resumed.scanned) == (whole.out, whole.scanned[29:])


@pytest.mark.parametrize("more", [{}, {"covariate_scores": "pgs.txt"}])
def test_workers_resume_what_threads_began_and_the_reverse(client, monkeypatch, more):
    def write_once(self, name, arrays, *, now, real=checkpoints.CheckpointFolder.write):
        real(self, name, arrays, now=now)
        raise Killed

    asked = {"phenotypes": "people.tsv", "trait": "LDL", "rho": 50, "seed": 1, **more}
    for runs_on in (None, client, None, client):
        with monkeypatch.context() as patch:
            patch.setattr(checkpoints.CheckpointFolder, "write", write_once)
            with pytest.raises(Killed):
                dpdask.associate("cohort.bed", **asked, work_dir="work", client=runs_on)
    resumed = dpdask.associate("cohort.bed", **asked, work_dir="work")
    assert resumed == dpdask.associate("cohort.bed", **asked)


@pytest.mark.parametrize(("first", "hashed"), [(CHARGED, 8), ((), 40)])
def test_a_resumed_run_is_charged_under_the_hash_of_a_whole_one(run, first, hashed):
    run(*first, *WORK, killed_at=34)
    resumed = run(*CHARGED, *WORK)
    assert (resumed.scanned, resumed.hashed) == ([*range(32, 40)], hashed)
    repeat = run(*CHARGED)
    assert (repeat.out, repeat.scanned, repeat.hashed) == (resumed.out, [], 40)


def test_a_hash_that_a_ledger_needs_before_the_scan_is_not_taken_again(run):
    flags = *CHARGED, "--data-version", "freeze"
    run(*flags, "--max-pairs", 1)
    run(*flags, *WORK, killed_at=34)
    assert run(*flags, *WORK, "--dry-run").hashed == 0
    assert run(*flags, *WORK, "--max-pairs", 1).hashed == 40  # a repeat of another question
    resumed = run(*flags, *WORK)
    assert (resumed.scanned, resumed.hashed) == ([*range(32, 40)], 0)
    assert run(*flags, *WORK, "--dry-run").hashed == 40
    assert (run(*flags, *WORK).out, saved()) == (resumed.out, [])
    write(with_another_call(0))
    support.assert_refused(run(*flags, *WORK), "values differ")
    assert not saved()


LOOKUP = COMMAND.replace("associate", "lookup") + " --scores pgs.txt"
ADJUSTED_BY_SCORE = f"{COMMAND} --region 1:1-6000000 --covariate-scores pgs.txt"


@pytest.mark.parametrize("command", [LOOKUP, ADJUSTED_BY_SCORE], ids=["feature", "covariate"])
def test_a_scores_sums_are_resumed_for_the_same_calls_and_weights_alone(run, command):
    run = partial(run, *SEEDED, command=command)
    run(*WORK, killed_at=34, in_sums=True)
    for cohort, weight in ((with_another_call(31), 1), (COHORT, 2)):
        write(cohort)
        write_score(weight)
        support.assert_refused(run(*WORK), "made from other data")
    write_score(1)
    resumed = run(*WORK)
    assert (resumed.out, resumed.summed) == (run().out, [*range(32, 40)])


@pytest.mark.parametrize(("cohort", "first"), [(COHORT, 16), (with_another_call(30), 0)])
def test_a_scan_is_never_joined_to_other_covariate_scores(run, cohort, first):
    run(*WORK, killed_at=17, command=ADJUSTED_BY_SCORE)
    next(path for path in saved()[:-1] if np.load(path)["arr_0"].shape == (1, N)).unlink()
    write(cohort)
    assert run(*WORK, command=ADJUSTED_BY_SCORE).scanned == [*range(first, 20)]


def test_a_scan_of_sets_is_resumed_for_the_same_calls_alone(run):
    run = partial(run, *SEEDED, "--sets", "genes.txt")
    run(*WORK, killed_at=17)
    write(with_another_call(35))
    support.assert_refused(run(*WORK), "made from other data")
    write()
    resumed = run(*WORK)
    assert (resumed.out, resumed.scanned) == (run().out, [*range(16, 20)])
    assert resumed.summed[:8] == [*range(16, 20), *range(36, 40)]


CHANGES = {
    "the first variant's call": {"cohort": with_another_call(0)},
    "the last finished variant's call": {"cohort": with_another_call(31)},
    "a name": {"cohort": with_another_site(*SITES[-1][:2], "rs99", "A", "G")},
    "a place": {"cohort": with_another_site("2", *SITES[-1][1:])},
    "a trait": {"people": with_another("LDL", 9.0)},
    "a covariate": {"people": with_another("age", 99)},
    "a private label": {"people": with_another("sex", "X")},
    "a group": {"people": with_another("site", "AB"[PEOPLE.site.iloc[-1] == "A"])},
    "whose calls are whose": {"cohort": replace(COHORT, people=COHORT.people[::-1])},
}


@pytest.mark.parametrize("change", CHANGES)
def test_changed_data_are_refused_and_the_checkpoints_stay(run, change):
    run(*CHARGED, *WORK, *ADJUSTED, killed_at=34)
    write(**CHANGES[change])
    support.assert_refused(run(*CHARGED, *WORK, *ADJUSTED), "these checkpoints were made")
    assert not dpdask.Ledger("a.sqlite").entries
    write()
    assert run(*CHARGED, *WORK, *ADJUSTED).scanned == [*range(32, 40)]


def test_a_change_in_what_was_not_yet_read_gives_the_release_of_the_new_data(run):
    run(*SEEDED, *WORK, killed_at=34)
    write(with_another_call(38))
    assert run(*SEEDED, *WORK).out == run(*SEEDED).out


@pytest.mark.parametrize(("lost", "first"), [("fit", 0), ("scan", 0), ("manifest", 0), ("", 32)])
def test_a_part_of_a_scan_is_resumed_with_its_own_fit_alone(run, monkeypatch, lost, first):
    run(*WORK, *ADJUSTED, killed_at=34)
    *arrays, manifest = saved()
    kept = {"fit" if np.load(path)["arr_0"].ndim == 1 else "scan": path for path in arrays}
    fits, fit = [], adjusting.fit_scores
    monkeypatch.setattr(adjusting, "fit_scores", lambda *given: fits.append(1) or fit(*given))
    if lost:
        (kept | {"manifest": manifest})[lost].unlink()
    assert run(*WORK, *ADJUSTED).scanned == [*range(first, 40)]
    assert len(fits) == (lost in ("fit", "manifest"))


def test_a_damaged_file_is_named_and_can_be_deleted(run):
    run(*SEEDED, *WORK, killed_at=34)
    path = saved()[0]
    path.write_bytes(path.read_bytes()[:-9])
    support.assert_refused(run(*SEEDED, *WORK), f"{path.name}: this checkpoint is damaged")
    path.unlink()
    assert run(*SEEDED, *WORK).out == run(*SEEDED).out


def test_no_damaged_byte_gives_other_arrays():
    kept = checkpoints.Checkpoints(checkpoints.CheckpointFolder("kept", options="", data=str))
    kept.save("step", arrays := [np.arange(3), np.arange(2)])
    (path,) = Path("kept").glob("*.npz")
    sound = path.read_bytes()
    for at in range(len(sound)):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x41]) + sound[at + 1 :])
        try:
            assert list(map(list, kept.load("step"))) == list(map(list, arrays))
        except dpdask.DpdaskError as error:
            assert "damaged" in str(error)
