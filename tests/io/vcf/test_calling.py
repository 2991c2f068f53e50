"""Dosages, half calls, failed calls and the allele *."""

import shlex
import shutil
import subprocess
import warnings

import numpy as np
import pytest
import zarr
from numpy import nan
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.support import read, record, vcf_of, write

DECLARED = (
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="DS">\n'
    '##FORMAT=<ID=HDS,Number=.,Type=Float,Description="HDS">\n'
    '##FORMAT=<ID=FT,Number=1,Type=String,Description="FT">\n'
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="GT">\n##contig=<ID=22>\n'
    '##FORMAT=<ID=GP,Number=G,Type=Float,Description="GP">\n#CHROM'
)


def counts(tmp_path, *records, **options):
    samples = [f"s{i}" for i in range(records[0].count("\t") - 8)]
    return read(write(tmp_path / "a.vcf", vcf_of(samples, *records)), **options)[0].T


def test_dosages_near_a_whole_number_are_calls(tmp_path):
    rows = (
        record("0.05", "1.09", "2", "0.5", "1.85", keys="DS"),
        record("7:1e-3", "7:+.95:x", "7", "7:.", ".", keys="DP:DS:XX"),
        record("0,0", "1,0.98", "0,2", "1,.", "2,2", keys="DS", alt="G,T"),
        record("1,0,0", "0.02,0.96,0.02", "0,0,0.91", "0,0,0.89", "0,0,0", keys="GP"),
        record("1,0", "0.01,0.99", "0.5,0.5", ".,.,.", "0,0,1", keys="GP"),
        record("0,0,0,0,1,0", "0,0,0,1,0,0", "0,0,1", ".", ".", keys="GP", alt="G,T"),
        record(*["0/1:2"] * 5, keys="GT:DS"),
        record(*["1,0,0:2"] * 5, keys="GP:DS"),
    )
    expected = [
        [0, 1, 2, nan, nan],
        [0, 1, nan, nan, nan],
        [0, 2, 2, nan, nan],
        [0, 1, 2, nan, nan],
        [0, 2, nan, nan, 2],
        [2, 1, 2, nan, nan],
        [1] * 5,
        [2] * 5,
    ]
    assert_array_equal(counts(tmp_path, *rows), expected)
    assert_array_equal(counts(tmp_path, *rows, hard_call_threshold=0.2)[0], [0, 1, 2, nan, 2])


@pytest.mark.parametrize(
    ("key", "value"),
    [("DS", v) for v in ("2.1", "-0.2", "x", "1e", "1.0.0", "0,1", "-", "1e400", "9" * 400)]
    + [("GP", v) for v in ("0,30,255", "1", "1,0,0,0")]
    + [("HDS", v) for v in ("1.2,0", "0,0,0")],
    ids=lambda value: value[:9],
)
def test_what_is_no_dosage_is_refused(tmp_path, key, value):
    with pytest.raises(dpdask.DpdaskError, match=rf"a\.vcf, line 3: the {key} .* of sample 2 is"):
        counts(tmp_path, record(".", value, ".", keys=key))


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs plink2")
@pytest.mark.parametrize("key", ["DS", "GP", "HDS"])
@pytest.mark.parametrize("threshold", [0, 0.1, 0.2, 0.45])
def test_calls_equal_those_of_plink2(tmp_path, key, threshold):
    rng = np.random.default_rng(0)
    if key == "DS":
        cells = [f"{thousandths / 1000:g}" for thousandths in range(2001)]
    elif key == "HDS":
        cells = [f"{a:.3f},{b:.3f}" for a, b in rng.beta(0.3, 0.3, (2001, 2))]
    else:
        cells = [",".join(f"{p:.3g}" for p in row) for row in rng.dirichlet([0.2] * 3, 2001)]
    rows = [record(*cells[at::3], ".", keys=key, position=1 + at) for at in range(3)]
    text = vcf_of([f"s{i}" for i in range(668)], *rows).replace("#CHROM", DECLARED)
    vcf, field = write(tmp_path / "a.vcf", text), {"GP": "GP-force"}.get(key, key)
    rule = ["--hard-call-threshold", str(threshold), "--make-bed", "--out", tmp_path / "p"]
    subprocess.run(["plink2", "--vcf", vcf, f"dosage={field}", *rule], check=True)
    assert_array_equal(read(vcf, hard_call_threshold=threshold)[0], read(tmp_path / "p.bed")[0])


def test_hds_or_gp_shows_whose_dosage_is_haploid(tmp_path):
    rows = (
        record("0.98", "0.02", "0.5", "0.98,0.02", "1,1", "0.98,.", keys="HDS", contig="X"),
        record("1:1", "0:0", "0.5:0.5", "1:0,1", "2", "1:.", keys="DS:HDS", contig="X"),
        record("0,1:1", "1,0:0", ".,.:.", "0,1,0:1", "99,9,0:2", ".:1", keys="GP:DS", contig="X"),
    )
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*--hard-call-threshold")  # for the haploid 0.5
        found = counts(tmp_path, *rows)
    assert_array_equal(found, [[2, 0, nan, 1, 2, nan], *[[2, 0, nan, 1, 2, 1]] * 2])


def test_ds_alone_gets_a_warning_where_people_may_be_haploid(tmp_path):
    rows = [record("1", "2", keys="DS", contig=contig) for contig in ("22", "chrX")]
    with pytest.warns(dpdask.DpdaskWarning, match=r"\(first at chrX:100\) .* who is haploid"):
        counts(tmp_path, *rows)
    with warnings.catch_warnings(action="error"):
        counts(tmp_path, rows[0])


def test_calls_that_passed_or_are_missing_get_no_warning(tmp_path):
    rows = (
        record("0/1:7:PASS", "./.:7:LowGQ", "1/1:7:.", "0/0:7", "0/0", keys="GT:DP:FT"),
        record(*["0/1:bad"] * 5, keys="GT:FTX"),
    )
    with warnings.catch_warnings(action="error"):
        counts(tmp_path, *rows)


@pytest.mark.parametrize("mark", ["LowGQ", "FAIL", "PASSx", "q"])
def test_a_failed_call_is_counted_with_a_warning(tmp_path, mark):
    rows = record("0/1", "0/0"), record("0/1:PASS", f"1/1:{mark}", keys="GT:FT", position=200)
    with pytest.warns(dpdask.DpdaskWarning, match=r"a\.vcf: .* failed \(first at 22:200\)"):
        assert_array_equal(counts(tmp_path, *rows)[1], [1, 2])


@pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")
def test_the_manuals_command_masks_failed_calls(tmp_path):
    row = record("0/1:PASS", "1/1:LowGQ", "1/1:.", "0/0:q10;LowGQ", "1/1", keys="GT:FT")
    text = vcf_of("abcde", row, record(*["0/1"] * 5)).replace("#CHROM", DECLARED)
    write(tmp_path / "cohort.vcf.gz", support.bgzipped(text))
    manual = (support.ROOT / "docs" / "reference" / "inputs.md").read_text().splitlines()
    (command,) = (line for line in manual if line.startswith("bcftools") and "FT" in line)
    subprocess.run(shlex.split(command), cwd=tmp_path, check=True)
    with warnings.catch_warnings(action="error"):
        assert_array_equal(read(tmp_path / "masked.vcf.gz")[0].T, [[1, nan, 2, nan, 2], [1] * 5])


def test_half_calls_are_missing_with_a_warning_or_haploid_when_asked(tmp_path):
    rows = (
        record("0/.", "./1", "./.", "1", "1/1", ".|2", alt="G,T"),
        record("1/./1", "1/.", ".", "0/1", "0/0", "0/0"),
    )
    as_missing = [[nan, nan, nan, 2, 2, nan], [nan, nan, nan, 1, 0, 0]]
    with pytest.warns(dpdask.DpdaskWarning, match=r"a\.vcf: half calls .*\(4 in all\)"):
        assert_array_equal(counts(tmp_path, *rows), as_missing)
    with warnings.catch_warnings(action="error"):
        assert_array_equal(counts(tmp_path, *rows, half_calls="missing"), as_missing)
        haploid = counts(tmp_path, *rows, half_calls="haploid")
        counts(tmp_path, record("./.", "1", ".", "0/1"), record("0", "0", "0", "0"))
    assert_array_equal(haploid, [[0, 2, nan, 2, 2, 2], [nan, 2, nan, 1, 0, 0]])
    dpdask.convert(tmp_path / "a.vcf", tmp_path / "a.zarr", half_calls="haploid")
    assert zarr.open(tmp_path / "a.zarr", mode="r")["call_genotype"][0, 1].tolist() == [1, -2]


def test_the_allele_star_gets_a_warning_and_a_list_leaves_it_out(tmp_path):
    rows = record("1/1", "0/1", "0/0"), record("2/2", "0/2", "0/1", alt="T,*", position=102)
    with pytest.warns(dpdask.DpdaskWarning, match=r"allele \* \(first at 22:102\)"):
        assert_array_equal(counts(tmp_path, *rows)[1], [2, 1, 1])
    listed = write(tmp_path / "list.txt", "22:100:A:G\n22:102:A:T\n")
    assert_array_equal(counts(tmp_path, *rows, variants=listed)[1], [0, 0, 1])
    with warnings.catch_warnings(action="error"):
        counts(tmp_path, rows[0], record("0/0", "0/0", "0/1", alt="G,<*>"))


@pytest.mark.parametrize("odd", ["1/1/1", "0/1/./1", "1", "0/."])
def test_one_persons_odd_call_changes_nothing_of_the_others(tmp_path, in_small_parts, odd):
    table = support.genotypes(9, 30, missing=0.1)
    lines = support.vcf_text(table).splitlines()
    lines[20] = lines[20].rpartition("\t")[0] + "\t" + odd
    values, *names = read(write(tmp_path / "b.vcf", "\n".join([*lines, ""])))
    assert names == list(read(write(tmp_path / "a.vcf", support.vcf_text(table)))[1:])
    table[8, 18] = {"1/1/1": 3, "1": 2}.get(odd, nan)
    assert_array_equal(values, table)
