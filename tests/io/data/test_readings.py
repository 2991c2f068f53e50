"""An input that changes while it is in use stops the analysis, and an unchanged one never does."""

import os
import pickle
import shutil
from functools import partial

import fsspec
import numpy as np
import pytest
import zarr

import dpdask
from dpdask.compute import cluster
from dpdask.compute.job import Job
from dpdask.compute.receipts import Parcel
from dpdask.errors import DpdaskError
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.readings import Readings, checksums_of
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.scan.pairs.base import Scan
from dpdask.scan.traits.scan import TraitScan
from tests import support
from tests.io.writers import WRITERS, Cohort, zip_as_anothers

N, D = 120, 8
CHANGED = "changed while it was being read"
FIRST = Cohort.of(np.random.default_rng(0).integers(0, 3, (N, D)).astype(float))
FIRST.table[:, 5] = FIRST.table[:, 1]
SECOND = Cohort.of(np.roll(FIRST.table, 1, axis=0))  # as large in any format, and as correlated
EVERY = np.arange(D)


def store(stem, cohort):
    dpdask.convert(WRITERS["bed"](stem, cohort), path := stem.with_suffix(".zarr"))
    return path


def foreign_store(stem, cohort):
    zip_as_anothers(path := store(stem, cohort))
    return path


def npy(stem, cohort):
    np.save(path := stem.with_suffix(".npy"), cohort.table + 0.25)
    return path


def two_files(stem, cohort):
    WRITERS["pgen"](stem.with_name("part1"), FIRST.variants(0, 4))
    WRITERS["bed"](stem.with_name("part2"), cohort.variants(4, D))
    return support.write(stem.with_suffix(".txt"), "part1.pgen\npart2.bed\n")


FORMATS = {name: WRITERS[name] for name in ("bed", "pgen", "bgen")} | {
    "store": store,
    "foreign store": foreign_store,
    "zip": lambda stem, cohort: zip_as_anothers(store(stem, cohort)),
    "npy": npy,
    "two files": two_files,
}


def overwrite(new, old):
    """In place, and with the old file's times."""
    status = old.stat()
    with old.open("r+b") as file:
        file.truncate(file.write(new.read_bytes()))
    os.utime(old, ns=(status.st_atime_ns, status.st_mtime_ns))


def prepared(folder, writer, how=overwrite, second=SECOND):
    """An input, and the function that changes it."""
    for name in ("old", "new"):
        (folder / name).mkdir()
    path, _ = writer(folder / "old" / "data", FIRST), writer(folder / "new" / "data", second)

    def change():
        for new in support.snapshot(folder / "new"):
            how(new, folder / "old" / new.relative_to(folder / "new"))

    return path, change


def opened(job, data, **options):
    return Inputs(job).open(data, InputOptions(**options))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with cluster.local_client(
        1, memory_limit=None, folder=str(tmp_path_factory.mktemp("d"))
    ) as ours:
        yield ours


@pytest.mark.parametrize("how", [overwrite, os.replace])
@pytest.mark.parametrize("kind", FORMATS)
def test_no_later_read_gives_other_values(tmp_path, kind, how):
    path, change = prepared(tmp_path, FORMATS[kind], how)
    with Job() as job:
        dataset = opened(job, path)
        list(dataset.piece_digests(job))
        dataset.values(EVERY)
        change()
        opened(job, WRITERS["pgen"](tmp_path / "other", FIRST)).values(EVERY[::7])  # closes it
        with pytest.raises(DpdaskError, match=CHANGED):
            dataset.values(EVERY[[5]])


@pytest.mark.parametrize("kind", FORMATS)
def test_a_copy_of_the_same_values_may_take_its_place(tmp_path, kind):
    path, change = prepared(tmp_path, FORMATS[kind], os.replace, FIRST)
    with Job() as job:
        dataset = opened(job, path)
        digests = list(dataset.piece_digests(job))
        change()
        assert list(dataset.piece_digests(job)) == digests
        assert dataset.values(EVERY).shape == (D, N)


def test_a_file_that_is_rewritten_during_the_first_read_is_noticed(tmp_path):
    path, change = prepared(tmp_path, WRITERS["bed"], shutil.copyfile)
    os.utime(path, (0, 0))
    with Job() as job:
        (dataset := opened(job, path)).values(EVERY[:4])
        change()
        with pytest.raises(DpdaskError, match=f"data.bed: {CHANGED}: it was modified"):
            dataset.values(EVERY[4:])


@pytest.mark.parametrize("kind", ["bed", "pgen", "bgen", "npy"])
def test_a_file_of_another_shape_gets_a_clear_error(tmp_path, kind):
    larger = Cohort.of(np.tile(SECOND.table, (9, 1))[:, :3])
    path, change = prepared(tmp_path, FORMATS[kind], overwrite, larger)
    with Job() as job:
        dataset = opened(job, path)
        change()
        with pytest.raises(DpdaskError, match=r"old/data\."):
            dataset.values(EVERY)


def test_a_remote_store_is_guarded_too(tmp_path):
    path, change = prepared(tmp_path, foreign_store)
    upload = partial(fsspec.filesystem("memory").put, f"{path}/", "/guarded.zarr", recursive=True)
    upload()
    with Job() as job:
        (dataset := opened(job, "memory://guarded.zarr")).values(EVERY)
        change(), upload()
        with pytest.raises(DpdaskError, match=CHANGED):
            dataset.values(EVERY)


def test_one_value_of_an_array_in_memory():
    with Job() as job:
        (dataset := opened(job, table := FIRST.table + 0.25)).values(EVERY)
        table[7, 2] += 1e-12
        with pytest.raises(DpdaskError, match=f"the array: {CHANGED}: feature 3 no longer"):
            dataset.values(EVERY)


@pytest.mark.parametrize(("array", "value"), [("variant_id", "rsX"), ("variant_position", 1)])
def test_names_and_places_are_those_that_were_opened(tmp_path, array, value):
    with Job() as job:
        dataset = opened(job, path := foreign_store(tmp_path / "data", FIRST))
        zarr.open(path, mode="r+")[array][2:3] = np.array([value])
        with pytest.raises(DpdaskError, match=f"{CHANGED}: its variants no longer"):
            dataset.names(EVERY), dataset.places()


def test_listed_alleles_are_compared_with_the_same_alleles(tmp_path):
    path, change = prepared(tmp_path, WRITERS["bed"])
    variants = support.write(tmp_path / "list.txt", "22:100:G:A\n22:200:A:G\n")
    with Job() as job:
        dataset = opened(job, path, variants=variants)
        list(dataset.piece_digests(job))
        assert dataset.alleles and (dataset.values(EVERY[:1]) == 2 - FIRST.table[:, 0]).all()
        change()
        with pytest.raises(DpdaskError, match=CHANGED):
            dataset.values(EVERY[:1])


ANALYSES = {
    "test": partial(dpdask.relevance_test, threshold=0.2, method="gap"),
    "locate": partial(dpdask.locate, threshold=0.2),
    "discover": partial(dpdask.discover, threshold=0.2, max_pairs=1),
    "discover on counts": partial(dpdask.discover, threshold=0.2, max_pairs=1, measure="r2"),
    "associate": partial(dpdask.associate, trait="y", max_pairs=2),
}


@pytest.mark.parametrize("on_workers", [False, True])
@pytest.mark.parametrize("name", ANALYSES)
def test_nothing_is_spent_and_the_checkpoints_stay_sound(
    tmp_path, monkeypatch, request, name, on_workers
):
    writer = npy if name == "discover on counts" else WRITERS["bed"]
    path, change = prepared(tmp_path, writer)
    options = {"rho": 50, "seed": 1}
    if name == "associate":
        rows = "".join(f"s{at} {y}\n" for at, y in enumerate(FIRST.table[:, 1]))
        options["phenotypes"] = support.write(tmp_path / "traits.txt", f"IID y\n{rows}")
    analyse, original = partial(ANALYSES[name], path, **options), path.read_bytes()
    expected = analyse()
    analyse = partial(analyse, client=request.getfixturevalue("client") if on_workers else None)

    owner, step = (TraitScan, "cell_scores") if name == "associate" else (Scan, "_run")
    scan = getattr(owner, step)
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, lambda *given: (scan(*given), change())[0])
        if name == "locate":  # which reads nothing after its scan, unless for a hash
            assert analyse() == expected
        else:
            with pytest.raises(DpdaskError, match=CHANGED):
                analyse(work_dir=tmp_path / "work")
        path.write_bytes(original)
        ledger = dpdask.Ledger.create(tmp_path / "ledger", rho=100)
        before = (tmp_path / "ledger").read_bytes()
        with pytest.raises(DpdaskError, match=CHANGED):  # here the hash may come after the scan
            analyse(ledger=ledger, seed=None)
        assert (tmp_path / "ledger").read_bytes() == before
    path.write_bytes(original)
    assert analyse(work_dir=tmp_path / "work") == expected


def test_no_checkpoint_is_saved_under_a_later_files_hash(tmp_path, monkeypatch):
    path, change = prepared(tmp_path, WRITERS["bed"])
    hashes = Dataset.piece_digests
    monkeypatch.setattr(Dataset, "piece_digests", lambda *given: change() or hashes(*given))
    with pytest.raises(DpdaskError, match=CHANGED):
        dpdask.locate(path, threshold=0.2, rho=1, work_dir=tmp_path / "work")
    assert not support.snapshot(tmp_path / "work")


def test_a_lookup_measures_what_was_hashed(tmp_path, monkeypatch):
    path, change = prepared(tmp_path, WRITERS["bed"])
    rows = "".join(f"s{at} {at}\n" for at in range(N))
    traits = support.write(tmp_path / "traits.txt", f"IID y\n{rows}")
    ledger = dpdask.Ledger.create(tmp_path / "ledger", rho=100)
    options = {"phenotypes": traits, "trait": "y", "ledger": ledger, "data_version": "1"}
    dpdask.lookup(path, variants=["22:100:A:G"], rho=1, **options)
    hashes = Dataset.piece_digests
    monkeypatch.setattr(Dataset, "piece_digests", lambda *a: ([*hashes(*a)], change())[0])
    with pytest.raises(DpdaskError, match=CHANGED):
        dpdask.lookup(path, variants=["22:100:A:G"], rho=2, **options)
    assert len(ledger.entries) == 1


def test_a_held_value_that_is_computed_again_must_read_the_same():
    table, marks = FIRST.table + 0.25, {}

    def through_a_second_held_value():
        with Job() as job:
            (excerpt,) = (dataset := opened(job, table)).excerpts(EVERY, D)
        sent = pickle.loads(pickle.dumps(excerpt))
        assert isinstance(dataset.readings, Readings) and not isinstance(sent.readings, Readings)
        held = Parcel.of(len, [Parcel.of(list, [sent.pieces()], "read")], "derived")
        return Parcel.of(abs, [held]).opened(marks)

    assert through_a_second_held_value() == through_a_second_held_value() == 1
    table[0, 0] += 1
    with pytest.raises(DpdaskError, match=CHANGED):
        through_a_second_held_value()


@pytest.mark.parametrize("width", [1, 7, 8, 13, 64, 203])
def test_every_bit_counts_in_a_checksum(width):
    row = np.random.default_rng(width).integers(0, 256, width, np.uint8)
    flips = np.packbits(np.eye(8 * width, dtype=bool), axis=1)
    checksums = checksums_of(np.vstack([row, row, row ^ flips]))
    assert checksums[0] == checksums[1] and len(set(checksums.tolist())) == 8 * width + 1
