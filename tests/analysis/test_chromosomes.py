"""What a contig's name means decides what is scanned, what is stated, and what is a repeat."""

import json
from pathlib import Path

import numpy as np
import pytest

import dpdask
from dpdask.analysis import site_keys
from dpdask.analysis.pairs.cells import CellInput
from dpdask.analysis.traits.opened import TraitInput
from dpdask.compute.checkpoints import Checkpoints
from tests import support

pytestmark = pytest.mark.filterwarnings("ignore::dpdask.DpdaskWarning")

N = 200
CALLS = np.random.default_rng(0).binomial(2, 0.4, (N, 4))
PEOPLE = [f"s{at}" for at in range(N)]
SHEEP = "##chrSet=<ID=1,autosomePairCt=26,X,Y>"
PLAN = """
    ledger = "plan.sqlite"
    output = "out"
    budget = { rho = 1, delta = 1e-6 }
    [[analysis]]
    name = "cattle"
    method = "associate"
    input = "cohort.vcf"
    autosomes = 29
    phenotypes = "people.tsv"
    trait = "Y"
    rho = 1
"""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trait = CALLS.sum(axis=1) + np.random.default_rng(1).normal(size=N)
    rows = (f"{name}\t{trait[at]}\t{at % 2 + 1}\n" for at, name in enumerate(PEOPLE))
    Path("people.tsv").write_text("IID\tY\tsex\n" + "".join(rows))
    dpdask.Ledger.create("ledger.sqlite", rho=10**5)


def vcf(contigs, header="##source=test"):
    """The same four variants, 10 Mb apart, on these contigs."""
    calls = np.array(["0/0", "0/1", "1/1"])[CALLS].T
    records = (
        support.record(*calls[at], name=f"rs{at}", contig=name, position=10**7 * (at + 1))
        for at, name in enumerate(contigs.split())
    )
    text = support.vcf_of(PEOPLE, *records).replace("\n", f"\n{header}\n", 1)
    return support.write(Path("cohort.vcf"), text)


def associate(data, **options):
    return dpdask.associate(data, phenotypes="people.tsv", trait="Y", rho=1000, **options)


def discover(data, **options):
    return dpdask.discover(data, threshold=0.1, rho=1000, **options)


def is_charged(analyse, data, **options):
    before = dpdask.Ledger("ledger.sqlite").spent.rho
    analyse(data, ledger="ledger.sqlite", **options)
    return dpdask.Ledger("ledger.sqlite").spent.rho > before


def column(release, name):
    heading, *rows = (line.split("\t") for line in release.to_table().splitlines())
    return {row[heading.index("variant")]: row[heading.index(name)] for row in rows}


@pytest.mark.parametrize(
    ("contigs", "options", "scanned"),
    [
        ("1 XY Z W", {}, ["rs0", "rs1"]),
        ("0X 0Y CM000685.2 2", {}, ["rs3"]),
        ("23 24 30 31", {"autosomes": 29}, ["rs0", "rs1"]),
        ("23 24 30 31", {"autosomes": 29, "variants": ["rs0", "rs2"]}, ["rs0"]),
        ("23 24 30 31", {"autosomes": 29, "variants": ["23:10000000:A:G"]}, ["23:10000000:A:G"]),
    ],
)
def test_sex_chromosomes_are_not_scanned_across_the_sexes(contigs, options, scanned):
    seen = dpdask.inspect(vcf(contigs), phenotypes="people.tsv", trait="Y", **options)
    assert sorted(pair.a for pair in seen.top if pair.value) == scanned


def test_a_list_names_chromosomes_as_the_input_does():
    listed = ["23:30000000:A:G", "X:30000000:A:G", "X:10000000:A:G"]
    values, *_ = support.read(vcf("23 24 30 31"), variants=listed, autosomes=29)
    np.testing.assert_equal(values.T, [np.zeros(N), CALLS[:, 2], np.zeros(N)])


def test_a_saved_release_carries_what_its_table_and_report_need(cli):
    release = associate(vcf("23 25 26 27", SHEEP), sex="sex", region="23,25,26,X")
    assert (release.options["autosomes"], release.options["region"]) == (26, "23,25,26,X")
    Path("release.json").write_text(release.to_json())
    written = column(dpdask.load_release("release.json"), "chromosome")
    assert written == {"rs0": "23", "rs1": "25", "rs2": "26", "rs3": "X"}
    assert cli("report", "release.json").status == 0
    human = associate(vcf("23 25 26 22"), sex="sex")
    assert "autosomes" not in json.loads(human.to_json())["options"]
    assert column(human, "chromosome") == {"rs0": "23", "rs1": "23", "rs2": "25", "rs3": "22"}


def test_an_effect_is_doubled_on_the_species_own_haploid_chromosomes():
    betas = [
        [each.beta for each in associate(vcf(contigs, SHEEP), sex="sex", seed=1).findings]
        for contigs in ("1 2 3 4", "24 26 28 30")
    ]
    np.testing.assert_allclose(np.divide(betas[1], betas[0]), [1, 1, 2, 2])


def test_a_plan_takes_the_number_of_autosomes(cli):
    vcf("23 24 30 31")
    Path("plan.toml").write_text(PLAN)
    assert cli("run", "plan.toml").status == 0
    assert dpdask.load_release("out/cattle.json").n_pairs == 2


def test_a_missing_allele_of_a_bim_is_null():
    Path("a.fam").write_text("".join(f"0 {name} 0 0 0 -9\n" for name in PEOPLE))
    Path("a.bim").write_text("1 no_alt 0 1 0 A\n2 no_ref 0 1 G 0\n3 neither 0 1 0 0\n")
    Path("a.bed").write_bytes(
        b"\x6c\x1b\x01" + b"".join(b * (N // 4) for b in (b"\xff", b"\0", b"U"))
    )
    release = associate("a.bed")
    alleles = {f.variant: (f.effect_allele, f.other_allele) for f in release.findings}
    assert alleles == {"no_alt": (None, "A"), "no_ref": ("G", None), "neither": (None, None)}
    assert column(release, "other_allele") == {"no_alt": "A", "no_ref": "#NA", "neither": "#NA"}


RENAMINGS = [
    (associate, {}),
    (associate, {"sex": "sex"}),
    (associate, {"data_version": "1"}),
    (discover, {"max_pairs": 6}),
]


@pytest.mark.parametrize(("analyse", "options"), [*RENAMINGS, (associate, {"variants": ["rs1"]})])
def test_renaming_the_ends_of_x_is_a_new_charge_but_respelling_is_not(analyse, options):
    spellings = ["1 X X X", "1 XY X X", "chr1 25 23 chrX", "1 23 23 23"]
    charged = [is_charged(analyse, vcf(contigs), **options) for contigs in spellings]
    assert charged == [True, True, False, False]


@pytest.mark.parametrize(("analyse", "options"), RENAMINGS)
@pytest.mark.parametrize("names", [("1 X X X", "1 XY X X"), ("1 XY X X", "1 X X X")])
def test_an_entry_that_did_not_count_the_ends_of_x_repeats_its_own_input_alone(
    monkeypatch, analyse, options, names
):
    with monkeypatch.context() as earlier:
        for kind in (TraitInput, CellInput):
            earlier.setattr(kind, "states_sites", False)
        assert is_charged(analyse, vcf(names[0]), **options)
    assert [is_charged(analyse, vcf(each), **options) for each in names] == [False, True]


def test_an_earlier_entry_with_bare_ids_stays_a_repeat(monkeypatch):
    options = {"variants": ["rs0", "rs1"], "data_version": "1"}
    with monkeypatch.context() as earlier:
        earlier.setattr(TraitInput, "states_sites", False)
        earlier.setattr(site_keys, "with_hidden_contigs", lambda digest, _: digest)
        assert is_charged(associate, vcf("1 X X X"), **options)
    assert not is_charged(associate, "cohort.vcf", **options)


def test_the_number_of_autosomes_counts_wherever_it_comes_from():
    assert is_charged(associate, vcf("1 2 3 25"))
    assert not is_charged(associate, "cohort.vcf", autosomes=22)
    assert is_charged(associate, "cohort.vcf", autosomes=26)
    assert not is_charged(associate, vcf("1 2 3 25", SHEEP))


def test_between_23_and_between_x_are_two_questions_in_sheep():
    def locate(data, **options):
        dpdask.locate(data, threshold=0.1, rho=1, **options)

    data = vcf("1 1 23 X", SHEEP)
    charged = [is_charged(locate, data, between=("1", name)) for name in ("23", "X", "chrX")]
    assert charged == [True, True, False]


def test_genotypes_are_no_repeat_of_the_same_numbers_in_an_array():
    allel = pytest.importorskip("allel")
    calls = allel.GenotypeArray(np.stack([CALLS.T > 0, CALLS.T > 1], axis=2).astype("i1"))
    assert [is_charged(discover, data) for data in (CALLS, calls)] == [True, True]


def test_a_checkpoint_from_before_a_renaming_is_not_resumed(monkeypatch):
    monkeypatch.setattr(Checkpoints, "discard", lambda _: None)
    associate(vcf("1 X X X"), seed=1, work_dir="work")
    resumed = associate(vcf("1 XY XY XY"), seed=1, work_dir="work")
    assert resumed.findings == associate("cohort.vcf", seed=1).findings
