"""What another tool's VCF Zarr says, or leaves unsaid, about its alleles and people."""

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import dpdask
from dpdask.io.stores.foreign import open_foreign_store
from tests import support
from tests.io.writers import Cohort, write_bed, write_vcf, zip_as_anothers
from tests.support import read, write

COHORT = Cohort.of(support.genotypes(13, 5, missing=0.1))


@pytest.fixture
def from_bed(tmp_path):
    plink = pytest.importorskip("bio2zarr.plink")
    write_bed(tmp_path / "a", COHORT)
    plink.convert(str(tmp_path / "a"), store := tmp_path / "a.vcz")
    return store


def test_a_store_made_from_a_bed_states_its_order_of_alleles(from_bed):
    COHORT.assert_is(from_bed)
    release = dpdask.relevance_test(from_bed, threshold=0.3, rho=1, method="gumbel")
    assert "the allele order of the store" in release.to_json()


@pytest.mark.parametrize("provisional", [False, True])
def test_a_store_made_from_a_vcf_does_so_if_its_ref_is_provisional(tmp_path, provisional):
    bio2zarr = pytest.importorskip("bio2zarr.vcf")
    flag = '##INFO=<ID=PR,Number=0,Type=Flag,Description="Provisional reference allele">\n'
    vcf = write_vcf(tmp_path / "a", COHORT)
    write(vcf, vcf.read_text().replace("#CHROM", flag * provisional + "#CHROM"))
    bio2zarr.convert([vcf], theirs := tmp_path / "theirs.vcz")
    dpdask.convert(vcf, ours := tmp_path / "ours.zarr")
    for store in (theirs, zip_as_anothers(ours)):
        assert bool(open_foreign_store(str(store)).assumed) == provisional


def test_a_blank_id_is_nobody(from_bed, tmp_path):
    ids, kept = zarr.open(from_bed, mode="r+")["sample_id"], np.delete(np.arange(13), [0, 4, 12])
    ids[:] = np.where(np.isin(np.arange(13), kept), COHORT.people, "")
    dpdask.convert(from_bed, ours := tmp_path / "ours.zarr")
    for store in (from_bed, ours):
        values, _, people = read(store)
        assert people == [COHORT.people[person] for person in kept]
        assert_array_equal(values, COHORT.table[kept])
    ids[:] = np.full(13, "")
    with pytest.raises(dpdask.DpdaskError, match="every sample id is blank"):
        read(from_bed)


def test_marks_of_failed_calls_get_a_warning(from_bed):
    zarr.open(from_bed, mode="r+", use_consolidated=False).create_array("call_FT", data=np.ones(1))
    (from_bed / ".zmetadata").unlink(missing_ok=True)
    with pytest.warns(dpdask.DpdaskWarning, match="field FT is not read"):
        read(from_bed)
