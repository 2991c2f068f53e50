"""`missing_calls="reference"` counts a missing call as 0, however the calls are held."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.io.shards.test_joined import KINDS, shards
from tests.io.writers import Cohort, write_bed, write_vcf
from tests.support import read

COHORT = Cohort.of(support.genotypes(21, 30, missing=0.3))
FILLED = np.nan_to_num(COHORT.table)


def top(data, **options):
    return [pair.value for pair in dpdask.inspect(data, **options).top]


@pytest.mark.parametrize("kind", KINDS)
def test_every_format(tmp_path, kind):
    path = KINDS[kind](tmp_path / "a", COHORT)
    assert_array_equal(read(path, missing_calls="reference")[0], FILLED)
    assert top(path, missing_calls="reference") == top(FILLED) != top(path)


def test_several_files(tmp_path):
    paths = shards(tmp_path, ["vcf", "bed", "pgen"])
    assert_array_equal(read(paths, missing_calls="reference")[0], np.nan_to_num(read(paths)[0]))


def test_an_array_of_calls():
    allel = pytest.importorskip("allel")
    calls = allel.GenotypeArray([[[0, 1], [-1, -1], [1, 1], [1, -1]]] * 2)
    values, *_ = read(calls, missing_calls="reference", half_calls="missing")
    assert_array_equal(values[:, 0], [1, 0, 2, 0])


def test_the_list_says_which_allele_of_a_bim_is_the_references(tmp_path):
    turned = tuple((*site[:3], "G", "A") for site in COHORT.sites)
    bed = write_bed(tmp_path / "a", Cohort(2 - COHORT.table, COHORT.people, turned))
    listed = [f"22:{site[1]}:A:G" for site in COHORT.sites]
    assert_array_equal(read(bed, variants=listed, missing_calls="reference")[0], FILLED)


def test_an_entry_whose_alt_is_a_vcfs_ref_is_refused(tmp_path):
    vcf = write_vcf(tmp_path / "a", COHORT)
    assert_array_equal(read(vcf, variants=["22:100:G:A"])[0][:, 0], 2 - COHORT.table[:, 0])
    with pytest.raises(dpdask.DpdaskError, match=r"item 1: '22:100:G:A' counts the REF.*drop that"):
        read(vcf, variants=["22:100:G:A"], missing_calls="reference")


def test_where_it_would_do_nothing_it_is_refused(tmp_path):
    vcf = write_vcf(tmp_path / "a", COHORT)
    with pytest.raises(dpdask.DpdaskError, match="--missing-calls applies to genotype calls"):
        read(COHORT.table, missing_calls="reference")
    with pytest.raises(dpdask.DpdaskError, match="missing_calls"):
        read(vcf, missing_calls="ref")
    with pytest.raises(dpdask.DpdaskError, match="--missing-calls is given when the store is read"):
        dpdask.convert(vcf, tmp_path / "a.zarr", missing_calls="reference")
