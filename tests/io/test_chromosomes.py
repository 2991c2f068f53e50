"""Chromosome codes follow from the species' number of autosomes, in every format and selection."""

import pickle
import shutil
import subprocess

import numpy as np
import pytest
import zarr

import dpdask
from dpdask.io.data.region import Region, Regions
from dpdask.support.chromosomes import contig_key, differs_by_sex, is_haploid, ssf_chromosome
from tests import support

CALLS = support.genotypes(12, 40)
CATTLE = "##chrSet=<ID=1,autosomePairCt=29,X,Y,M>"
PLINK = "plink2 --vcf a.vcf --out b --memory 640 --threads 1"


def vcf(path, contigs, header=None):
    """A variant at position 100 of each contig, which is named after it."""
    calls = np.array(["0/0", "0/1", "1/1"])[CALLS.astype(int)].T
    records = (
        support.record(*row, name=f"on{name}", contig=name)
        for name, row in zip(contigs.split(), calls, strict=False)
    )
    first, rest = support.vcf_of([f"s{at}" for at in range(12)], *records).split("\n", 1)
    declared = '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
    return support.write(path, "\n".join(filter(None, [first, header, declared, rest])))


def names(data, **options):
    return support.read(data, **options)[1]


def run(folder, command):
    if not shutil.which(tool := command.split()[0]):
        pytest.skip(f"needs {tool}")
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("autosomes", "spellings", "by_sex", "haploid", "ssf"),
    [
        (22, "X 23 0X chrX NC_000023.11 CM000685.2 NC_060947.1 CP068255.2", True, False, "23"),
        (22, "Y 24 0Y NC_000024.9 CM000686.1 NC_060948.1 CP086569.2", True, True, "24"),
        (22, "XY 25", False, False, "23"),
        (22, "MT 26 0M chrM NC_012920.1 J01415.2 CP068254.1", False, True, "25"),
        (22, "1 01 NC_000001.11 CM000663.2 NC_060925.1 CP068277.2", False, False, "1"),
        (22, "22 NC_000022.10 CM000684.2 NC_060946.1 CP068256.2", False, False, "22"),
        (22, "Z chrZ", True, False, "Z"),
        (22, "W chrW", True, True, "W"),
        (22, "chrX_KI270880v1_alt", True, False, "chrX_KI270880v1_alt"),
        (29, "25 chr25", False, False, "25"),
        (29, "X 30", True, False, "X"),
        (29, "Y 31", True, True, "Y"),
        (29, "MT 33", False, True, "MT"),
        (19, "X 20", True, False, "X"),
    ],
)
def test_every_name_of_a_contig_means_the_same(autosomes, spellings, by_sex, haploid, ssf):
    rules = contig_key, differs_by_sex, is_haploid, ssf_chromosome
    (meant,) = {tuple(rule(name, autosomes) for rule in rules) for name in spellings.split()}
    assert meant[1:] == (by_sex, haploid, ssf)


def test_regions_that_are_one_in_humans_come_apart_again_also_on_a_worker():
    human = Regions([Region("23"), Region("X")])
    cattle = pickle.loads(pickle.dumps(human.with_autosomes(29)))
    assert (str(human), str(cattle), cattle.holds("30", 1)) == ("23", "23,X", True)


@pytest.mark.parametrize(
    ("commands", "made"),
    [
        ([], "a.vcf"),
        ([f"{PLINK} --export vcf bgz --output-chr 26", "tabix b.vcf.gz"], "b.vcf.gz"),
        ([f"{PLINK} --export bcf"], "b.bcf"),
        ([f"{PLINK} --make-pgen"], "b.pgen"),
    ],
)
def test_a_declared_count_holds_in_the_file_and_in_its_store(tmp_path, commands, made):
    vcf(tmp_path / "a.vcf", "1 23 30", CATTLE)
    for command in commands:
        run(tmp_path, command)
    dpdask.convert(tmp_path / made, tmp_path / "store.zarr")
    for data in (tmp_path / made, tmp_path / "store.zarr"):
        assert names(data, region="X") == ["on30"]
        assert names(data, region="23,X", autosomes=29) == ["on23", "on30"]
        with pytest.raises(dpdask.DpdaskError, match="29 autosomes, but --autosomes says 26"):
            names(data, autosomes=26)


def test_a_given_count_is_kept_by_a_store(tmp_path):
    dpdask.convert(vcf(tmp_path / "a.vcf", "1 23 30"), tmp_path / "a.zarr", autosomes=29)
    assert names(tmp_path / "a.zarr", region="X") == ["on30"]


@pytest.mark.parametrize(
    "kept",
    [{"vcf_header": f"##a\n{CATTLE}\n"}, {"vcf_meta_information": [CATTLE[2:].split("=", 1)]}],
)
def test_another_tools_store_declares_it_in_the_header_that_it_kept(tmp_path, kept):
    root = zarr.open_group(tmp_path / "a.vcz", mode="w", zarr_format=2)
    root.attrs.update(kept)
    root["call_genotype"], root["sample_id"] = np.zeros((2, 2, 2), "i1"), np.array(["a", "b"])
    root["contig_id"], root["variant_contig"] = np.array(["23", "30"]), np.arange(2)
    root["variant_position"], root["variant_allele"] = np.ones(2, int), np.tile(["A", "G"], (2, 1))
    assert names(tmp_path / "a.vcz", region="X") == ["30:1:A:G"]


@pytest.mark.parametrize("as_store", [False, True])
def test_several_files_share_one_count_which_decides_their_repeats(tmp_path, as_store):
    first, second = vcf(tmp_path / "a.vcf", "23 30", CATTLE), vcf(tmp_path / "b.vcf", "X 1")
    sheep = vcf(tmp_path / "c.vcf", "2", "##chrSet=<autosomePairCt=26,X,Y>")
    if as_store:
        dpdask.convert(first, first := tmp_path / "a.zarr")
    assert names([first, second]) == ["on23", "on30", "on1"]
    assert names([second, first]) == ["onX", "on1", "on23"]
    with pytest.raises(
        dpdask.DpdaskError, match=r"c.vcf: declares 26 autosomes, but .*a\.\w+ says"
    ):
        names([first, sheep])


def test_pairs_by_position_keep_23_apart_from_x(tmp_path):
    path = vcf(tmp_path / "a.vcf", "1 23 25 X")
    assert dpdask.inspect(path, inter_chromosome=True, autosomes=22).n_pairs == 3
    assert dpdask.inspect(path, inter_chromosome=True, autosomes=29).n_pairs == 6
    (pair,) = dpdask.inspect(path, between=("25", "30"), autosomes=29).top
    assert (pair.a, pair.b) == ("on25", "onX")


def test_a_file_that_spells_out_x_beside_23_and_24_has_no_codes(tmp_path):
    path = vcf(tmp_path / "a.vcf", "23 24 25 26 X")
    with pytest.warns(UserWarning, match="taken to have 26 autosomes"):
        assert dpdask.inspect(path, inter_chromosome=True).n_pairs == 10


def test_under_a_list_one_carrier_on_x_cannot_change_what_23_means(tmp_path):
    listed = {"variants": ["X:100:A:G", "Y:100:A:G"]}
    without = support.read(vcf(tmp_path / "a.vcf", "23 24"), **listed)[0]
    path = vcf(tmp_path / "b.vcf", "23 24 Z")
    with pytest.warns(UserWarning, match="both 23 and Z.*--autosomes"):
        np.testing.assert_equal(support.read(path, **listed)[0], without)


def test_converting_warns_of_another_species(tmp_path):
    with pytest.warns(UserWarning, match="has a chromosome 27.*--autosomes"):
        dpdask.convert(vcf(tmp_path / "a.vcf", "1 27"), tmp_path / "a.zarr")


def test_bad_counts_are_refused(tmp_path, cli):
    path = vcf(tmp_path / "a.vcf", "1 2", "##chrSet=<ID=1,autosomePairCt=many>")
    support.assert_refused(cli("inspect", path), "a.vcf: its ##chrSet line gives no number")
    support.assert_refused(cli("inspect", path, "--autosomes", 0), "autosomes")
    with pytest.raises(dpdask.DpdaskError, match="--autosomes needs variants with positions"):
        dpdask.inspect(CALLS, autosomes=29)
