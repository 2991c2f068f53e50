"""BGEN files that leave the chromosome blank, with variants at the same positions."""

import warnings
from dataclasses import replace

import pytest

import dpdask
from dpdask.errors import DpdaskWarning
from tests import support
from tests.io.writers import Cohort, write_bgen, write_vcf
from tests.support import read

COHORT = Cohort.of(support.genotypes(13, 3))


def on(contig):
    sites = [(contig, position, ".", *alleles) for _, position, _, *alleles in COHORT.sites]
    return replace(COHORT, sites=sites)


def chromosomes(data, **options):
    return [name.partition(":")[0] for name in read(data, **options)[1]]


@pytest.fixture
def blank(tmp_path):
    return [write_bgen(tmp_path / name, on("")) for name in ("hap_chr21_v2", "ukb22438_cX_b0")]


def test_each_file_is_a_chromosome_of_its_own(blank):
    with pytest.warns(DpdaskWarning, match="name no chromosome.*--bgen-chromosome"):
        found = dpdask.inspect(blank, inter_chromosome=True)
    assert (found.n_features, found.n_pairs) == (6, 9)


def test_the_option_names_the_chromosome(blank, tmp_path):
    with warnings.catch_warnings(action="error"):
        assert chromosomes(blank, bgen_chromosome="from-name") == ["21"] * 3 + ["X"] * 3
        assert chromosomes(blank[0], bgen_chromosome=21, region="21:200-") == ["21"] * 2
        dpdask.convert(blank, store := tmp_path / "a.zarr", bgen_chromosome="from-name")
    assert chromosomes(store, region="X") == ["X"] * 3
    assert chromosomes(write_bgen(tmp_path / "a", on("7")), bgen_chromosome="21") == ["7"] * 3


def test_one_name_for_files_of_other_chromosomes_draws_a_warning(blank):
    with pytest.warns(DpdaskWarning, match="read as chromosome 21, though its name says X"):
        read(blank, bgen_chromosome="21")


@pytest.mark.parametrize(
    ("write", "name", "given", "cause"),
    [
        (write_bgen, "all", "from-name", "needs one chromosome in the file's name"),
        (write_bgen, "chr1_chr2", "from-name", "needs one chromosome in the file's name"),
        (write_bgen, "a", "21 22", "takes one name"),
        (write_vcf, "a", "21", "applies to BGEN only"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, cli, write, name, given, cause):
    path = write(tmp_path / name, on("" if write is write_bgen else "1"))
    support.assert_refused(cli("inspect", path, "--bgen-chromosome", given), cause)
