"""Files of sets, and the values that they give."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dpdask import DpdaskError, DpdaskWarning
from tests.derived_support import scanned, write_rows
from tests.io.writers import WRITERS, Cohort, write_pgen

RNG = np.random.default_rng(1)
TABLE = RNG.binomial(2, 0.12, (90, 12)).astype(float)
TABLE[RNG.random(TABLE.shape) < 0.03] = np.nan
COHORT = Cohort.of(TABLE)
MEMBERS = {"B": [7, 3, 4, 5], "A": [0, 1, 2, 3, 11], "C": [9]}  # out of order, and overlapping
LABELS = ["LoF", "missense", "synonymous"] * 4
LISTED = [
    (name, 22, 900 - 100 * at, ",".join(f"rs{each}" for each in own))
    for at, (name, own) in enumerate(MEMBERS.items())
]
ANNOTATED = [(f"rs{at}", name, LABELS[at]) for name, own in MEMBERS.items() for at in own]
GROUPS = [
    row
    for name, own in MEMBERS.items()
    for row in (
        (name, "var", *(f"22:{100 * (at + 1)}:A:G" for at in own)),
        (name, "anno", *(LABELS[at] for at in own)),
    )
]


@pytest.fixture
def cohort(tmp_path):
    return write_pgen(tmp_path / "cohort", COHORT)


def sets(data, rows, annotations=None, **options):
    if annotations:
        options["annotations"] = write_rows(data.parent / "genes.anno", *annotations)
    path = write_rows(data.parent / "genes.txt", *rows)
    return scanned(data, COHORT.people, sets=path, **options)


def by_definition(keeps=lambda at: True):
    columns = (TABLE[:, list(filter(keeps, own))] for own in MEMBERS.values())
    return [np.minimum(np.nansum(each, axis=1), 2) for each in columns]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_set_is_its_alt_alleles_up_to_two_from_either_file(tmp_path, kind):
    data = WRITERS[kind](tmp_path / "cohort", COHORT)
    for given in ((LISTED, ANNOTATED), (GROUPS,)):
        names, values, _ = sets(data, *given)
        assert names == list(MEMBERS)
        assert_array_equal(values, by_definition())
        masked = sets(data, *given, mask="missense,synonymous")[1]
        assert_array_equal(masked, by_definition(lambda at: LABELS[at] != "LoF"))


def test_an_empty_set_stays_and_a_member_counts_once_and_is_never_turned_round(cohort):
    rows = [
        "none 22 1",
        "lacking 22 2 rs99",
        "twice 22 3 rs1,rs1,22:200:A:G",
        "ref 22 4 22:100:G:A",
    ]
    with pytest.warns(DpdaskWarning, match="2 of the 4 variants.*1 have the input's REF as their"):
        names, values, _ = sets(cohort, rows)
    assert names == ["none", "lacking", "twice", "ref"]
    assert_array_equal(values, np.outer([0, 0, 1, 0], np.nan_to_num(TABLE[:, 1])))


def test_an_id_that_only_looks_like_a_site_is_an_id(tmp_path):
    sites = (("22", 100, "22:100:D:2", "ATT", "A"),)
    data = write_pgen(tmp_path / "c", replace(COHORT.variants(0, 1), sites=sites))
    assert_array_equal(sets(data, ["A 22 1 22:100:D:2"])[1][0], np.nan_to_num(TABLE[:, 0]))


def test_a_list_to_exclude_filters_the_members_and_a_region_the_sets(cohort):
    values = sets(cohort, LISTED, exclude=["rs3", "rs9"])[1]
    assert_array_equal(values, by_definition(lambda at: at not in (3, 9)))
    names, values, _ = sets(cohort, LISTED, region="22:1-850")
    assert names == ["A", "C"]
    assert_array_equal(values, by_definition()[1:])


def test_a_set_on_x_needs_sex_and_a_group_file_gives_only_rough_places(cohort):
    rows = [*LISTED, ("D", "X", 5_000_000, "rs1")]
    assert sets(cohort, rows, sex="sex")[0] == [*MEMBERS, "D"]
    with pytest.warns(DpdaskWarning, match="leaving out 1 of the sets"):
        assert sets(cohort, rows)[0] == list(MEMBERS)
    *_, dataset = sets(cohort, ["A 22:1234567_A/G 22:100_A/G"])
    assert dataset.places().position.tolist() == [1_200_000]
    assert any("its first variant" in each for each in dataset.assumed)


def test_it_is_declared_that_one_carriers_variant_can_give_a_group_file_its_places(cohort):
    placed, unplaced = (sets(cohort, [GROUPS[0], f"D var {v}"])[2] for v in ("22:100:A:G", ""))
    assert placed.places()
    assert not unplaced.places()
    assert placed.assumed == unplaced.assumed


def test_a_set_that_the_annotations_name_otherwise_is_warned_of(cohort):
    renamed = [(each, name.replace("A", "A(ENSG1)"), label) for each, name, label in ANNOTATED]
    with pytest.warns(DpdaskWarning, match="no row for 1 of the sets, such as 'A'"):
        assert not sets(cohort, LISTED, renamed, mask="LoF")[1][1].any()


@pytest.mark.parametrize(
    ("rows", "options", "error"),
    [
        ([*LISTED, LISTED[0]], {}, "line 4: the set 'B' is on line 1 too"),
        ([*GROUPS, GROUPS[2]], {}, "line 7: the set 'A' is on line 3 too"),
        (GROUPS, {"mask": "LoF,misense"}, "annotation 'misense' of --mask; did you mean"),
        (LISTED, {"mask": "x", "annotations": ANNOTATED}, "anno: no variant .* it has LoF, miss"),
        (LISTED, {"mask": "LoF"}, "--mask needs --annotations"),
        (LISTED, {"annotations": ["rs1 A"]}, "anno, line 1: a row is"),
        (GROUPS, {"annotations": ANNOTATED}, "has its own annotations"),
        ([GROUPS[0], GROUPS[1][:-1]], {}, "line 2: must follow the var line"),
        (["A var rs1,rs2"], {}, "line 1: 'rs1,rs2' is not one variant"),
        (["A rs1,rs2"], {}, "line 1: a row of a set list"),
        (["A 22 1 rs90"], {}, "none of its variants is in .*the ids look wrong"),
        (["A 22 1"], {}, "no set has a variant"),
        (LISTED, {"variants": ["rs1"]}, "--sets and --variants each fix the features"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(cohort, rows, options, error):
    with pytest.raises(DpdaskError, match=error):
        sets(cohort, rows, **options)


def test_any_sets_of_overlapping_files_can_be_read_alone(tmp_path):
    parts = {
        "bgen": COHORT.variants(0, 5),
        "pgen": COHORT.variants(3, 9),
        "bed": COHORT.variants(9, 12),
    }
    data = [WRITERS[kind](tmp_path / kind, part) for kind, part in parts.items()]
    *_, dataset = scanned(data, COHORT.people, sets=write_rows(tmp_path / "genes.txt", *LISTED))
    for number, expected in enumerate(by_definition()):
        assert_array_equal(dataset.values(np.array([number]))[0], expected)
