"""`lookup` takes every input and option, and reads no more than it must."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpdask
from dpdask.analysis.kinds.associate import AssociateRequest
from dpdask.analysis.kinds.lookup import LookupRequest
from dpdask.io.vcf.records import PassageReader
from dpdask.io.vcf.transcode import _Bcf
from dpdask.support.declared import declared
from tests import support
from tests.analysis.test_associate import COHORT, SITES, study  # noqa: F401
from tests.analysis.test_lookup import listed, lookup  # noqa: F401
from tests.io.writers import write_bed, write_vcf

GENES = pd.DataFrame(
    np.random.default_rng(0).normal(size=(300, 4)), columns=["a", "b b", "TP53", "d"]
)
GENES.insert(1, "response", GENES.TP53 + GENES.d / 2)


def genes(variants, data=GENES):
    return dpdask.lookup(data, variants=variants, trait="response", rho=1e4, seed=1)


def spy(monkeypatch, owner, name, note):
    real, seen = getattr(owner, name), []

    def noting(self, *arguments):
        seen.extend(note(self, *arguments))
        return real(self, *arguments)

    monkeypatch.setattr(owner, name, noting)
    return seen


def test_it_has_all_of_associates_options_but_those_for_choosing():
    ours, theirs = ({each.name for each in declared(r)} for r in (LookupRequest, AssociateRequest))
    assert theirs - ours == {"max_pairs", "window", "frequencies"}


def test_a_tables_columns_are_looked_up_in_the_lists_order():
    GENES.to_csv("genes.csv", index=False)
    names = ["TP53", "b b", "d"]
    release = genes(support.write(Path("names.txt"), "# ours\n" + "\n".join(names)), "genes.csv")
    assert [each.variant for each in release.findings] == names
    expected = GENES.corr("kendall").response[names].tolist()
    assert [each.tau for each in release.findings] == pytest.approx(expected, abs=0.005)
    assert genes(dpdask.write_tables(release, "found.tsv")[0]).findings == release.findings


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["a", "TP35"], "item 2: .* has no feature 'TP35'; did you mean 'TP53'"),
        (["response"], "has no feature 'response'"),
        (["a", "a"], "item 2: 'a' is listed twice"),
    ],
)
def test_a_name_that_is_no_feature_is_refused(names, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        genes(names)


def test_only_the_listed_records_of_a_vcf_are_parsed_also_at_the_ends_of_x(monkeypatch):
    sites = [("PAR1" if site[0] == "X" else site[0], *site[1:]) for site in SITES]
    cohort = replace(COHORT, sites=tuple(sites))
    parsed = spy(monkeypatch, PassageReader, "_parse", lambda _, layout: layout)
    found = lookup(write_vcf(Path("a"), cohort)).findings
    assert (found, len(parsed)) == (lookup(write_bed(Path("a"), cohort)).findings, 4)


def test_a_vcf_with_none_of_the_sites_still_gets_its_cause_named():
    moved = replace(COHORT, sites=tuple((s[0], s[1] + 1, *s[2:]) for s in SITES))
    with pytest.raises(dpdask.DpdaskError, match="the build looks wrong"):
        lookup(write_vcf(Path("a"), moved))


@pytest.mark.skipif(not shutil.which("bcftools"), reason="bcftools is not installed")
def test_a_bcf_is_read_through_its_index(monkeypatch):
    text = write_vcf(Path("a"), COHORT)
    commands = f"bcftools view -Oz -o b.vcf.gz {text}; bcftools index b.vcf.gz; "
    commands += "bcftools view -Ob -o b.bcf b.vcf.gz; bcftools index b.bcf; "
    commands += "bcftools view -Ob -o part.bcf b.vcf.gz 1; bcftools index part.bcf"
    subprocess.run(["sh", "-ec", commands], check=True, capture_output=True)
    real, read = _Bcf._records, []
    monkeypatch.setattr(_Bcf, "_records", lambda *a: (read.append(r.ID) or r for r in real(*a)))
    assert lookup("b.bcf").findings == lookup("b.vcf.gz").findings == lookup().findings
    assert set(read) == {"rs0", "rs1", "rs6", "rs9"}
    shutil.copy("part.bcf.csi", "b.bcf.csi")
    with pytest.warns(dpdask.DpdaskWarning) as caught:
        assert lookup("b.bcf").findings == lookup().findings
    assert any("out of date or damaged" in str(each.message) for each in caught)
