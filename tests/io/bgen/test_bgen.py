import pickle
import struct
import sys
from dataclasses import replace

import numpy as np
import pytest
from bgen import BgenWriter
from numpy.testing import assert_array_equal

import dpdask
from dpdask.io.bgen.opening import open_bgen
from tests import support
from tests.io.writers import Cohort, lines, run, vcf_with_header, write_bgen, write_vcf
from tests.support import read, record, write

COHORT = Cohort.of(support.genotypes(13, 22, missing=0.1))
NAN = np.nan


@pytest.fixture
def bgen(tmp_path):
    return write_bgen(tmp_path / "a", COHORT)


def oxford(people):
    return "ID_1 ID_2 missing\n0 0 0\n" + lines([("F", name, 0) for name in people], " ")


def one_variant(folder, alleles, chances, ploidy, phased=False):
    with BgenWriter(
        path := folder / "a.bgen", len(chances), list("abcdefg")[: len(chances)]
    ) as out:
        ploidy = np.array(ploidy, np.uint8)
        out.add_variant(
            "v", "", "01", 5, list(alleles), np.array(chances, float), ploidy, phased, 16
        )
    return path


@pytest.mark.parametrize(
    ("layout", "compression"), [(2, "zlib"), (2, "zstd"), (2, None), (1, "zlib")]
)
def test_every_version_is_read_whatever_its_index_holds(tmp_path, layout, compression):
    path = write_bgen(tmp_path / "a", COHORT, layout=layout, compression=compression)
    write(tmp_path / "a.bgen.bgi", "stale")
    COHORT.assert_is(path)
    COHORT.variants(7, 9).assert_is(tmp_path / "a", region="22:800-900")


def test_haploid_and_uncertain_calls(tmp_path):
    haploid = [[0, 1, NAN], [0.96, 0.04, NAN], [0.07, 0.93, NAN]]
    diploid = [[0, 0.07, 0.93], [0.3, 0.4, 0.3], [0.8, 0.2, 0], [NAN] * 3]
    path = one_variant(tmp_path, "AG", haploid + diploid, [1, 1, 1, 2, 2, 2, 2])
    values, names, _ = read(path)
    assert_array_equal(values[:, 0], [2, 0, NAN, 2, 1, NAN, NAN])
    assert names == ["v"]
    assert_array_equal(read(path, hard_call_threshold=0.3)[0][:, 0], [2, 0, 2, 2, 1, 0, NAN])


@pytest.mark.parametrize("phased", [False, True])
def test_a_multiallelic_site(tmp_path, phased):
    if phased:
        chances = [
            [1, 0, 0, 0, 0, 1],
            [0, 1, 0, 0, 0, 1],
            [0, 0, 1, 0, 0, 1],
            [0, 0.5, 0.5, 1, 0, 0],
        ]
    else:
        chances = [*np.eye(6)[3:], [0, 0.5, 0, 0.5, 0, 0]]
    chances += [[0, 0, 1, NAN, NAN, NAN], [NAN] * 6, [1, 0, 0, int(phased), 0, 0]]
    path = one_variant(tmp_path, "ACG", chances, [2, 2, 2, 2, 1, 2, 2], phased)
    assert_array_equal(read(path)[0][:, 0], [1, 2, 2, NAN, 2, NAN, 0])
    assert_array_equal(read(path, variants=["01:5:A:G"])[0][:, 0], [1, 1, 2, NAN, 2, NAN, 0])


def test_a_triploid_is_refused(tmp_path):
    with pytest.raises(dpdask.DpdaskError, match="variant 1: has a ploidy of 3"):
        read(one_variant(tmp_path, "AG", np.eye(4), [3] * 4))


def test_ids_in_a_sample_file(tmp_path):
    path = write_bgen(tmp_path / "a", COHORT, ids=False)
    with pytest.raises(dpdask.DpdaskError, match=r"no sample ids, and there is no .*a\.sample"):
        read(path)
    other = write(tmp_path / "all.sample", "ID sex\n0 D\n" + lines((p, 1) for p in COHORT.people))
    COHORT.assert_is(path, bgen_sample=other)
    write(tmp_path / "a.sample", oxford(COHORT.people))
    COHORT.assert_is(path)
    assert open_bgen(str(path), 0.1, None).families[0] == ("F", "s0")


def test_the_sample_file_beside_it_gives_labels(tmp_path):
    path = write_bgen(tmp_path / "a", COHORT)
    rows = lines((0, name, "AB"[at % 2]) for at, name in enumerate(COHORT.people))
    write(tmp_path / "a.sample", "ID_1 ID_2 pop\n0 0 D\n" + rows)
    assert read(path, where="pop=B")[2] == list(COHORT.people[1::2])


@pytest.mark.parametrize("inside", ["s{}", "F_s{}", "(anonymous_sample_{})"])
def test_ids_in_both_places(tmp_path, inside):
    path = write_bgen(tmp_path / "a", replace(COHORT, people=map(inside.format, range(13))))
    write(tmp_path / "a.sample", oxford(COHORT.people))
    COHORT.assert_is(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (oxford(COHORT.people[1:]), r"has 13 people, but .*a\.sample lists 12"),
        (oxford(COHORT.people[::-1]), r"person 1 is 's0', but 's12' in .*a\.sample; .* order"),
        (oxford(range(13)), r"person 1 is 's0', but '0' in .* name it with --bgen-sample"),
        ("F s0\nF s1\n", r"a\.sample: .* second line must give each column's type"),
        (lines(zip(["eid", *COHORT.people[1:]])), r"has 13 people, but .*a\.sample lists 12"),
    ],
    ids=["short", "reordered", "renamed", "no types", "a heading for a person"],
)
def test_a_sample_file_of_another_set_is_refused(bgen, cli, text, cause):
    write(bgen.with_suffix(".sample"), text)
    support.assert_refused(cli("inspect", bgen), cause)


@pytest.mark.parametrize("heading", [[], ["eid"], ["ID", "0"], ["who", "0"]])
def test_a_bare_list_of_ids(tmp_path, heading):
    cohort = replace(COHORT, people=("7", "0", *COHORT.people[2:]))
    path = write_bgen(tmp_path / "a", cohort, ids=False)
    write(tmp_path / "a.sample", lines(zip([*heading, *cohort.people])))
    cohort.assert_is(path)


def test_a_named_sample_file_may_rename_people_but_not_reorder_them(bgen, tmp_path):
    renamed = replace(COHORT, people=("s5", *(f"app{person}" for person in range(12))))
    named = write(tmp_path / "app.sample", oxford(renamed.people))
    with pytest.warns(dpdask.DpdaskWarning, match="13 ids differ, and that file's are used"):
        renamed.assert_is(bgen, bgen_sample=named)
    with pytest.raises(dpdask.DpdaskError, match="in another order"):
        read(bgen, bgen_sample=write(named, oxford(COHORT.people[::-1])))


def test_probabilities_that_fall_short_of_one_are_missing(tmp_path):
    chances = [[0, 0, 0.5], [0.05, 0, 0], [0, 0, 0], [0.95, 0, 0], [0, 0.92, 0], [0, 0, 1]]
    chances += [[0, 0.88, 0]]
    header = struct.pack("<IIII4sI", 20, 20, 1, 7, b"bgen", 1 << 2)
    names = b"".join(struct.pack("<H", len(text)) + text for text in (b"v", b"v", b"1"))
    site = struct.pack("<I", 7) + names + struct.pack("<IIcIc", 5, 1, b"A", 1, b"G")
    stored = np.rint(32768 * np.array(chances)).astype("<u2").tobytes()
    path = write(tmp_path / "a.bgen", header + site + stored)
    sample = write(tmp_path / "a.sample", "ID_1 ID_2 missing\n0 0 0\n")
    write(sample, sample.read_text() + lines((name, name, 0) for name in "abcdefg"))
    assert_array_equal(values := read(path)[0], [[NAN], [NAN], [NAN], [0], [1], [2], [NAN]])
    options = ("--a2-allele", write(tmp_path / "ref.txt", "A v\n"), 1, 2, "--make-bed")
    run("plink1.9", "--bgen", path, "--sample", sample, *options, "--out", tmp_path / "p")
    assert_array_equal(read(tmp_path / "p.bed")[0], values)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    path = write_bgen(tmp_path / "a", COHORT.variants(0, 2))
    whole = path.read_bytes()
    for size in range(len(whole)):
        write(path, whole[:size])
        with pytest.raises(dpdask.DpdaskError, match=r"a\.bgen[:,] .*(truncated|empty)"):
            read(path)
    write(path, whole + b"more")
    with pytest.raises(dpdask.DpdaskError, match="goes on after the 2 variants"):
        read(path)


def test_damaged_probabilities_leave_no_store(tmp_path, cli):
    path = write_bgen(tmp_path / "a", COHORT, compression="zlib")
    write(path, path.read_bytes()[:-12] + bytes(12))
    support.assert_refused(cli("convert", path, tmp_path / "a.zarr"), "variant 22: .*damaged")
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_library_gives_the_command_that_installs_it(bgen, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bgen", None)
    support.assert_refused(cli("inspect", bgen), r"package bgen.*pip install '\.\[formats\]'")


def test_reading_sets_up_no_logging(bgen, monkeypatch):
    monkeypatch.setattr("logging.root.handlers", handlers := [])
    COHORT.assert_is(bgen)
    assert not handlers


def test_a_task_carries_only_its_own_offsets(tmp_path):
    cohort = Cohort.of(np.arange(4000.0).reshape(2, -1) % 3)
    dataset = open_bgen(str(write_bgen(tmp_path / "a", cohort)), 0.1, None)
    (excerpt,) = dataset.excerpts(np.array([5, 1900]), 2)
    sent = pickle.dumps(excerpt)
    assert len(sent) < 2000
    assert_array_equal(
        np.concatenate(list(pickle.loads(sent).pieces())).T, cohort.table[:, [5, 1900]]
    )


@pytest.mark.parametrize("version", ["bgen-1.2", "bgen-1.3"])
def test_what_plink2_writes(tmp_path, version):
    exporting = ("--vcf", write_vcf(tmp_path / "a", COHORT), "--double-id", "--export", version)
    run("plink2", *exporting, "ref-first", "bits=8", "--out", tmp_path / "b")
    COHORT.assert_is(tmp_path / "b")
    run("plink2", *exporting, "--out", tmp_path / "c")  # with ALT first
    replace(COHORT, table=2 - COHORT.table).assert_is(tmp_path / "c")


@pytest.mark.parametrize("threshold", [0, 0.1, 0.2, 0.49])
def test_dosages_are_called_as_plink2_calls_them(tmp_path, threshold):
    dosages = [f"{step / 100}" for step in range(201)] + ["."]
    people = [f"s{person}" for person in range(len(dosages))]
    text = vcf_with_header(people, record(*dosages, keys="DS", name="rs1"))
    vcf, a, b, c = write(tmp_path / "a.vcf", text), *(tmp_path / name for name in "abc")
    run("plink2", "--vcf", vcf, "dosage=DS", "--make-pgen", "--out", a)
    run("plink2", "--pfile", a, "--export", "bgen-1.3", "ref-first", "--out", b)
    run("plink2", "--pfile", a, "--hard-call-threshold", threshold, "--make-bed", "--out", c)
    for data in (a, b):
        np.testing.assert_equal(read(data, hard_call_threshold=threshold), read(c))
