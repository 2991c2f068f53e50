"""Labels as groups of people."""

import numpy as np
import pandas as pd
import pytest

import dpdask
from tests.io.selection.people_files import NAMED, TABLE, bed, lines, opened
from tests.support import write

POPS = ["YRI", "FIN", "GBR"] * 4
AGES = [39.9, 40, 49, 30, 41, 45, 31, 42, 43, 32, 44, 46]
PANEL = pd.DataFrame({"id": NAMED, "pop": POPS, "age": AGES, "site": [1] * 6 + [2] * 6})


def panel(folder, frame=PANEL):
    return write(folder / "panel.csv", frame[::-1].to_csv(index=False))


def groups(dataset):
    strata = dataset.strata
    return [strata.names[group] for group in strata.group]


def test_columns_combine_and_numbers_go_into_bands(tmp_path):
    dataset = opened(bed(tmp_path), labels=panel(tmp_path), strata="age:10, site")
    assert dataset.strata.columns == ("age:10", "site")
    assert dataset.strata.names == tuple(
        f"{band} / {site}" for site in "12" for band in ("30 to <40", "40 to <50")
    )
    assert dataset.strata.group.tolist() == [0, 1, 1, 0, 1, 1, 2, 3, 3, 2, 3, 3]
    assert (dataset.people, dataset.picked_by) == (None, ("age", "site"))


def test_bands_are_exact(tmp_path):
    labels = write(
        tmp_path / "l", lines("id;x\n", lambda i: f"s{i};{['0.3', '0,39', '-0.01'][i % 3]}")
    )
    dataset = opened(bed(tmp_path), labels=labels, strata="x:0.1")
    assert groups(dataset)[:3] == ["0.3 to <0.4", "0.3 to <0.4", "-0.1 to <0"]


def test_people_without_a_label_are_left_out_and_counted(tmp_path):
    frame = PANEL.assign(pop=["", "NA", "-9", *POPS[3:]]).drop(index=[3, 11])
    options = {"labels": panel(tmp_path, frame), "strata": ["pop"]}
    dataset = opened(bed(tmp_path), **options, samples=NAMED[1:], remove=["s4", "s11"])
    assert (dataset.selected_ids, groups(dataset)) == (NAMED[5:11], POPS[5:11])
    assert dataset.strata.unlabelled == 3
    dataset = opened(bed(tmp_path), labels=panel(tmp_path), strata="pop", where="site=2")
    assert (dataset.selected_ids, groups(dataset)) == (NAMED[6:], POPS[6:])


def test_the_same_groups_are_the_same_selection(tmp_path):
    def lists(frame):
        return opened(bed(tmp_path), labels=panel(tmp_path, frame), strata="pop").lists

    renamed = PANEL.replace({"YRI": "a", "FIN": "z"}).sample(frac=1, random_state=0)
    assert lists(PANEL) == lists(renamed) == opened(bed(tmp_path), strata=POPS).lists
    assert lists(PANEL) != lists(PANEL.assign(pop=["FIN", *POPS[1:]]))


def test_a_tables_own_columns_are_no_features(tmp_path):
    frame = pd.DataFrame(TABLE, columns=list("abcd")).assign(site=PANEL.site, pop=POPS)
    table = write(tmp_path / "a.csv", frame.to_csv(index=False))
    dpdask.convert(table, store := tmp_path / "a.zarr", ignore_columns="pop")
    for data in (frame, table, store):
        dataset = opened(data, strata="site", where="pop=FIN")
        assert groups(dataset) == ["1", "1", "2", "2"]
        assert dataset.names(np.arange(dataset.n_features)) == list("abcd")
        assert dataset.values(np.arange(4)).tolist() == TABLE[1::3].T.tolist()
    assert groups(opened(table, strata=PANEL.site, where="pop=FIN")) == ["1", "1", "2", "2"]


def test_a_fam_files_unknown_sex_is_no_label(tmp_path):
    dataset = opened(bed(tmp_path, sex=[0, 0] + [1, 2] * 5), strata="SEX")
    assert (dataset.strata.unlabelled, groups(dataset)) == (2, ["1", "2"] * 5)


@pytest.mark.parametrize(
    "labels",
    [
        [None, *POPS[1:]],
        np.array(["", *POPS[1:]]),
        pd.Series([pd.NA, *POPS[1:]], dtype="string"),
        pd.Series(POPS, NAMED)[:0:-1],
        pd.Categorical([np.nan, *POPS[1:]]),
    ],
)
def test_python_gives_a_label_for_each_person(tmp_path, labels):
    dataset = opened(bed(tmp_path), strata=labels)
    assert (dataset.selected_ids, groups(dataset)) == (NAMED[1:], POPS[1:])


@pytest.mark.parametrize(
    ("strata", "cause"),
    [
        ("pops", "no column 'pops'; did you mean 'pop'"),
        ("pop,ages", "no column 'ages'; did you mean 'age'"),
        ("age", "12 of the 12 people are alone .* as in age:10"),
        ("age:0", "width above 0"),
        ("pop:5", "line 13, column 'pop': 'YRI' is not a number"),
        ("pop,", "must be like"),
        ("age:5,AGE:10", "twice"),
    ],
)
def test_bad_columns_are_refused(tmp_path, strata, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(bed(tmp_path), labels=panel(tmp_path), strata=strata)


@pytest.mark.parametrize(
    ("strata", "cause"),
    [
        (POPS[1:], "has 11 labels, but the array has 12 people"),
        (pd.Series(POPS)[::-1], "in another order"),
        (np.zeros((12, 2)), "one label for each person"),
        ([None] * 12, "none of the selected people has a label"),
        ("pop", "has no labels for --strata"),
    ],
)
def test_bad_labels_are_refused(strata, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(TABLE, strata=strata)


def test_labels_that_look_alike_draw_a_warning():
    with pytest.warns(dpdask.DpdaskWarning, match="'East Asian' and 'eastasian' are different"):
        assert len(opened(TABLE, strata=["East Asian", "eastasian"] * 6).strata.names) == 2


def test_plinks_missing_category_is_no_group(tmp_path):
    frame = PANEL.assign(pop=["NONE", "None", "some"] * 4)
    with pytest.warns(dpdask.DpdaskWarning, match="4 people labelled NONE are left out"):
        strata = opened(bed(tmp_path), labels=panel(tmp_path, frame), strata="pop").strata
    assert (strata.names, strata.unlabelled) == (("None", "some"), 4)


def test_nobody_is_led_to_band_principal_components(tmp_path):
    labels = panel(tmp_path, PANEL.assign(PC1=range(12), score=range(12)))
    with pytest.raises(dpdask.DpdaskError, match=r"must not be one.*--covariates") as refusal:
        opened(bed(tmp_path), labels=labels, strata="PC1")
    assert "PC1:" not in str(refusal.value)
    with pytest.raises(
        dpdask.DpdaskError, match=r"--covariates.*public fact.*score:10; but.*principal comp"
    ):
        opened(bed(tmp_path), labels=labels, strata="score")
    with pytest.warns(dpdask.DpdaskWarning, match=r"on a public reference.*--covariates"):
        opened(bed(tmp_path), labels=labels, strata="PC1:6")
