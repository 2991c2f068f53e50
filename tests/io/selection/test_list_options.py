"""Naming a list's columns, excluding variants, and stating the build."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.io.selection.test_people import opened
from tests.io.selection.test_results import COUNTS, SSF, TABLE, data, listed  # noqa: F401
from tests.support import read, write

# ruff: noqa: F811

ASKED = {"threshold": 0.1, "rho": 1}
PGS = "#genome_build=GRCh37\n#HmPOS_build=GRCh38\nchr_name chr_position effect_allele"
ON_GRCH37 = {
    "header": {"list": "#genome_build=hg19\nrsID chr_name chr_position\nrs1 1 100"},
    "authors' positions": {"list": f"{PGS}\n1 100 G"},
    "harmonised": {
        "list": "#genome_build=GRCh38\n#HmPOS_build=GRCh37\n"
        "chr_name chr_position effect_allele hm_chr hm_pos\n1 7 G 1 100"
    },
    "metadata": {
        "list": f"{SSF}\n1\t99\tG\tA\t1\trs1\tOA",
        "list-meta.yaml": "genome_assembly: 'GRCh37'\ncoordinate_system: 0-based\n",
    },
    "pvar": {"list": "##reference=file:///hs37d5.fa\n#CHROM POS ID REF ALT\n1 100 rs1 A G"},
    "release": {
        "list": json.dumps({"options": {"build": "GRCh37"}, "findings": [{"variant": "1:100:A:G"}]})
    },
}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("SNP Allele1 Allele2\nrs1 A G\nrs2 T C", "effect=Allele2"),
        ("SNP A1 A2\nrs1 A G\nrs2 T C", {"effect": "a2"}),
        (
            "c\tp, hg19\tx\ty\n1\t100\tG\tA\n1\t200\tC\tT",
            ["chrom=c,pos=p, hg19", "effect=x,other=y"],
        ),
        ("SNP CHR BP A1 A2\nrs1 1 7 G A\nrs2 1 8 C T", "pos=none"),
        ("rs1 G 0.25\nrs2 C -0.5", "id=1,effect=2,beta=3"),
    ],
)
def test_named_columns(data, text, columns):
    assert_array_equal(listed(data["vcf"], text, variant_columns=columns)[0], COUNTS)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--variant-columns", "effect=A3"], "line 1: there is no column 'A3'"),
        (["--variant-columns", "allele=A1"], "a role in variant_columns must be one of"),
        (["--variant-columns", "A1"], "must be like effect=A2"),
        (["--build", ""], "build must be a name"),
        (["--exclude", "absent"], "no such file"),
    ],
)
def test_bad_options(data, tmp_path, cli, arguments, cause):
    variants = write(tmp_path / "list", "SNP A1 A2\nrs1 G A\n")
    support.assert_refused(cli("inspect", data["vcf"], "--variants", variants, *arguments), cause)


@pytest.mark.parametrize("form", ON_GRCH37)
def test_a_list_on_another_build_is_refused(data, tmp_path, form):
    for name, text in ON_GRCH37[form].items():
        write(tmp_path / name, text)
    assert_array_equal(listed(data["bed"], tmp_path / "list", build="HG19")[0], [TABLE[:, 0]])
    for option in ("variants", "exclude"):
        with pytest.raises(dpdask.DpdaskError, match="on GRCh37, but --build is GRCh38"):
            opened(data["bed"], build="hg38", **{option: tmp_path / "list"})


def test_ids_are_on_no_build(data):
    text = ON_GRCH37["header"]["list"]
    counts, *_ = listed(data["bed"], text, build="GRCh38", variant_columns="pos=none")
    assert_array_equal(counts, [TABLE[:, 0]])


@pytest.mark.parametrize("variants", [None, "pvar", "results"])
@pytest.mark.parametrize(
    ("exclude", "gone"),
    [
        (["rs2", "rs99", "rs2"], [1]),
        (["1:100:G:A", "1:200:C:G", "chrM:400"], [0, 4]),
        (["2:300:CT:C"], [3]),
        (["1 100 rs1 T C", "7 7 rs2 C T"], [0, 1]),
        ([SSF, "2\t300\tCT\tC\t1\t#NA\t#NA", "25\t400\t?\t#NA\t1\t#NA\t#NA"], [2, 3, 4]),
        ([], []),
    ],
)
def test_excluded_variants_are_gone(data, variants, exclude, gone):
    rows = ["1 100 rs1 A G", "1 200 rs2 C T", "2 300 rs3 C CT", "2 300 rs4 CT C", "MT 400 rs5 A C"]
    results = ["CHR POS ID REF ALT BETA", *(f"{row} {at}" for at, row in enumerate(rows))]
    options = {"exclude": exclude, "variants": {"pvar": rows, "results": results}.get(variants)}
    values, names, _ = read(data["vcf"], **options)
    kept = [at for at in range(5) if at not in gone]
    assert names == [f"rs{at + 1}" for at in kept]
    assert_array_equal(values, TABLE[:, kept])
    if variants == "results":
        betas = opened(data["vcf"], **options).listed.published_betas(np.arange(len(kept)))
        assert_array_equal(betas, kept)


def test_exclusion_within_a_region_and_of_all_or_nothing(data):
    assert read(data["bed"], region="1", exclude=["rs1", "rs3"])[1] == ["rs2"]
    with pytest.raises(dpdask.DpdaskError, match="excludes every selected variant"):
        read(data["bed"], region="1", exclude=["rs1", "rs2"])
    # The input is not asked which ID a site has.
    with pytest.warns(dpdask.DpdaskWarning, match="excludes nothing"):
        assert read(data["bed"], variants=["1:100:A:G"], exclude=["rs1"])[1] == ["1:100:A:G"]


def test_the_release_and_the_ledger_know_both_options(data, tmp_path):
    plain = dpdask.relevance_test(data["bed"], **ASKED)
    assert not {"build", "exclude_list"} & plain.options.keys()
    dpdask.Ledger.create(ledger := tmp_path / "ledger", rho=10, delta=1e-3)
    first, same, other = (
        dpdask.relevance_test(data["bed"], exclude=exclude, build=build, ledger=ledger, **ASKED)
        for exclude, build in ((["1:100"], "hg38"), (["chr1 100"], "GRCh38.p14"), (["rs2"], "38"))
    )
    assert first.to_json() == same.to_json()
    assert len(dpdask.Ledger(ledger).entries) == 2
    assert (other.options["build"], other.options["exclude_list"]) == ("GRCh38", True)
    assert "the list of variants to exclude" in first.assumed_public
    with pytest.raises(dpdask.DpdaskError, match="--build needs variants with positions"):
        dpdask.relevance_test(TABLE, build="GRCh38", **ASKED)
