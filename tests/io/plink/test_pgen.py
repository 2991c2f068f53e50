import sys

import numpy as np
import pytest
import zstandard
from numpy.testing import assert_array_equal
from pgenlib import PgenWriter

import dpdask
from tests import support
from tests.io.writers import Cohort, run, vcf_with_header, write_pgen, write_vcf
from tests.support import read, record, write

COHORT = Cohort.of(support.genotypes(13, 22, missing=0.1))
NAN = np.nan


@pytest.fixture
def pgen(tmp_path):
    return write_pgen(tmp_path / "a", COHORT)


@pytest.fixture
def multiallelic(tmp_path):
    sites = (("1", 5, ".", "A", "C,G,T"), ("1", 6, ".", "A", "C"))
    path = write_pgen(tmp_path / "m", Cohort(np.zeros((5, 2)), tuple("abcde"), sites))
    with PgenWriter(bytes(path), 5, 2, False, allele_ct_limit=4) as writer:
        writer.append_alleles(np.array([0, 0, 0, 3, 1, 2, 2, 2, -9, -9], np.int32), allele_ct=4)
        writer.append_biallelic(np.array([0, 1, 2, -9, 1], np.int8))
    return path


def test_a_multiallelic_site(multiallelic):
    dpdask.convert(multiallelic, store := multiallelic.with_suffix(".zarr"))
    for data in (multiallelic, store):
        values, names, _ = read(data)
        assert names == ["1:5:A:C,G,T", "1:6:A:C"]
        assert_array_equal(values.T, [[0, 1, 2, 2, NAN], [0, 1, 2, NAN, 1]])
        listed = read(data, variants=["1:5:A:G", "1:5:A:T"])[0]
        assert_array_equal(listed.T, [[0, 0, 1, 2, NAN], [0, 1, 0, 0, NAN]])
    write(pvar := multiallelic.with_suffix(".pvar"), pvar.read_text().replace("C,G,T", "C"))
    with pytest.raises(dpdask.DpdaskError, match=r"variant 1 has several ALT alleles.*m\.pvar"):
        read(multiallelic)


def test_dosages_become_calls(tmp_path):
    dosages = np.array([[0, 0.1, 0.11, 0.9, 1.25, 1.5, 1.89, 2, NAN]]).T
    path = write_pgen(tmp_path / "a", Cohort.of(dosages))
    assert_array_equal(read(path)[0][:, 0], [0, 0, NAN, 1, NAN, NAN, NAN, 2, NAN])
    wide = read(path, hard_call_threshold=0.25)[0][:, 0]
    assert_array_equal(wide, [0, 0, 0, 1, 1, NAN, 2, 2, NAN])
    exact = read(path, hard_call_threshold=0)[0][:, 0]
    assert_array_equal(exact, [0, *[NAN] * 6, 2, NAN])


def test_columns_are_found_by_their_headings(pgen):
    rows = (f"{c}\t{name}\t{ref}\t{alt}\t{at}\tA=b c\n" for c, at, name, ref, alt in COHORT.sites)
    text = f"##one\n##two\n#CHROM\tID\tREF\tALT\tPOS\tINFO\n{''.join(rows)}".encode()
    pgen.with_suffix(".pvar").unlink()
    frames = zstandard.compress(text[:100]) + zstandard.compress(text[100:])
    packed = write(pgen.with_suffix(".pvar.zst"), frames)
    people = "".join(f"F {name} NA\n" for name in COHORT.people)
    write(pgen.with_suffix(".psam"), f"# a remark\n#FID IID SEX\n{people}")
    COHORT.assert_is(pgen)
    write(packed, frames[:-3])
    with pytest.raises(dpdask.DpdaskError, match=r"a\.pvar\.zst: the zstd data is truncated"):
        read(pgen)


@pytest.mark.parametrize("provisional", [False, True])
def test_a_provisional_ref_is_stated_in_the_release(tmp_path, provisional):
    path = write_pgen(tmp_path / "a", COHORT, provisional)
    facts = dpdask.relevance_test(path, threshold=0.3, rho=1).assumed_public
    assert any("allele order" in fact for fact in facts) == provisional


def test_a_file_cut_anywhere_is_refused(pgen):
    whole = pgen.read_bytes()
    for size in range(len(whole)):
        write(pgen, whole[:size])
        with pytest.raises(dpdask.DpdaskError, match=r"a\.pgen: .*(truncated|empty)"):
            read(pgen)


@pytest.mark.parametrize(
    ("ending", "change", "cause"),
    [
        (".pgen", lambda data: data + b"\0", r"a\.pgen: has \d+ bytes, but its header calls for"),
        (".pgen", lambda data: data[:2] + b"\x09" + data[3:], "storage mode, 0x09"),
        (
            ".pgen",
            lambda data: data[:53] + b"\xff" * (len(data) - 53),
            "variants 1 to 22: .*damaged",
        ),
        (".pvar", lambda data: data.rpartition(b"22\t")[0], r"22 variants, but .*a\.pvar lists 21"),
        (".pvar", lambda data: data.replace(b"ALT", b"B"), r"a\.pvar: .* no column ALT"),
        (".pvar", lambda data: data.replace(b"G", b"G," * 254 + b"G"), "line 2: has over 255"),
        (".psam", lambda data: data + b"x\n", r"has 13 people, but .*a\.psam lists 14"),
    ],
)
def test_a_damaged_set_is_refused(pgen, cli, ending, change, cause):
    write(path := pgen.with_suffix(ending), change(path.read_bytes()))
    before = set(pgen.parent.iterdir())
    support.assert_refused(cli("convert", pgen, pgen.with_suffix(".zarr")), cause)
    assert set(pgen.parent.iterdir()) == before


def test_a_missing_library_gives_the_command_that_installs_it(pgen, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pgenlib", None)
    support.assert_refused(cli("inspect", pgen), r"pgenlib.*pip install '\.\[formats\]'")


@pytest.mark.parametrize(
    "making",
    [
        ("--make-pgen",),
        ("--make-pgen", "vzs", "pvar-cols=+cm,+qual,+filter", "psam-cols=+fid,+sid,+parents"),
        ("--make-pgen", "format=2"),
        ("--make-bpgen",),
    ],
)
def test_what_plink2_writes(tmp_path, making):
    run("plink2", "--vcf", write_vcf(tmp_path / "a", COHORT), *making, "--out", tmp_path / "b")
    COHORT.assert_is(tmp_path / "b")


def test_phased_and_multiallelic_calls_from_plink2(tmp_path):
    rng, records = np.random.default_rng(0), []
    for at in range(1, 40):
        alts = ["C", "G", "T", "AA", "AC"][: rng.integers(1, 6)]
        pairs = rng.integers(len(alts) + 1, size=(70, 2)) * (rng.random((70, 2)) < rng.random())
        calls = [f"{a}{rng.choice(['/', '|'])}{b}" for a, b in pairs]
        calls[at] = "./."
        records.append(record(*calls, position=at, alt=",".join(alts)))
    vcf = write(tmp_path / "a.vcf", vcf_with_header([f"s{i}" for i in range(70)], *records))
    run("plink2", "--vcf", vcf, "--make-pgen", "--out", tmp_path / "b")
    for options in ({}, {"variants": [f"22:{at}:A:G" for at in range(1, 40)]}):
        np.testing.assert_equal(read(tmp_path / "b", **options), read(vcf, **options))


def test_more_variants_than_one_block_of_the_header_holds(tmp_path):
    run("plink2", "--dummy", 5, 70_000, 0.1, "--seed", 1, "--make-pgen", "--out", tmp_path / "a")
    run("plink2", "--pfile", tmp_path / "a", "--make-bed", "--out", tmp_path / "b")
    np.testing.assert_equal(read(tmp_path / "a")[0], read(tmp_path / "b")[0])
