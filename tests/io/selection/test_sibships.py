"""Relatives in a .fam or .psam: the warning, and the comparison within sibships."""

import warnings

import pytest

import dpdask
from tests.io.selection.people_files import NAMED, bed, lines, opened, vcf
from tests.support import write

# s0 and s1 are the parents of s2 and s3. s4 to s6 are sibs, s7 is an only child, and the rest
# are founders. Two families call their parents dad and mum.
FAMILIES = [*"AAAABBBC", "D", "E", "F", "G"]
FATHERS = ["0", "0", "s0", "s0", *["dad"] * 4, *"0000"]
MOTHERS = ["0", "0", "s1", "s1", *["mum"] * 4, *"0000"]


def pedigrees(folder):
    """The same people as a .bed, and as a VCF beside a .psam."""
    rows = lines(
        "#FID\tIID\tPAT\tMAT\n", lambda i: f"{FAMILIES[i]}\ts{i}\t{FATHERS[i]}\t{MOTHERS[i]}"
    )
    yield bed(folder, FAMILIES, father=FATHERS, mother=MOTHERS), {}
    yield vcf(folder), {"labels": write(folder / "a.psam", rows)}


def test_a_sibship_has_one_family_and_both_parents_known(tmp_path):
    for data, options in pedigrees(tmp_path):
        with warnings.catch_warnings(action="error"):
            dataset = opened(data, strata="PAT,MAT", **options)
        assert dataset.selected_ids == NAMED[2:8]
        assert dataset.strata.names == ("#1 / #1", "#2 / #2", "#3 / #3")
        assert (dataset.strata.sizes.tolist(), dataset.strata.unlabelled) == ([2, 3, 1], 6)
        with pytest.raises(dpdask.DpdaskError, match="none has a sib"):
            opened(data, strata="PAT,MAT", samples=["s2", "s4", "s7"], **options)


def test_a_set_without_families_has_sibships_too(tmp_path):
    dataset = opened(bed(tmp_path, father=FATHERS, mother=MOTHERS), strata="PAT,MAT")
    assert dataset.strata.sizes.tolist() == [2, 4]


def test_only_selected_relatives_draw_the_warning(tmp_path):
    for data, options in pedigrees(tmp_path):
        options |= {"strata": "FID"}
        with pytest.warns(dpdask.DpdaskWarning, match="7 of the 12 selected people have a parent"):
            opened(data, **options)
    data = bed(tmp_path, FAMILIES, father=FATHERS, mother=MOTHERS)
    with pytest.warns(dpdask.DpdaskWarning, match="2 of the 3 selected"):
        opened(data, samples=["s0", "s2", "s4"])
    with warnings.catch_warnings(action="error"):
        opened(data, remove=["s2", "s3", "s5", "s6"])
