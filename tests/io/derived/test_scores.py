"""Files of scores, and the values that they give."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dpdask import DpdaskError, DpdaskWarning
from dpdask.scan.traits import derived
from tests.derived_support import scanned, write_rows
from tests.io.writers import WRITERS, Cohort, run, vcf_with_header, write_pgen, write_vcf
from tests.support import write

RNG = np.random.default_rng(0)
TABLE = RNG.binomial(2, RNG.choice([0.01, 0.4], 40), (130, 40)).astype(float)
TABLE[RNG.random(TABLE.shape) < 0.02] = np.nan
COHORT, WEIGHTS = Cohort.of(TABLE), RNG.normal(size=(40, 3)).round(4)
BY_REF = np.arange(40) % 3 == 0
EFFECT, OTHER = np.where(BY_REF, "A", "G"), np.where(BY_REF, "G", "A")
EXPECTED = (np.nan_to_num(TABLE) @ np.where(BY_REF[:, None], -WEIGHTS, WEIGHTS)).T
IDS, PLACES = [site[2] for site in COHORT.sites], [site[1] for site in COHORT.sites]
PGS = "rsID\tchr_name\tchr_position\teffect_allele\tother_allele\teffect_weight"


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_pgen(tmp_path / "cohort", COHORT)


def rows_of(*columns):
    return zip(*(np.broadcast_to(each, 40) for each in columns), strict=True)


def scores(data, *rows, people=COHORT.people, **options):
    path = write_rows(data.parent / "mine.txt", *rows)
    return scanned(data, people, scores=path, **options)[:2]


@pytest.mark.parametrize(
    ("heading", "columns", "names"),
    [
        ([], (IDS, EFFECT, WEIGHTS[:, 0]), ["mine"]),
        ([], (IDS, EFFECT, *WEIGHTS.T), ["mine_1", "mine_2", "mine_3"]),
        (["SNP ALLELE W"], (IDS, EFFECT, WEIGHTS[:, 0]), ["mine"]),
        (["#ID\tA1\tHR\tBP\tB"], (IDS, EFFECT, *WEIGHTS.T), ["HR", "BP", "B"]),
        (["SNP\tA1\tA2\tBETA\tSE\tP"], (IDS, EFFECT, OTHER, WEIGHTS[:, 0], 1, 0.5), ["mine"]),
        (["SNP A1 CHR BP WEIGHT"], (IDS, EFFECT, 22, PLACES, WEIGHTS[:, 0]), ["mine"]),
        ([], ([f"22:{at}:A:G" for at in PLACES], EFFECT, WEIGHTS[:, 0]), ["mine"]),
        (["#pgs_id=PGS1", PGS], ("", 22, PLACES, EFFECT, OTHER, WEIGHTS[:, 0]), ["PGS1"]),
        (["rsID\teffect_allele\teffect_weight"], (IDS, EFFECT, WEIGHTS[:, 0]), ["mine"]),
        (
            [f"{PGS}\tis_dominant\thm_source\thm_rsID\thm_chr\thm_pos\thm_inferOtherAllele"],
            ("", 22, 7, EFFECT, "", WEIGHTS[:, 0], "False", "ENSEMBL", "", 22, PLACES, OTHER),
            ["mine"],
        ),
    ],
)
def test_every_layout_gives_the_signed_sum_of_alt_alleles(cohort, heading, columns, names):
    found, values = scores(cohort, *heading, *rows_of(*columns))
    assert found == names
    assert_allclose(values, EXPECTED[: len(names)], atol=1e-12)


def test_formats_files_and_parts_give_the_very_same_values(cohort, tmp_path, monkeypatch):
    path = write_rows(tmp_path / "w.txt", *rows_of(IDS, EFFECT, *WEIGHTS.T))
    write(tmp_path / "other.txt.gz", gzip.compress(b"rs1 G 2\n"))
    asked = {"people": COHORT.people, "scores": f"{path},other.txt.gz"}
    names, first, _ = scanned(cohort, **asked)
    assert names[3] == "other"
    assert_array_equal(first[3], 2 * np.nan_to_num(TABLE[:, 1]))
    monkeypatch.setattr(derived, "_MOST_ALLELES_A_PART", 7)
    overlapping = [
        write_vcf(tmp_path / "a", COHORT.variants(0, 25)),
        write_pgen(tmp_path / "b", COHORT.variants(20, 40).shuffled(1)),
    ]
    for data in (*(WRITERS[kind](tmp_path / kind, COHORT) for kind in WRITERS), overlapping):
        assert_array_equal(scanned(data, **asked)[1], first)


def test_it_is_plink2s_score_less_a_constant_with_indels_and_several_alts(tmp_path):
    alleles = [("A", "G"), ("A", "AT"), ("CTT", "C"), ("A", "C,T"), ("G", "GA"), ("A", "C,T")]
    effects, people = ["A", "AT", "CTT", "T", "G", "A"], COHORT.people[:60]
    records = []
    for at, (ref, alt) in enumerate(alleles):
        calls = ["/".join(map(str, RNG.integers(2 + ("," in alt), size=2))) for _ in people]
        records.append("\t".join(["1", f"{at + 1}00", f"rs{at}", ref, alt, *"...", "GT", *calls]))
    vcf = write(tmp_path / "g.vcf", vcf_with_header(people, *records))
    _, (ours,) = scores(vcf, *zip(IDS, effects, WEIGHTS[:, 0], strict=False), people=people)
    asked = ["--score", tmp_path / "mine.txt", "cols=scoresums", "--out", tmp_path / "p"]
    run("plink2", "--vcf", vcf, *asked)
    assert np.ptp(ours - pd.read_table(tmp_path / "p.sscore").SCORE1_SUM) < 1e-4 < np.ptp(ours)


@pytest.mark.parametrize("kind", ["pgen", "bgen"])
def test_a_dosage_counts_as_its_nearest_call(tmp_path, kind):
    dosages = Cohort.of(np.array([[0.3], [0.7], [1.4], [1.5], [1.7], [np.nan]]))
    data = WRITERS[kind](tmp_path / "d", dosages)
    _, (values,) = scores(data, "rs0 G 1", people=dosages.people)
    assert values[[0, 1, 2, 4, 5]].tolist() == [0, 1, 1, 2, 0]
    assert values[3] in (1, 2)


def test_a_triploid_call_counts_all_its_alleles(tmp_path):
    record = "1\t5\trs0\tA\tG\t.\t.\t.\tGT\t1/1/1\t0/1\t./."
    vcf = write(tmp_path / "g.vcf", vcf_with_header("abc", record))
    assert scores(vcf, "rs0 G 2", people=list("abc"))[1].tolist() == [[6, 2, 0]]


def test_an_id_decides_for_everyone_so_ids_are_declared_public(tmp_path):
    asked = {"scores": write_rows(tmp_path / "w.txt", "rs0 A 1", "rs1 G 1"), "min_matched": 0}
    other = "1\t9\trs1\tA\tG\t.\t.\t.\tGT\t0/0\t0/0"
    for name, alts, call, first in ((".", "G", "0/0", 0), ("rs0", "G,T", "0/2", -1)):
        record = f"1\t5\t{name}\tA\t{alts}\t.\t.\t.\tGT\t0/1\t{call}"
        vcf = write(tmp_path / "g.vcf", vcf_with_header("ab", record, other))
        _, (values,), dataset = scanned(vcf, list("ab"), **asked)
        assert values[0] == first
        assert any("IDs of the input's variants" in each for each in dataset.assumed)


def test_too_little_of_the_variants_or_of_the_weight_is_refused(cohort):
    held = [(f"rs{at}", "G", 1) for at in range(8)]
    with pytest.warns(DpdaskWarning, match=r"8 of its 10 variants \(80%\), with 88.8% of its wei"):
        scores(cohort, *held, "rs90 G 0.5", "rs91 G -0.5", "rs92 G 0")
    for lacking in (["rs90 G 3"], [f"rs9{at} G 0.01" for at in range(3)]):
        with pytest.raises(DpdaskError, match=r"72\.7%.*lower --min-matched"):
            scores(cohort, *held, *lacking)
        assert scores(cohort, *held, *lacking, min_matched=0.7)[1].any()
    assert scores(cohort, *held, "rs90 G 3", exclude=["rs90", "rs0"])[1][0].tolist() == (
        np.nansum(TABLE[:, 1:8], axis=1).tolist()
    )


def test_x_counts_only_within_sex(tmp_path):
    sites = (COHORT.sites[0], ("X", 5_000_000, "rs1", "A", "G"))
    data = write_pgen(tmp_path / "x", replace(COHORT.variants(0, 2), sites=sites))
    rows, counts = ("rs0 G 1", "rs1 G 10"), np.nan_to_num(TABLE[:, :2])
    assert_array_equal(scores(data, *rows, sex="sex")[1][0], counts @ [1, 10])
    with pytest.warns(DpdaskWarning, match="1 on sex chromosomes count as absent"):
        assert_array_equal(scores(data, *rows, min_matched=0)[1][0], counts[:, 0])


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        (["rs0 G 1", "rs1 G x"], r"line 2, column 3: the weight 'x' is not a number"),
        (["rs0 G NA", "rs1 G 1"], r"line 1, column 3: the weight 'NA'"),
        (["ID A1 W", "rs0 G x", "rs1 G 1"], r"line 2, column W: the weight 'x'"),
        (["ID A1 W", "rs0 G 1", "rs1 G inf"], r"line 3, column W"),
        (["ID\tA1\tU\tV", "rs0\tG\t1\t1", "rs1\tG\t1"], r"line 3, column V"),
        ([PGS, "rs0\t22\t100\tG\tA\t"], r"line 2, column effect_weight"),
        (["rs0 G 1", "rs0 A 1", "rs0 G 2"], r"line 3: 'rs0' has the same allele as line 1"),
        (["rs0 G 1", "22:100:A:G G 1"], "line 2: .* has the same allele as line 1"),
        ([f"{PGS}\tis_recessive", "rs0\t22\t100\tG\tA\t1\tTrue"], r"line 2: .*not additive"),
        ([f"{PGS}\tdosage_1_weight", "rs0\t22\t100\tG\tA\t\t0.2"], r"line 2: .*not additive"),
        (["#weight_type=OR", PGS, "rs0\t22\t100\tG\tA\t1.2"], "ratios"),
        (["#weight_type=Odds Ratio over risk", PGS, "rs0\t22\t100\tG\tA\t1.2"], "ratios"),
        ([f"{PGS}\tweight_type", "rs0\t22\t100\tG\tA\t1.2\tOR"], "ratios"),
        (["ID A1 TEST BETA SE", "rs0 G ADD 1 1", "rs1 G DOM 1 1"], "line 3: .*not additive"),
        (["SNP A1 OR", "rs0 G 1.2"], "ratios"),
        (["rs0 G 0"], "all 0"),
        (["rs0", "rs1"], "is no file of scores"),
        (["ID A1 W"], "has no row"),
        ([], "is empty"),
        (["ID A1 W W", "rs0 G 1 1"], "two scores have the name 'W'"),
        ([PGS, "\t22\t101\tG\tA\t1"], "0 of its 1 variants.*the build looks wrong"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(cohort, rows, error):
    with pytest.raises(DpdaskError, match=f"mine.txt.*{error}"):
        scores(cohort, *rows)


def test_components_are_plink2s_projection_less_a_constant(tmp_path):
    table = RNG.binomial(2, RNG.uniform(0.1, 0.9, 40), (130, 40)).astype(float)
    data, out = write_pgen(tmp_path / "c", Cohort.of(table)), tmp_path / "panel"
    run("plink2", "--pfile", tmp_path / "c", "--freq", "--pca", 2, "allele-wts", "--out", out)
    *_, dataset = scanned(data, COHORT.people, covariate_scores=f"{out}.eigenvec.allele")
    projecting = ["--score", f"{out}.eigenvec.allele", 2, 5, "header-read", "variance-standardize"]
    projecting += ["cols=scoresums", "--score-col-nums", "6-7", "--read-freq", f"{out}.afreq"]
    run("plink2", "--pfile", tmp_path / "c", *projecting, "--out", out)
    adjustment, theirs = dataset.traits.adjustment, pd.read_table(f"{out}.sscore")
    assert adjustment.names == ("PC1", "PC2")
    for name, ours in zip(adjustment.names, adjustment.covariates, strict=True):
        assert np.ptp(ours - theirs[f"{name}_SUM"]) < 1e-4 * np.ptp(ours)
    (tmp_path / "panel.afreq").rename(moved := tmp_path / "moved.afreq")
    *_, again = scanned(data, COHORT.people, covariate_scores=[f"{out}.eigenvec.allele", moved])
    assert_array_equal(again.traits.adjustment.covariates, adjustment.covariates)
    with pytest.raises(DpdaskError, match="need the panel's frequencies"):
        scanned(data, COHORT.people, covariate_scores=f"{out}.eigenvec.allele")


@pytest.mark.parametrize("frequency", ["51.8", "-0.2"])
def test_a_frequency_must_be_a_share(cohort, tmp_path, frequency):
    rows = ["#ID REF ALT ALT_FREQS OBS_CT", "rs0 A G 0.5 10", f"rs1 A G {frequency} 10"]
    paths = [write_rows(tmp_path / "w", "rs0 G 1", "rs1 G 1"), tmp_path / "p.afreq"]
    write_rows(paths[1], *rows)
    with pytest.raises(DpdaskError, match="line 3: the row has no frequency"):
        scanned(cohort, COHORT.people, scores=paths)


def test_a_deletion_is_not_the_insertion_of_its_id_where_ref_is_trusted(tmp_path):
    sites = (("22", 100, "rs0", "AT", "A"), COHORT.sites[1])
    cohort = replace(COHORT.variants(0, 2), sites=sites)
    rows = ["CHROM POS ID REF ALT A1 BETA", "22 100 rs0 A AT AT 1", "22 200 rs1 A G G 1"]
    asked = {"scores": write_rows(tmp_path / "w.txt", *rows), "min_matched": 0, "sex": "sex"}
    for kind, weights in (("vcf", [0, 1]), ("bed", [-1, 1])):
        _, (values,), _ = scanned(WRITERS[kind](tmp_path / kind, cohort), COHORT.people, **asked)
        assert_array_equal(values, np.nan_to_num(cohort.table) @ weights)


def test_the_warning_says_why_indels_count_for_nothing(tmp_path):
    sites = (("22", 100, ".", "A", "AT"), *COHORT.sites[1:])
    data = write_pgen(tmp_path / "c", replace(COHORT, sites=sites))
    rows = ["rs0\t22\t100\tAT\tA\t1", "\t22\t150\tAT\tA\t1", "rs1\t22\t200\tG\tA\t1"]
    with pytest.warns(
        DpdaskWarning, match="1 of its 3 .* 1 are indels that need .* 1 for an indel"
    ):
        scores(data, PGS, *rows, min_matched=0)


def test_an_allele_of_a_padded_record_needs_its_other_allele(tmp_path):
    records = [
        "1\t5\trs0\tGA\tGAA,G\t.\t.\t.\tGT\t0/0\t0/1\t2/2",
        "1\t9\trs1\tCTT\tCT\t.\t.\t.\tGT\t0/1\t0/0\t0/0",
        "1\t20\trs2\tCA\tC\t.\t.\t.\tGT\t0/1\t0/1\t0/1",
    ]
    vcf, people = write(tmp_path / "g.vcf", vcf_with_header("abc", *records)), list("abc")
    for row in ("rs0 GA 1", "rs1 CT 1"):
        with pytest.raises(DpdaskError, match="could count REF or ALT"):
            scores(vcf, row, people=people)
    rows = ["ID REF ALT A1 W", "rs0 GA GAA,G GA 1", "rs0 GA GAA,G G 10", "rs1 CTT CT CT 100"]
    assert scores(vcf, *rows, "rs2 TA T T 5", people=people)[1].tolist() == [[100, -1, 18]]
