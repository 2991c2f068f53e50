import shutil

import allel
import bio2zarr.vcf
import numpy as np
import pytest
import zarr

import dpdask
from tests import support
from tests.io.writers import Cohort, write_vcf, zip_as_anothers
from tests.support import read, write

COHORT = Cohort.of(support.genotypes(9, 20, missing=0.1))


@pytest.fixture
def store(tmp_path):
    dpdask.convert(write_vcf(tmp_path / "a", COHORT), path := tmp_path / "a.vcz")
    return path


@pytest.mark.parametrize("ours", [True, False])
def test_a_store_zipped_with_or_without_its_folder(store, ours):
    COHORT.assert_is(shutil.make_archive(store, "zip", store) if ours else zip_as_anothers(store))
    COHORT.assert_is(shutil.make_archive(store, "zip", store.parent, store.name))


def test_what_bio2zarr_writes(tmp_path):
    vcf = write_vcf(tmp_path / "a", COHORT)
    chunks = {"variants_chunk_size": 8, "samples_chunk_size": 4}
    bio2zarr.vcf.convert([vcf], path := tmp_path / "a.vcz.zip", **chunks)
    assert path.is_file()
    COHORT.assert_is(path)


def test_a_zipped_array(tmp_path):
    with zarr.storage.ZipStore(path := tmp_path / "a.zip", mode="w") as zipped:
        zarr.create_array(zipped, data=COHORT.table, chunks=(9, 4))
    np.testing.assert_equal(read(path)[0], COHORT.table)


def test_a_truncated_or_damaged_zip_is_refused(store, cli):
    whole = (path := zip_as_anothers(store)).read_bytes()
    write(path, whole[:-30])
    support.assert_refused(cli("inspect", path), r"a\.vcz\.zip: the zip file is truncated")
    at = whole.index(b"call_genotype/0.0.0") + 25
    write(path, whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    support.assert_refused(cli("inspect", path), r"a\.vcz\.zip: .*call_genotype.*is damaged")


def test_a_chunk_that_our_store_lost_before_it_was_zipped(store, cli):
    (store / "call_genotype/0.0.0").unlink()
    path = shutil.make_archive(store, "zip", store)
    support.assert_refused(cli("inspect", path), r"call_genotype/0\.0\.0: this chunk is missing")


def test_half_calls_of_another_tool_can_count_as_haploid():
    calls = allel.GenotypeArray([[[0, -1], [-1, 1], [1, 1], [-1, -1]]])
    np.testing.assert_equal(read(calls, half_calls="haploid")[0].T, [[0, 2, 2, np.nan]])
    np.testing.assert_equal(read(calls, half_calls="missing")[0].T, [[np.nan, np.nan, 2, np.nan]])
