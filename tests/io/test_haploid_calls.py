"""A haploid call counts 0 or 2, as in PLINK, wherever it is read from."""

import warnings

import allel
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.io.writers import lines, run, vcf_with_header, zip_as_anothers
from tests.support import read, record, write

N, VARIANTS = 120, 6
MALE = np.arange(N) % 2 == 1
PEOPLE = [f"s{person}" for person in range(N)]
CALLS = (np.random.default_rng(0).random((VARIANTS, N, 2)) < 0.7).astype(np.int8)
CALLS[:, MALE, 1] = -2
CALLS[2, 3, 0] = CALLS[2, 4] = -1
COUNTS = np.where(MALE, 2.0 * CALLS[:, :, 0], CALLS.sum(axis=2)).T
COUNTS[3:5, 2] = np.nan
QUESTION = {"threshold": 0.3, "rho": 1, "method": "gumbel"}


def x_vcf(path, calls=CALLS):
    def text(call):
        return "/".join("." if allele < 0 else str(allele) for allele in call if allele != -2)

    records = (
        record(*map(text, row), contig="X", position=5_000_000 + at, name=f"rs{at}")
        for at, row in enumerate(calls)
    )
    return write(path, vcf_with_header(PEOPLE, *records))


@pytest.fixture
def vcf(tmp_path):
    return x_vcf(tmp_path / "x.vcf")


def test_a_store_keeps_the_calls_and_gives_the_counts(vcf, tmp_path):
    dpdask.convert(vcf, store := tmp_path / "x.zarr")
    assert_array_equal(zarr.open(store, mode="r")["call_genotype"], CALLS)
    for data in (vcf, store, allel.GenotypeArray(CALLS)):
        assert_array_equal(read(data)[0], COUNTS)
    assert_array_equal(read(zip_as_anothers(store))[0], COUNTS)


def test_sex_alone_links_no_variants(vcf):
    assert max(pair.r2 for pair in dpdask.inspect(vcf).top) < 0.08


def test_the_allele_that_is_counted_changes_only_the_sign(vcf):
    assert_array_equal(read(vcf, variants=["X:5000001:G:A"])[0][:, 0], 2 - COUNTS[:, 1])


def test_wholly_haploid_calls_give_what_padded_ones_give(tmp_path):
    alone = allel.GenotypeArray(CALLS[:, :, :1])
    padded = x_vcf(tmp_path / "a.vcf", CALLS[:, :, :1])
    assert_array_equal(read(alone)[0], read(padded)[0])
    assert np.nanmax(read(alone)[0]) == 2
    assert [p.value for p in dpdask.inspect(alone).top] == [
        p.value for p in dpdask.inspect(padded).top
    ]
    with warnings.catch_warnings(action="error"):
        dpdask.discover(padded, threshold=0.2, rho=1, ploidy=1)


@pytest.mark.parametrize(
    "export",
    [
        ["--make-bed"],
        ["--make-pgen"],
        ["--export", "bgen-1.2", "ref-first"],
        ["--export", "bgen-1.2"],
        ["--export", "bcf"],
    ],
    ids=" ".join,
)
def test_what_plink2_writes_gives_the_same(vcf, tmp_path, export):
    sexes = write(tmp_path / "sex.psam", "#IID\tSEX\n" + lines(zip(PEOPLE, 2 - MALE, strict=True)))
    run("plink2", "--vcf", vcf, "--psam", sexes, *export, "--out", out := tmp_path / "p")
    values = read(out.with_suffix(".bcf") if "bcf" in export else out)[0]
    assert_array_equal(values, 2 - COUNTS if export[-1] == "bgen-1.2" else COUNTS)


@pytest.fixture
def as_zero_or_one(tmp_path):
    """The values that a haploid's single allele used to give, under the same file name."""
    (tmp_path / "before").mkdir()
    return x_vcf(tmp_path / "before" / "x.vcf", np.where(CALLS == -2, 0, CALLS))


def test_a_release_on_counts_of_zero_or_one_is_no_repeat(vcf, as_zero_or_one, tmp_path, cli):
    dpdask.Ledger.create(ledger := tmp_path / "ledger.sqlite", rho=10, delta=0)
    asked = ("--threshold", 0.3, "--rho", 1, "--method", "gumbel", "--ledger", ledger)
    for label in ([], ["--data-version", "freeze1"]):
        assert cli("test", as_zero_or_one, *asked, *label).status == 0
    assert "it is a repeat" in cli("test", as_zero_or_one, *asked, "--dry-run").out
    for label in ([], ["--data-version", "freeze1b"]):
        shown = cli("test", vcf, *asked, *label, "--dry-run").out
        assert "ρ = 1," in shown
        assert "repeat" not in shown
    under_its_label = cli("test", vcf, *asked, "--data-version", "freeze1", "--dry-run")
    support.assert_refused(under_its_label, "values differ .* is a new charge")


def test_checkpoints_on_such_counts_are_not_resumed(vcf, as_zero_or_one, tmp_path, monkeypatch):
    monkeypatch.setattr("dpdask.compute.checkpoints.Checkpoints.discard", lambda _: None)
    dpdask.relevance_test(as_zero_or_one, **QUESTION, work_dir=tmp_path / "work")
    with pytest.raises(dpdask.DpdaskError, match="were made from other data"):
        dpdask.relevance_test(vcf, **QUESTION, work_dir=tmp_path / "work")
