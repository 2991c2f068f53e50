"""A table of results is a list, and each entry counts its effect allele."""

import json
import math
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dpdask
from dpdask.io.reading import line_blocks
from dpdask.io.selection.variants.reading import read_variant_list
from tests.io.selection.test_people import opened
from tests.io.writers import WRITERS, Cohort
from tests.support import read, record, vcf_of, write

TABLE = np.random.default_rng(0).binomial(2, [0.8, 0.3, 0.4, 0.5, 0.4], (60, 5)).astype(float)
PEOPLE = [f"s{person}" for person in range(60)]
SITES = [
    ("1", 100, "rs1", "A", "G"),
    ("1", 200, "rs2", "C", "T"),
    ("2", 300, "rs3", "C", "CT"),
    ("2", 300, "rs4", "CT", "C"),
    ("MT", 400, "rs5", "A", "C"),
]
TRAIT = TABLE[:, :3] @ [1, -1, 1] + np.random.default_rng(1).normal(size=60)
# The effect allele of rs1 is its ALT, and that of rs2 its REF.
ROWS = [(100, "rs1", "G", "A", 0.25), (200, "rs2", "C", "T", -0.5)]
COUNTS = [TABLE[:, 0], 2 - TABLE[:, 1]]
SSF = "chromosome\tbase_pair_location\teffect_allele\tother_allele\tbeta\trsid\tref_allele"
CATALOG = (
    "DISEASE/TRAIT\tCHR_ID\tCHR_POS\tSTRONGEST SNP-RISK ALLELE\tSNPS\tOR or BETA\t95% CI (TEXT)"
)
LAYOUTS = {
    "GWAS-SSF": (SSF, "1\t{at}\t{e}\t{o}\t{b}\t{id}\t#NA"),
    "harmonised statistics": (
        "hm_rsid hm_chrom hm_pos hm_other_allele hm_effect_allele hm_beta effect_allele beta",
        "{id} 1 {at} {o} {e} {b} {o} 9",
    ),
    "PGS Catalog": (
        "#weight_type=beta\nrsID\tchr_name\tchr_position\teffect_allele\teffect_weight\thm_chr\t"
        "hm_pos\thm_inferOtherAllele",
        "{id}\t3\t7\t{e}\t{b}\t1\t{at}\t{o}",
    ),
    "regenie": ("CHROM GENPOS ID ALLELE0 ALLELE1 TEST BETA", "1 {at} {id} {o} {e} ADD {b}"),
    "SAIGE": ("CHR POS MarkerID Allele1 Allele2 BETA", "1 {at} {id} {o} {e} {b}"),
    "BOLT-LMM": ("SNP CHR BP GENPOS ALLELE1 ALLELE0 BETA", "{id} 1 {at} 0 {e} {o} {b}"),
    "GEMMA": ("chr rs ps n_miss allele1 allele0 beta", "1 {id} {at} 0 {e} {o} {b}"),
    "fastGWA": ("CHR SNP POS A1 A2 N AF1 BETA", "1 {id} {at} {e} {o} 9 0.5 {b}"),
    "METAL": ("MarkerName Allele1 Allele2 Effect Direction", "{id} {lower} {b} +-"),
    "METAL, by site": ("MarkerName Allele1 Allele2 Effect", "1:{at}:SNP {lower} {b}"),
    "GWAMA": ("rs_number reference_allele other_allele OR", "{id} {e} {o} {odds}"),
    "one allele": (" CHR  SNP  BP  A1  TEST  OR ", "  1  {id}  {at}  {e}  ADD  {odds} "),
    "CSV from R": ('"","Risk allele","chr","pos","beta"', '"1","{e}",1,{at}.0,{b}'),
    "text from R": ('"SNP" "A1" "A2" "b"', '"1" "{id}" "{e}" "{o}" {b}'),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    stem, cohort = tmp_path_factory.mktemp("data") / "a", Cohort(TABLE, PEOPLE, SITES)
    traits = "".join(f"{name} {name} {y} {-y}\n" for name, y in zip(PEOPLE, TRAIT, strict=True))
    files = {kind: WRITERS[kind](stem, cohort) for kind in ("vcf", "bed")}
    return files | {"traits": write(stem.with_suffix(".txt"), f"FID IID Y Z\n{traits}")}


def listed(path, variants, **options):
    """The counts, and what the list says of the features."""
    if isinstance(variants, str):
        variants = variants.splitlines()
    dataset = opened(path, variants=variants, **options)
    return read(path, variants=variants, **options)[0].T, dataset.listed, dict(dataset.notes)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_programs_effect_allele_counts(data, layout):
    heading, row = LAYOUTS[layout]
    rows = [
        row.format(at=at, id=name, e=e, o=o, b=b, odds=math.exp(b), lower=f"{e} {o}".lower())
        for at, name, e, o, b in ROWS
    ]
    with warnings.catch_warnings(action="error"):
        counts, names, _ = listed(data["bed"], "\n".join([heading, *rows]))
    assert_array_equal(counts, COUNTS)
    assert [alleles[1] for alleles in names.alleles(np.arange(2))] == ["G", "C"]
    assert_allclose(names.published_betas(np.array([1, 0, 1])), [-0.5, 0.25, -0.5])


@pytest.mark.parametrize("kind", ["vcf", "bed"])
@pytest.mark.parametrize(
    ("row", "counts"),
    [
        ("2\t300\tCT\tC\t1\trs3\t#NA", TABLE[:, 2]),
        ("2\t300\tC\tCT\t1\trs3\t#NA", 2 - TABLE[:, 2]),
        ("2\t300\tCT\tC\t1\trs4\t#NA", 2 - TABLE[:, 3]),
        ("2\t300\tCT\tC\t1\trs4\tEA", 2 - TABLE[:, 3]),
        ("2\t300\tC\tCT\t1\trs4\tOA", TABLE[:, 3]),
        ("25\t400\tC\tA\t1\t#NA\t#NA", TABLE[:, 4]),
    ],
)
def test_indels_and_the_mitochondria_in_gwas_ssf(data, kind, row, counts):
    assert_array_equal(listed(data[kind], [SSF, row])[0], [counts])


def test_an_indel_needs_its_id_or_its_ref(tmp_path):
    sites = [(chrom, at, ".", *alleles) for chrom, at, _, *alleles in SITES]
    vcf = WRITERS["vcf"](tmp_path / "a", Cohort(TABLE, PEOPLE, sites))
    rows = ["rs1 1 100 G A", "2_300_C_CT 2 300 C CT", "rs4 2 300 C CT", ". 2 300 CT C"]
    counts, _, notes = listed(vcf, ["SNP CHR BP A1 A2", *rows])
    assert_array_equal(counts, [TABLE[:, 0], 2 - TABLE[:, 2], np.zeros(60)])
    assert "1 are indels that need their ID" in notes["variant list"]
    assert notes["list's rows"] == "left out: 1 for an indel that could be either of two"


@pytest.mark.parametrize("kind", ["vcf", "bed"])
def test_an_indels_lone_base_is_not_read_from_the_snp_at_its_site(tmp_path, kind):
    sites = [("1", 9, "rs1", "G", "T"), ("1", 9, "rs2", "GT", "G"), ("1", 20, "rs3", "A", "C")]
    path = WRITERS[kind](tmp_path / "a", Cohort(TABLE[:, :3], PEOPLE, sites))
    counts, _, notes = listed(path, "SNP CHR BP A1\nrs2 1 9 G\nrs3 1 20 A")
    assert len(set(counts[0])) == 1
    assert notes["variant list"].startswith("1 of 2 ")
    assert_array_equal(listed(path, "SNP CHR BP A1\nrs1 1 9 G")[0], [2 - TABLE[:, 0]])


def test_rows_of_the_gwas_catalog(data):
    rows = [
        "Height\t1\t100\trs1-G\trs1\t0.3\t[0.2-0.4] cm decrease",
        "Gout\t1\t100\trs1-G\trs1\t1.5\t[1.2-1.8]",
        "Gout\t1;1\t100;200\trs1-G; rs2-T\trs1; rs2\t2\t",
        "Gout\t1 x 1\t100 x 200\trs1-G x rs2-T\trs1 x rs2\t2\t",
        "Gout\t2\t300\trs3-?\trs3\t2\t",
        "Gout\t2\t300\trs3-CT\trs3\t2\t",
        "Gout\t\t\trs5-C\trs5\t2\t",
        "Gout\t1\t200\trs2-C\trs2\t0.04\t[0.02-0.06]",
    ]
    with pytest.warns(
        dpdask.DpdaskWarning, match="2 for a haplotype.* 1 for no usable.* 1 for no pos.* repeat"
    ):
        counts, names, _ = listed(data["vcf"], [CATALOG, *rows])
    assert_array_equal(counts, COUNTS)
    assert names.alleles(np.arange(2)) == [[None, "G"], [None, "C"]]
    assert names.published_traits == ("Height", "Gout")
    assert_allclose(names.published_betas(np.arange(2)), [-0.3, np.nan])
    assert_allclose(names.published_betas(np.arange(2), "Gout"), [math.log(1.5), np.nan])
    assert np.isnan(names.published_betas(np.arange(2), "LDL")).all()


@pytest.mark.parametrize(
    ("kind", "beta"), [("log(OR)", 1.5), ("beta", 1.5), ("OR", np.nan), ("NR", np.nan)]
)
def test_a_weight_is_an_effect_only_on_a_known_scale(data, kind, beta):
    heading = f"#weight_type={kind}\nrsID effect_allele effect_weight is_recessive is_haplotype"
    rows = "rs1 G 1.5 False False\nrs2 T 1.5 True False\nrs5 C 1 False True"
    _, names, _ = listed(data["vcf"], f"{heading}\n{rows}")
    assert len(names.variants) == 2
    assert_allclose(names.published_betas(np.arange(2)), [beta, np.nan])


def test_effects_and_repeats_leave_the_selection_as_it_is(data, tmp_path, monkeypatch):
    monkeypatch.setattr(line_blocks, "_BLOCK", 30)
    heading = "CHR BP A1 A2 BETA trait\n"
    text = f"{heading}1 100 G A 1 Y\n\n{heading}1 200 T C 2 Y\n1 100 A G 3 Z\n"
    once = opened(data["vcf"], variants=[heading, "1 100 G A 5 Y", "1 200 T C 2 Y"])
    twice = opened(data["vcf"], variants=write(tmp_path / "list", text))
    plain = opened(data["vcf"], variants=["1:100:A:G", "1:200:C:T"])
    assert once.lists == twice.lists == plain.lists
    assert len({each.listed.published_fingerprint for each in (once, twice, plain)}) == 3
    assert_array_equal(twice.listed.published_betas(np.arange(2), "Z"), [-3, np.nan])
    in_region = opened(data["vcf"], variants=tmp_path / "list", region="1:150-250")
    assert in_region.listed.published_betas(np.arange(1)) == [2]


@pytest.mark.parametrize(
    "plain", [("SNP RSID", "a rs1"), ("CHROM POS RSID REF ALT", "1 5 rs1 A G")]
)
def test_effects_beside_a_plain_list_leave_its_key(plain):
    with_effects = read_variant_list([f"{plain[0]} BETA", f"{plain[1]} 0.5"])
    assert with_effects.fingerprint == read_variant_list(plain).fingerprint
    assert (with_effects.published is not None) == ("ALT" in plain[0])  # an effect needs its allele


def test_lists_that_count_differently_are_different_selections():
    rows = ["rs1 A G", "rs1 G A", "rs1 G NA", "rs1 G T", "rs1 A AT", "rs1 AT A"]
    lists = [["rs1"], ["ID REF ALT", "rs1 A AT"], *(["SNP A1 A2", row] for row in rows)]
    assert len({read_variant_list(each).fingerprint for each in lists}) == len(lists)


@pytest.mark.parametrize("given", [None, ["rs2", "rs1"]])
def test_our_own_tables_and_releases_are_lists(data, tmp_path, given):
    options = {"phenotypes": data["traits"], "trait": "Y,Z", "rho": 1e4, "seed": 1}
    release = dpdask.associate(data["vcf"], variants=given, max_pairs=6, **options)
    for text in (release.to_table(), release.to_json()):
        dataset = opened(data["bed"], variants=write(tmp_path / "list", text))
        features = np.arange(dataset.n_features)
        names, counts = dataset.names(features), dataset.values(features)
        assert names == list(dict.fromkeys(each.variant for each in release.findings))
        assert_array_equal(counts, [TABLE[:, int(name[2]) - 1] for name in names])
        for each in release.findings:
            (beta,) = dataset.listed.published_betas(
                np.array([names.index(each.variant)]), each.trait
            )
            assert_allclose(beta, np.nan if given or not each.beta else each.beta, rtol=1e-5)


def test_several_alts_count_together(tmp_path):
    vcf = write(tmp_path / "a.vcf", vcf_of("abc", record("1|2", "0|3", "0|2", alt="G,AT,C")))
    assert_array_equal(listed(vcf, [SSF, "22\t100\tG,AT\tA\t1\t#NA\t#NA"])[0], [[2, 0, 1]])


def test_a_release_of_pairs_lists_each_variant_once(data, tmp_path):
    pairs = [("rs4", "2", 300, "rs3", "2", 300), ("rs4", "2", 300, "1:100:A:G", "1", 100)]
    fields = "a", "chrom_a", "pos_a", "b", "chrom_b", "pos_b"
    release = {"options": {}, "findings": [dict(zip(fields, pair, strict=True)) for pair in pairs]}
    counts, *_ = listed(data["vcf"], write(tmp_path / "a.json", json.dumps(release)))
    assert_array_equal(counts, TABLE.T[[3, 2, 0]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SNP Allele1 Allele2\nrs1 A G", "what are the alleles in the column Allele1"),
        ("CHR POS REF ALT tested BETA\n1 100 A G A 1", "alleles in the column tested"),
        ("SNP A2\nrs1 A", "which allele counts, beside A2"),
        ("SNP CHR BP POS A1\nrs1 1 2 3 A", "is 'pos' the column POS or BP"),
        ("CHR pos_hg19 A1\n1 100 A", "which columns say the variant"),
        ("SNP CHR BP A1\nrs1 1 1.23457e+07 A", "item 2: '1.23457e\\+07' is not a position"),
        ("SNP CHR BP A1\nrs1 1 100", "item 2: the row does not fit"),
        ("SNP A1 A2\nrs1 I D", "holds no variants that can be used.* 1 for an indel"),
        ("SNP A1 A2", "holds no variants"),
        ('{"findings": 3}', "is no release"),
        ("SNP CHR BP A1 A2\nrs1 1 100 C T\nrs2 1 200 A G", "the strand looks wrong, as 2"),
        ("SNP CHR BP A1 A2\nrs1 1 150 G A", "build looks wrong.* listed IDs at other positions"),
        ("CHR BP A1 A2\n1 150 G A", "the build looks wrong"),
        ("CHR BP A1 A2\n7 100 G A", "none of the list's chromosomes"),
        ("SNP A1 A2\nAX-1 G A", "the ids look wrong: .*'AX-1'.*'rs1'"),
    ],
)
def test_a_list_that_is_unclear_or_matches_nothing_is_refused(data, text, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        listed(data["vcf"], text)


def test_a_plain_list_that_matches_nothing_is_refused_only_on_request(data):
    with pytest.warns(dpdask.DpdaskWarning, match="the build looks wrong"):
        _, names, _ = listed(data["vcf"], "1:150:A:G")
    with pytest.raises(dpdask.DpdaskError, match="none of its variants is in"):
        names.require_match()


@pytest.mark.parametrize("text", ["rs1 G 0.5", "rs1 1 100", "SNP pos_hg19\nrs1 100"])
def test_unread_alleles_or_positions_get_a_warning(data, text):
    with pytest.warns(dpdask.DpdaskWarning, match="seems? to hold .*--variant-columns"):
        assert_array_equal(listed(data["vcf"], text)[0], [TABLE[:, 0]])


def test_the_other_strand_is_counted_and_not_matched(data):
    counts, _, notes = listed(data["vcf"], "CHR BP A1 A2\n1 100 G A\n1 200 A G")
    assert_array_equal(counts, [TABLE[:, 0], np.zeros(60)])
    assert notes["variant list"].endswith("1 would match only on the other strand")


def test_missing_calls_cannot_be_filled_where_nobody_says_which_is_ref(data):
    rows = ["CHR BP A1 A2", "1 100 G A"]
    assert_array_equal(listed(data["vcf"], rows, missing_calls="reference")[0], [TABLE[:, 0]])
    with pytest.raises(dpdask.DpdaskError, match="may count the reference's allele"):
        listed(data["bed"], rows, missing_calls="reference")


@pytest.mark.skipif(not all(map(shutil.which, ["plink1.9", "plink2"])), reason="needs PLINK")
def test_what_plink_writes(data, tmp_path):
    rows = zip(PEOPLE, TRAIT, TABLE[:, 4], strict=True)
    write(
        tmp_path / "t",
        "FID IID Y D C\n" + "".join(f"{p} {p} {y} {1 + (y > 1.5)} {c}\n" for p, y, c in rows),
    )
    common = f"--vcf {data['vcf']} --double-id --chr 1,2 --pheno t --memory 700 --threads 1 --out"
    for command in (
        f"plink1.9 {common} one --allow-no-sex --pheno-name Y --linear --covar t --covar-name C",
        f"plink1.9 {common} one --allow-no-sex --pheno-name D --assoc --logistic --freq",
        f"plink2 {common} two --pheno-name Y,D --covar t --covar-name C --glm --freq",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    written = {"one.assoc.linear": 2, "one.assoc.logistic": 2, "one.assoc": 4, "one.frq": 4}
    written |= {"two.Y.glm.linear": 4, "two.D.glm.logistic.hybrid": 4, "two.afreq": 4}
    for name, matched in written.items():
        counts, names, notes = listed(data["vcf"], tmp_path / name)
        assert notes["variant list"].startswith(f"{matched} of "), name
        features = np.arange(matched)
        for at, alleles in enumerate(names.alleles(features)):
            is_alt = alleles[1] == SITES[at][4]
            assert_array_equal(counts[at], TABLE[:, at] if is_alt else 2 - TABLE[:, at], name)
        if "linear" in name:
            designs = (
                np.column_stack([each, TABLE[:, 4], np.ones(60)]) for each in counts[features]
            )
            fitted = [np.linalg.lstsq(design, TRAIT)[0][0] for design in designs]
            assert_allclose(names.published_betas(features), fitted, rtol=2e-3)
        elif "fr" not in name:
            ours = [np.corrcoef(each, TRAIT > 1.5)[0, 1] for each in counts[:2]]
            assert_array_equal(np.sign(names.published_betas(np.arange(2))), np.sign(ours), name)


@pytest.mark.parametrize("effect", ["T", "TA"])
def test_an_id_that_spells_the_site_gives_a_lone_allele_its_other(tmp_path, effect):
    sites = [("1", 100, "1:100:T:C", "T", "C"), ("1", 100, "1:100:T:TA", "T", "TA")]
    rows = ["CHR SNP BP A1 BETA", f"1 1:100:T:TA 100 {effect} 0.5", "1 1:100:T:C 100 C 0.25"]
    for kind in ("vcf", "bed"):
        path = WRITERS[kind](tmp_path / "a", Cohort(TABLE[:, :2], PEOPLE, sites))
        counts, names, _ = listed(path, rows)
        assert_array_equal(counts, [2 - TABLE[:, 1] if effect == "T" else TABLE[:, 1], TABLE[:, 0]])
        assert names.published_betas(np.arange(2)).tolist() == [0.5, 0.25]


def test_alleles_under_the_name_effect_are_not_passed_over(data):
    rows = ["CHR POS REF ALT Effect Beta", "1 100 A G G 0.25", "1 200 C T C -0.5"]
    with pytest.raises(dpdask.DpdaskError, match="what are the alleles in the column Effect"):
        listed(data["vcf"], rows)
    assert_array_equal(listed(data["vcf"], rows, variant_columns="effect=Effect")[0], COUNTS)


def test_ids_whose_alleles_may_be_sorted_draw_a_warning():
    rows = ["MarkerName Allele1 Allele2", *(f"1:{at}_A_AT at a" for at in range(1, 9))]
    with pytest.warns(dpdask.DpdaskWarning, match="insertions of all 8 indels"):
        read_variant_list(rows)
    with warnings.catch_warnings(action="error"):
        read_variant_list([*rows, "1:9_AT_A at a"])


@pytest.mark.parametrize("command", [["inspect"], ["associate", "--rho=1", "--dry-run"]])
def test_a_scan_of_traits_counts_people_and_variants_and_no_pairs(cli, data, command):
    shown = cli(*command, data["vcf"], "--phenotypes", data["traits"], "--trait", "Y").out
    assert "60 people, counting any who lack a trait; 5 variants" in shown
    assert "pairs" not in shown
