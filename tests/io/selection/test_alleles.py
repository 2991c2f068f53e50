"""A variant list, and not the cohort, says which allele counts."""

import random
import shutil
import subprocess

import numpy as np
import pytest
from bed_reader import to_bed
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.io.selection.test_people import opened
from tests.io.writers import WRITERS, Cohort, write_bed
from tests.support import read, record, vcf_of, write

TABLE = np.random.default_rng(0).binomial(2, [0.8, 0.2, 0.7], (30, 3)).astype(float)
PEOPLE = [f"s{person}" for person in range(30)]
SITES = ["X:100:A:G", "X:200:A:G", "X:300:A:G"]


def plink_set(path, table, alleles):
    """As PLINK 1.9 writes it: allele 1 is the minor one, and 0 if nobody carries it."""
    flipped = np.nansum(table - 1, axis=0) > 0
    counts = np.where(flipped, 2 - table, table)
    pairs = [pair[::-1] if flip else pair for pair, flip in zip(alleles, flipped, strict=True)]
    carried, called = np.nansum(counts, axis=0) > 0, ~np.isnan(counts).all(axis=0)
    columns = {
        "chromosome": ["23"] * len(pairs),
        "sid": [f"rs{number}" for number in range(len(pairs))],
        "bp_position": [100 * (number + 1) for number in range(len(pairs))],
        "allele_1": np.where(carried, [alt for _, alt in pairs], "0"),
        "allele_2": np.where(called, [ref for ref, _ in pairs], "0"),
    }
    to_bed(path, counts, columns)
    return path


def test_the_lists_allele_counts_whichever_is_the_major_one(tmp_path):
    rng, alleles = (
        np.random.default_rng(0),
        [("A", "G"), ("T", "C"), ("A", "AT"), ("CTT", "C")] * 30,
    )
    listed = [f"chrX {100 * (j + 1)} rs{j} {ref} {alt}" for j, (ref, alt) in enumerate(alleles)]
    table = rng.binomial(2, rng.choice([0, 0.5, 1], 120), (3, 120)).astype(float)
    table[rng.random(table.shape) < 0.3] = np.nan
    for _ in range(4):
        table[0] = rng.choice([0, 1, 2, np.nan], 120)
        values, names, _ = read(plink_set(tmp_path / "a.bed", table, alleles), variants=listed)
        assert_array_equal(values, table)
        assert names == [f"rs{j}" for j in range(120)]


def test_only_its_id_tells_an_insertion_from_a_deletion_in_a_bim(tmp_path):
    def counted(name, entry):
        bed = write_bed(tmp_path / "a", Cohort(TABLE[:, :1], PEOPLE, [("1", 9, name, "AT", "A")]))
        return read(bed, variants=[entry])[0][:, 0].tolist()

    deletions, none = TABLE[:, 0], [0] * 30
    assert counted("1:9:AT:A", "1:9:AT:A") == counted("1_9_AT_A_b38", "1 9 AT A") == [*deletions]
    assert counted("rs1", "1 9 rs1 A AT") == counted("1:9:A:AT", "1 9 A AT") == [*(2 - deletions)]
    assert counted("1:9:AT:A", "1:9:A:AT") == counted("rs1", "1 9 rs2 A AT") == none
    for name, entry in (("rs1", "1:9:A:AT"), (".", "1 9 rs1 AT A")):
        with pytest.raises(dpdask.DpdaskError, match="could be an insertion or a deletion"):
            counted(name, entry)


@pytest.mark.parametrize("kind", ["vcf", "bed"])
def test_a_record_that_has_the_id_but_the_other_strand_is_complemented(tmp_path, kind):
    sites = [("1", 1, "1:1:A:G", "T", "C"), ("1", 2, "1:2:A:G", "C", "T")]
    sites.append(("1", 3, "1:3:A:AG", "T", "C"))
    data = WRITERS[kind](tmp_path / "a", Cohort(TABLE, PEOPLE, sites))
    listed = ["1:1:A:G", "1:2:A:G"]
    assert_array_equal(read(data, variants=listed)[0].T, [TABLE[:, 0], 2 - TABLE[:, 1]])
    assert "2 on the other strand" in dict(opened(data, variants=listed).notes)["variant list"]
    with pytest.raises(dpdask.DpdaskError, match=r"ID of a record .* that has other alleles"):
        read(data, variants=["1:3:A:AG"])


def called(calls, split):
    """A VCF that has only the alleles which somebody carries, in order of their number."""
    changes = {"G": ("A", "G"), "T": ("A", "T"), "ins": ("A", "AC"), "del": ("AC", "A")}
    every = [allele for call in calls for allele in call]
    present = sorted(changes.keys() & set(every), key=lambda a: (-every.count(a), a))
    records = []
    for group in ([[allele] for allele in present] if split else [present]) or [[]]:
        tail = "C" if "del" in group else ""
        alts = ",".join("A" if a == "del" else changes[a][1] + tail for a in group) or "."
        codes = {".": "."} | {allele: str(number) for number, allele in enumerate(group, 1)}
        texts = ["/".join(codes.get(allele, "0") for allele in call) for call in calls]
        records.append(record(*texts, alt=alts).replace("\tA\t", f"\tA{tail}\t", 1))
    return records


@pytest.mark.parametrize("split", [False, True])
def test_one_persons_alleles_change_no_match(tmp_path, split):
    rng, alleles = random.Random(0), ["A", "A", "A", "G", "T", "ins", "del", "."]
    sites = [[rng.choices(alleles, k=2) for _ in range(3)] for _ in range(150)]
    changes = {"G": "A:G", "T": "T:A", "ins": "A:AC", "del": "AC:A"}
    listed = [f"22:{at}:{change}" for at in range(1, 151) for change in changes.values()]
    for _ in range(2):
        sites = [[rng.choices(alleles, k=2), *calls[1:]] for calls in sites]
        records = [
            row.replace("\t100\t", f"\t{at}\t")
            for at, calls in enumerate(sites, 1)
            for row in called(calls, split)
        ]
        values, *_ = read(write(tmp_path / "a.vcf", vcf_of("abc", *records)), variants=listed)
        expected = [
            [np.nan if "." in call else call.count(allele) for call in calls]
            for calls in sites
            for allele in changes
        ]
        expected = np.array(expected)
        expected[1::4] = 2 - expected[1::4]  # T:A counts every allele but T
        assert_array_equal(values.T, expected)


@pytest.mark.parametrize(
    "text",
    [
        "X\t100\tA,G\nX\t200\tA,G\nX\t300\tA,G\n",
        "23 100 a g\n23 200 a g\n23 300 a g\n",
        "chrom,pos,ref,alt\nchrX,100,A,G\nchrX,200,A,G\nchrX,300,A,G\n",
        "alt ref bp chr\nG A 100 X\nG A 200 X\nG A 300 X\n",
        "X . 100 G A\nX . 200 G A\nX . 300 G A\n",
        "##x\n#CHROM\tPOS\tID\tREF\tALT\tCM\n" + "".join(f"X\t{p}00\t.\tA\tG\t0\n" for p in "123"),
        "#CHROM\tID\tPOS\tALT\tREF\n" + "".join(f"X\t.\t{p}00\tG\tA\n" for p in "123"),
    ],
)
def test_spellings_of_a_list_are_one_selection(tmp_path, text):
    data = plink_set(tmp_path / "a.bed", TABLE, [("A", "G")] * 3)
    listed = write(tmp_path / "list", text)
    assert_array_equal(read(data, variants=listed)[0], TABLE)
    assert opened(data, variants=listed).lists == opened(data, variants=SITES).lists


def test_other_lists_are_other_selections_even_where_the_file_lacks_them(tmp_path):
    data = plink_set(tmp_path / "a.bed", TABLE, [("A", "G")] * 3)
    ends = ["1:5:A:G", "1:5:A:T", "1:5:G:A", "1:6:A:G", "1:5", "rs77", "1 5 rs77 A G"]
    lists = [SITES, SITES[::-1], *([*SITES, end] for end in ends)]
    assert len({opened(data, variants=listed).lists for listed in lists}) == len(lists)


def test_only_a_list_with_alleles_lifts_the_assumption_on_their_order(tmp_path):
    data = plink_set(tmp_path / "a.bed", TABLE, [("A", "G")] * 3)
    assert opened(data, variants=["rs0", "rs1"]).assumed == opened(data).assumed != ()
    listed = opened(data, variants=SITES)
    assert listed.assumed == ()
    assert dict(listed.notes)["variant list"].endswith("2 with their alleles in the other order")


def test_an_id_may_look_like_a_site(tmp_path):
    names = {5100: "22:100:A:G", 200: "22:200:G:A", 5300: "22:300:T:C", 5400: "22:400"}
    rows = [record("0|0", "0|1", "1|1", position=at, name=name) for at, name in names.items()]
    values, found, _ = read(
        write(tmp_path / "a.vcf", vcf_of("abc", *rows)), variants=names.values()
    )
    assert found == list(names.values())
    assert_array_equal(values.T, [[0, 1, 2], [2, 1, 0], [0, 1, 2], [0, 1, 2]])

    both = write(tmp_path / "b.vcf", vcf_of("abc", record("1|1", "1|1", "0|0"), *rows))
    with pytest.raises(dpdask.DpdaskError, match="one record's ID and another's site"):
        read(both, variants=["22:100:A:G"])
    assert_array_equal(read(both, variants=["22 100 A G"])[0].T, [[2, 2, 0]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X\t99\t100\trs1\n", "BED range.*--region"),
        ("X\t99\t100\trs1\t0\t+\n", "BED range.*--region"),
        ("X\t99\t100\t.\t0\t-\n", "BED range.*--region"),
        ("X:100:A:G\nX:100:G:A\n", "line 2: .* listed twice"),
        ("X:100:A:G\nrs0\n", "line 2: .* under another name"),
        ("#CHROM\tPOS\n", "holds no variants"),
        ("My panel\nCHROM POS\nX 100\n", "line 2: a heading must come first"),
        ("CHROM POS REF ALT\nX 100 A\n", "line 2: the row does not fit the heading"),
        ("X 1,000 A G\n", "'1,000' is not a position"),
        ("X 100 0.5 0.25\n", "are not alleles"),
    ],
)
def test_a_doubtful_list_is_refused(tmp_path, text, cause):
    data = plink_set(tmp_path / "a.bed", TABLE, [("A", "G")] * 3)
    with pytest.raises(dpdask.DpdaskError, match=cause):
        read(data, variants=write(tmp_path / "list", text))


@pytest.mark.skipif(
    not all(map(shutil.which, ["plink1.9", "plink2", "bcftools"])), reason="needs PLINK, bcftools"
)
def test_what_plink_and_bcftools_write(tmp_path):
    pytest.importorskip("zstandard")
    vcf = write(tmp_path / "a.vcf", support.vcf_text(TABLE))
    for command in (
        "plink1.9 --vcf a.vcf --make-bed --recode vcf --out one --memory 700 --threads 1",
        "plink2 --vcf a.vcf --make-just-pvar --out two --memory 700 --threads 1",
        "plink2 --vcf a.vcf --make-just-pvar zs --out two --memory 700 --threads 1",
        "plink2 --vcf a.vcf --make-just-bim --out two --memory 700 --threads 1",
        r"bcftools query -f %CHROM\t%POS\t%REF,%ALT\n a.vcf -o targets",
        r"bcftools query -H -f %CHROM\t%POS\t%REF\t%ALT\n a.vcf -o columns",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    for data in (vcf, tmp_path / "one.bed", tmp_path / "one.vcf"):
        for listed in ("two.pvar", "two.pvar.zst", "two.bim", "targets", "columns"):
            assert_array_equal(read(data, variants=tmp_path / listed)[0], TABLE, (data, listed))
