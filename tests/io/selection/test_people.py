"""Keep files and files of labels."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import dpdask
from tests import support
from tests.io.selection.people_files import FAMILIES, NAMED, NUMBERS, TABLE, bed, opened, vcf
from tests.support import write


def kept(data, text, name="keep.txt"):
    return opened(data, samples=write(data.parent / name, text)).people.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "1 3\n2 6\n4 12\n",
        "FID IID\n1 3\n2\t6\n4  12\n",
        "#FID\tIID\tSEX\n1\t3\t1\n2\t6\t2\n4\t12\tNA\n",
        "1 3 0 0 1 -9\n2 6 0 0 1 -9\n4 12 0 0 2 -9\n",
        "ID_1 ID_2 missing\n0 0 0\n1 3 0\n2 6 0\n4 12 0\n",
        "#IID\tSEX\n3\t1\n6\t2\n12\t1\n",
        "eid\n3\n6\n12\n",
        "f.eid,age\n3,7\n6,8\n12,9\n",
        "age,Sample ID\n7,3\n8,6\n9,12\n",
        '"","x"\n"1",3\n"2",6\n"3",12\n',
        '"x"\n"1" 3\n"2" 6\n"3" 12\n',
        '"V1" "V2"\n"1" 1 3\n"2" 2 6\n"3" 4 12\n',
        "3 1\n6 2\n12 1\n",
        "12\n3\n6\n3\n",
    ],
)
def test_a_numeric_family_is_never_an_id(tmp_path, text):
    for data in (bed(tmp_path, FAMILIES, NUMBERS), vcf(tmp_path, NUMBERS)):
        assert kept(data, text) == [2, 5, 11]


def test_an_id_may_repeat_in_other_families(tmp_path):
    data = bed(tmp_path, FAMILIES, ["1", "2", "3"] * 4)
    assert kept(data, "1 2\n3 2\n3 1\n") == kept(data, "1_2\n3_2\n3_1\n") == [1, 6, 7]
    with pytest.raises(dpdask.DpdaskError, match=r"line 1: .* 4 people .* give FID and IID"):
        kept(data, "2\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 3\n2 99\n3 98\n", "line 2: unknown sample '2 99'.* nor are 1 more"),
        ("1 3\n3 6\n", "line 2: unknown sample '3 6'"),
        ("sample1\n3\n", "line 1: unknown sample 'sample1'"),
        ("FID\n1\n2\n", "families only"),
        ("FID IID\n", "selects nobody"),
    ],
)
def test_a_keep_file_of_other_people_is_refused(tmp_path, text, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        kept(bed(tmp_path, FAMILIES, NUMBERS), text)


def test_two_families_cannot_share_a_vcfs_sample(tmp_path):
    with pytest.raises(dpdask.DpdaskError, match="'b s1' and 'a s1' are one person"):
        kept(vcf(tmp_path), "a s1\nb s1\nb s2\n")


def test_ids_may_hold_spaces_and_commas(tmp_path):
    data = vcf(tmp_path, ["Doe, J", "a b", "#3", *NAMED[3:]])
    assert kept(data, "Doe, J\na b\n#3\n") == kept(data, '"Doe, J",x\na b,x\n#3,y\n') == [0, 1, 2]


@pytest.mark.skipif(not all(map(shutil.which, ["plink1.9", "plink2"])), reason="needs PLINK")
def test_what_plink_writes(tmp_path):
    data, keep = bed(tmp_path, FAMILIES, NUMBERS), write(tmp_path / "keep", "1 3\n2 6\n4 12\n")
    for command in (
        f"plink1.9 --keep {keep} --make-just-fam --out one",
        f"plink2 --keep {keep} --make-just-psam --write-samples --export oxford --out two",
        "plink1.9 --recode vcf --out joined",
    ):
        arguments = [*command.split(), "--bfile", "a", "--memory", "700", "--threads", "1"]
        subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
    for source in (data, tmp_path / "joined.vcf"):
        for name in ("one.fam", "two.psam", "two.id", "two.sample"):
            assert opened(source, samples=tmp_path / name).people.tolist() == [2, 5, 11], name


PANEL = pd.DataFrame({"sample": NAMED, "pop": ["GBR", "FIN", "YRI"] * 4, "age": range(12)})[::-1]
PANELS = {
    "a header that ends in tabs": PANEL.to_csv(sep="\t", index=False).replace("age", "age\t\t"),
    "an unnamed index": PANEL.to_csv(),
    "R's row names": PANEL.to_csv(sep=" ", index_label=False),
    "ids last, by no known name": PANEL.rename(columns={"sample": "kit"})
    .iloc[:, ::-1]
    .to_csv(index=False, sep=";"),
    "a title": "Cohort\n\n" + PANEL.to_csv(index=False),
    "PLINK's": "#FID IID POP\n" + PANEL.set_index("age").to_csv(sep="\t", header=False),
    "other people too": PANEL.to_csv(index=False) + "t1,FIN,3\n",
}


@pytest.mark.parametrize("form", PANELS)
def test_labels_pick_people(tmp_path, form):
    labels = write(tmp_path / "panel", PANELS[form])
    assert opened(vcf(tmp_path), labels=labels, where="pop=FIN").people.tolist() == [1, 4, 7, 10]


def test_labels_are_stated_as_public_but_not_their_path(tmp_path):
    PANEL.to_excel(labels := tmp_path / "secret.xlsx")
    table = write(tmp_path / "a.csv", pd.DataFrame(TABLE, NAMED).to_csv())
    for data in (vcf(tmp_path), table):
        release = dpdask.relevance_test(data, labels=labels, where="pop=FIN", threshold=0.1, rho=1)
        assert "each person's label in the column 'pop'" in release.assumed_public
        assert release.n_samples == 4
        assert "secret" not in release.to_json()


def test_a_fam_file_gives_labels(tmp_path):
    rows = (f"{FAMILIES[i]} {NUMBERS[i]} 0 0 1 {1 + (i > 8)}\n" for i in range(12))
    labels = write(tmp_path / "b.fam", "".join(rows))
    dataset = opened(bed(tmp_path, FAMILIES, NUMBERS), labels=labels, where="PHENO1=2")
    assert dataset.people.tolist() == [9, 10, 11]


def test_people_without_a_label_are_left_out_with_a_warning(tmp_path):
    labels = write(tmp_path / "panel", PANEL[3:].to_csv())
    with pytest.warns(dpdask.DpdaskWarning, match="3 of the 12 people .* have no row"):
        dataset = opened(vcf(tmp_path), labels=labels, where="pop=FIN", samples=NAMED[2:])
    assert dataset.people.tolist() == [4, 7]
    assert dict(dataset.notes)["labels"] == "9 of 9 rows name a person, by sample; 3 have pop=FIN"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "has no labels for --where; give --labels"),
        ("id,pops\ns1,FIN\n", "no column 'pop'; did you mean 'pops'"),
        ("s1,FIN\ns2,GBR\n", "needs a row of headings"),
        ("id,pop\nt1,FIN\n", "no column holds ids"),
        ("id,pop\ns1,fin\n", "no row has pop=FIN; did you mean 'fin'"),
        ("id,pop\ns1,FIN\ns1,GBR\n", "line 3: 's1' has another label"),
        ("id pop age\ns1 FIN 3\ns2 4\ns3 FIN 5\n", "line 3: the row has 2 cells"),
        ("child,twin,pop\ns1,s2,FIN\ns2,s1,GBR\n", "choose one with --labels-id"),
    ],
)
def test_doubtful_labels_are_refused(tmp_path, cli, text, cause):
    labels = ["--labels", write(tmp_path / "panel", text)] if text else []
    support.assert_refused(cli("inspect", vcf(tmp_path), "--where", "pop=FIN", *labels), cause)


def test_the_column_of_ids_may_be_given(tmp_path):
    labels = write(tmp_path / "panel", "child,twin,pop\ns1,s2,FIN\ns2,s1,GBR\n")
    dataset = opened(vcf(tmp_path), labels=labels, labels_id="twin", where="pop=FIN")
    assert dataset.selected_ids == ["s2"]


def test_the_same_people_are_the_same_selection(tmp_path):
    data, chosen = vcf(tmp_path), np.array(NAMED)[[10, 1, 7, 4]].tolist()
    labelled = opened(data, labels=write(tmp_path / "panel", PANEL.to_csv()), where="pop=FIN")
    assert labelled.lists == opened(data, samples=chosen).lists
    assert labelled.lists != opened(data, samples=chosen[1:]).lists
