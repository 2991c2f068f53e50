"""The guide's two stages: one cohort scans, two look up its table, and other programs combine."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests import support
from tests.io.writers import Cohort, write_bed, write_vcf

N = 1500
SITES = (
    ("1", 100, "rs1", "A", "G"),
    ("2", 200, "rs2", "C", "T"),
    ("3", 300, "rs3", "A", "C"),  # the second cohort lacks it
    ("4", 400, "rs4", "AT", "A"),
    ("X", 500, "rs5", "G", "A"),
    ("5", 600, "rs6", "A", "G"),  # nobody carries it
)
EFFECTS = pd.Series([0.4, -0.4, 0.3, 0.3, -0.25, 0], [site[2] for site in SITES])
GUIDE = (support.ROOT / "docs/guide/lookup.md").read_text()
TRAIT = "LDL in the blood"  # both programs split a row at spaces
NAMES = ("first", "second", "third")


def cohort(name, seed, kept=slice(None), swapped=()):
    random, male = np.random.default_rng(seed), np.arange(N) % 2 == 1
    counts = random.binomial(2, [0.3, 0.6, 0.4, 0.3, 0.4, 0], (N, 6)).astype(float)
    counts[male, 4] = 2 * random.binomial(1, 0.4, male.sum())
    ldl = counts @ EFFECTS.to_numpy() + random.normal(0, 0.9, N)
    sites = [(*s[:3], s[4], s[3]) if at in swapped else s for at, s in enumerate(SITES)]
    counts[:, swapped] = 2 - counts[:, swapped]
    made = replace(Cohort.of(counts[:, kept]), sites=tuple(sites[at] for at in np.arange(6)[kept]))
    people = pd.DataFrame({"IID": made.people, "sex": np.where(male, "M", "F"), TRAIT: ldl})
    people.to_csv(f"{name}.people", sep="\t", index=False)
    return made


@pytest.fixture
def tables(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listed = "--variants", "first.LDL.tsv"
    stages = (
        ("associate", write_bed(Path("a"), cohort("first", 1)), "--frequencies"),
        ("lookup", write_vcf(Path("b"), cohort("second", 2, kept=[0, 1, 3, 4, 5])), *listed),
        ("lookup", write_bed(Path("c"), cohort("third", 3, swapped=(0, 4))), *listed),
    )
    for name, stage in zip(NAMES, stages, strict=True):
        asked = "--phenotypes", f"{name}.people", "--trait", TRAIT, "--sex", "sex", "--rho", 5
        result = cli(*stage, *asked, "--seed", 1, "--table", name + ".{trait}.tsv")
        assert result.status == 0, result.err
        Path(f"{name}.LDL_in_the_blood.tsv").rename(f"{name}.LDL.tsv")
    return pd.concat(pd.read_csv(f"{name}.LDL.tsv", sep="\t", na_values="#NA") for name in NAMES)


def run_as_in_the_guide(program):
    (commands,) = (b for b in re.findall(r"(?s)```sh\n(.*?)```", GUIDE) if f"{program} --" in b)
    subprocess.run(["sh", "-ec", commands], check=True, capture_output=True)


def expected(tables):
    rows = tables.dropna(subset="beta").assign(weight=lambda rows: rows.standard_error**-2)
    sums = rows.assign(weighted=rows.beta * rows.weight, studies=1).groupby("variant")
    sums = sums[["weighted", "weight", "studies", "n"]].sum()
    assert sums.studies.tolist() == [3, 3, 2, 3, 3]
    means = sums.assign(beta=sums.weighted / sums.weight, se=sums.weight**-0.5)
    assert ((means.beta - EFFECTS[:5]).abs() < 3 * means.se).all()
    return means


@pytest.mark.skipif(not shutil.which("GWAMA"), reason="GWAMA is not installed")
def test_gwama_combines_the_tables(tables):
    run_as_in_the_guide("GWAMA")
    found, means = pd.read_csv("LDL.out", sep="\t", index_col="rs_number"), expected(tables)
    assert found.index.tolist() == sorted(means.index, key=found.index.get_loc)
    found = found.loc[means.index]
    assert found.reference_allele.tolist() == [site[4] for site in SITES[:5]]
    for theirs, ours in {
        "beta": "beta",
        "se": "se",
        "n_studies": "studies",
        "n_samples": "n",
    }.items():
        assert found[theirs].tolist() == pytest.approx(means[ours].tolist(), abs=1e-5)


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="PLINK 1.9 is not installed")
def test_plink_combines_the_tables(tables):
    run_as_in_the_guide("plink1.9")
    found, means = pd.read_csv("LDL.meta", sep=r"\s+", index_col="SNP"), expected(tables)
    assert found.index.tolist() == means.index.tolist()
    assert found.A1.tolist() == [site[4] for site in SITES[:5]]
    assert (found.CHR.tolist(), found.N.tolist()) == ([1, 2, 3, 4, 23], means.studies.tolist())
    assert found.BETA.tolist() == pytest.approx(means.beta.tolist(), abs=1e-4)
