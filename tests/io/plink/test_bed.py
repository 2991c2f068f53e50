from dataclasses import replace

import numpy as np
import pytest
from bed_reader import to_bed
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.support.packed import pack
from tests import support
from tests.io.writers import WRITERS, Cohort, lines, run, write_bed, write_vcf
from tests.support import read, write

COHORT = Cohort.of(support.genotypes(13, 22, missing=0.1))


@pytest.fixture
def bed(tmp_path):
    return write_bed(tmp_path / "a", COHORT)


def rewrite(path, change, between="\t"):
    write(path, lines((change(line.split()) for line in path.read_text().splitlines()), between))


def opened(data):
    with Job() as job:
        return Inputs(job).open(data, InputOptions())


@pytest.mark.parametrize("kind", ["bed", "pgen", "bgen"])
@pytest.mark.parametrize("n", [1, 4, 6, 11, 133])
def test_every_way_of_reading_agrees(tmp_path, kind, n):
    table = support.genotypes(n, 12, missing=0.2)
    matrix = opened(WRITERS[kind](tmp_path / "a", Cohort.of(table))).matrix
    for rows in map(np.array, (range(12), [0, 1, 5, 7, 8, 11], [3])):
        counts = np.nan_to_num(table.T[rows], nan=-1).astype(np.int8)
        assert_array_equal(matrix.read(rows), counts)
        assert_array_equal(matrix.narrowed(rows).read_packed(rows), pack(counts))
        assert_array_equal(np.maximum(matrix.calls[rows].sum(axis=2), -1), counts)


@pytest.mark.parametrize("between", [" ", "\t", " \t  "])
@pytest.mark.parametrize("end", ["\n", "\r\n", " \n\n", "\r"])
def test_spaces_or_tabs_and_any_line_end(bed, between, end, monkeypatch):
    monkeypatch.setattr("dpdask.io.reading.line_blocks._BLOCK", 50)
    for path in (bed.with_suffix(".bim"), bed.with_suffix(".fam")):
        rewrite(path, list, between)
        write(path, "\ufeff" + path.read_text().rstrip().replace("\n", end))
    COHORT.assert_is(bed)


@pytest.mark.parametrize(
    ("ending", "change"),
    [
        (".bim", lambda row: row[:2] + row[3:]),
        (".bim", lambda row: [*row[:2], "NA", f"{int(row[3]):e}", *row[4:]]),
        (".bim", lambda row: [*row, "more"]),
        (".fam", lambda row: [*row[:4], "NA", "not known"]),
        (".fam", lambda row: [*row[:4], "F", "1.5", "2"]),
        (".fam", lambda row: [*row[:2], "", "", "", ""]),
        (".fam", lambda row: row[:5]),
    ],
)
def test_dialects(bed, ending, change):
    rewrite(bed.with_suffix(ending), change)
    COHORT.assert_is(bed)
    assert read(bed, region="22:200-300")[1] == ["rs1", "rs2"]


def test_names(tmp_path):
    sites = (("1", 5, "my snp", "A", "G"), ("1", 6, ".", "C", "0"), ("X", 7, "é", "T", "TA"))
    bed = write_bed(tmp_path / "a", Cohort(np.zeros((2, 3)), ("1", "2"), sites))
    write(bed.with_suffix(".fam"), "FID IID PAT MAT SEX PHENO\nF 1 0 0 0 0\nG 1 0 0 0 0\n")
    assert read(bed)[1:] == (["my snp", "1:6:C:.", "é"], ["F_1", "G_1"])
    assert list(opened(bed).families) == [("F", "1"), ("G", "1")]


def test_a_sample_major_file(bed):
    to_bed(other := bed.with_name("b.bed"), COHORT.table, major="individual")
    assert other.read_bytes()[2] == 0
    other.replace(bed)
    COHORT.assert_is(bed)
    assert_array_equal(read(bed, variants=["rs6", "rs21"])[0], COHORT.table[:, [6, 21]])


def test_a_negative_position_excludes_its_variant(bed):
    gone = ("rs0", "rs7", "rs8", "rs21")
    rewrite(bed.with_suffix(".bim"), lambda r: [*r[:3], "-" * (r[1] in gone) + r[3], *r[4:]])
    kept = [index for index, site in enumerate(COHORT.sites) if site[2] not in gone]
    expected = replace(COHORT, table=COHORT.table[:, kept], sites=[COHORT.sites[k] for k in kept])
    with pytest.warns(dpdask.DpdaskWarning, match="negative position.*4 left out, from 'rs0'"):
        expected.assert_is(bed)


def test_the_release_says_that_the_allele_order_was_taken_to_be_public(bed):
    facts = dpdask.relevance_test(bed, threshold=0.3, rho=1).assumed_public
    assert any("allele order of the .bim" in fact for fact in facts)


@pytest.mark.parametrize(
    ("ending", "change", "cause"),
    [
        (".bed", lambda data: data[:-1], r"a\.bed: has 90 bytes.*call for 91; it is truncated"),
        (".bed", lambda data: data[:2], r"a\.bed: is truncated"),
        (".bed", lambda data: data[3:], r"a\.bed: does not start as PLINK"),
        (".bim", lambda data: data[:-5], r"a\.bim, line 22: has 4 fields, but needs 6"),
        (".bim", lambda data: data.replace(b"300", b"3x0"), r"a\.bim, line 3: '3x0' is not a pos"),
        (".bim", lambda data: data.replace(b"300", b"9" * 13), r"line 3: '9+' is not a position"),
        (
            ".bim",
            lambda data: data.replace(b"\t0\t", b"\t", 1),
            "line 2: has 6 fields, but needs 5",
        ),
        (".bim", lambda data: b"", r"a\.bim: holds no variants"),
        (".fam", lambda data: data + b"\nF x\n", r"a\.fam, line 15: has 2 fields"),
        (".fam", lambda data: b"\n", r"a\.fam: holds no people"),
    ],
)
def test_a_damaged_set_is_refused(bed, cli, ending, change, cause):
    write(path := bed.with_suffix(ending), change(path.read_bytes()))
    before = support.snapshot(bed.parent)
    support.assert_refused(cli("convert", bed, bed.with_suffix(".zarr")), cause)
    assert support.snapshot(bed.parent) == before


def test_a_fam_that_lacks_too_few_lines_to_change_the_size(tmp_path):
    bed = write_bed(tmp_path / "a", Cohort.of(np.zeros((8, 3))))
    write(fam := bed.with_suffix(".fam"), fam.read_text().partition("\n")[2])
    with pytest.warns(dpdask.DpdaskWarning, match=r"a\.fam may lack lines"):
        read(bed)


@pytest.mark.parametrize("command", [("plink1.9", "--keep-allele-order"), ("plink2",)])
def test_what_plink_writes(tmp_path, command):
    run(*command, "--vcf", write_vcf(tmp_path / "a", COHORT), "--make-bed", "--out", tmp_path / "b")
    COHORT.assert_is(tmp_path / "b")
