import pickle
import resource
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.io.sources import files_of
from dpdask.support import files
from tests import support
from tests.io.writers import (
    WRITERS,
    Cohort,
    lines,
    run,
    write_bed,
    write_pgen,
    write_vcf,
    zip_as_anothers,
)
from tests.support import read, record, write

COHORT = Cohort.of(support.genotypes(21, 30, missing=0.05))


def write_store(stem, cohort):
    dpdask.convert(
        write_vcf(stem.with_name(f"from-{stem.name}"), cohort), stem.with_suffix(".zarr")
    )
    return stem.with_suffix(".zarr")


def write_zip(stem, cohort):
    return zip_as_anothers(write_store(stem, cohort))


KINDS = {**WRITERS, "zarr": write_store, "zip": write_zip}


def shards(folder, kinds):
    """They overlap by two variants, and each after the first has its own order of people."""
    step, paths = 30 // len(kinds), []
    for number, kind in enumerate(kinds):
        some = COHORT.variants(max(0, step * number - 2), step * (number + 1))
        some = some.shuffled(number) if number else some
        paths.append(KINDS[kind](folder / f"chr{number + 8}", some))
    return paths


def opened(data):
    with Job() as job:
        return Inputs(job).open(data, InputOptions())


@pytest.mark.parametrize(
    "kinds", [*([kind] * 3 for kind in KINDS), list(KINDS), ["vcf", "vcf", "bed", "vcf", "pgen"]]
)
def test_overlapping_shards_are_one_cohort(tmp_path, kinds):
    paths = shards(tmp_path, kinds)
    COHORT.assert_is(paths)
    COHORT.variants(8, 13).assert_is(tuple(paths), region="22:900-1300")
    assert dpdask.inspect(paths) == dpdask.inspect(write_vcf(tmp_path / "whole", COHORT))
    notes = dict(opened(paths).notes)
    assert (notes["files"], notes["repeats dropped"]) == (str(len(kinds)), str(2 * len(kinds) - 2))
    dpdask.convert(paths, tmp_path / "joined.zarr")
    COHORT.assert_is(tmp_path / "joined.zarr")


def test_the_same_top_pairs_from_every_format_that_the_real_tools_write(tmp_path):
    vcf = write_vcf(tmp_path / "a", COHORT)
    run("bcftools", "view", "-Ob", "-o", tmp_path / "a.bcf", vcf)
    run("plink1.9", "--vcf", vcf, "--keep-allele-order", "--make-bed", "--out", tmp_path / "b")
    run("plink2", "--vcf", vcf, "--make-pgen", "vzs", "--out", tmp_path / "c")
    run("plink2", "--vcf", vcf, "--export", "bgen-1.2", "ref-first", "--out", tmp_path / "d")
    dpdask.convert(tmp_path / "c", tmp_path / "e.zarr")
    paths = [tmp_path / name for name in ("a.bcf", "b", "c", "d", "e.zarr")]
    for data in (*paths, paths):
        assert dpdask.inspect(data) == dpdask.inspect(vcf)


@pytest.mark.parametrize("kinds", [("vcf", "vcf", "vcf"), ("bed", "vcf", "pgen")])
def test_a_file_may_lack_people_who_are_not_selected(tmp_path, kinds):
    def without(cohort, gone):
        kept = [at for at, name in enumerate(cohort.people) if name not in gone]
        return replace(cohort, table=cohort.table[kept], people=[cohort.people[at] for at in kept])

    gone, paths = ["s0", "s7", "s20"], []
    for at, kind in enumerate(kinds):
        some = without(COHORT.variants(10 * at, 10 * at + 12), gone[at : at + 1])
        paths.append(KINDS[kind](tmp_path / f"f{at}", some.shuffled(at) if at else some))
    rest = without(COHORT, gone)
    rows = ((name, "yes" if name in rest.people else "no") for name in COHORT.people)
    labels = write(tmp_path / "labels.tsv", "id\tin\n" + lines(rows))
    for options in (
        {"samples": rest.people},
        {"remove": gone},
        {"labels": labels, "where": "in=yes"},
    ):
        rest.assert_is(paths, **options)
    assert dpdask.inspect(paths, remove=gone) == dpdask.inspect(write_vcf(tmp_path / "all", rest))
    dpdask.convert(paths, tmp_path / "all.zarr", labels=labels, where="in=yes")
    rest.assert_is(tmp_path / "all.zarr")
    for name in gone:
        with pytest.raises(dpdask.DpdaskError, match=f"'{name}' is in one only"):
            read(paths, remove=sorted(set(gone) - {name}))


def test_a_repeat_is_known_by_its_site_and_not_its_calls(tmp_path):
    first = COHORT.variants(0, 2)
    sites = (("chr22", 200, "same", "G", "A"), ("22", 200, "other", "A", "T"))
    second = replace(first, table=np.column_stack([np.ones(21), first.table[:, 1]]), sites=sites)
    values, names, _ = read([write_bed(tmp_path / "a", first), write_pgen(tmp_path / "b", second)])
    assert names == ["rs0", "rs1", "other"]
    assert_array_equal(values, first.table[:, [0, 1, 1]])


def test_ploidies_alleles_and_plinks_pasted_ids_can_differ(tmp_path):
    triploid = record("0/1/2", "1", position=7, alt="C,G")
    vcf = write(tmp_path / "a.vcf", support.vcf_of(["F_s1", "F_s0"], triploid))
    bed = write_bed(tmp_path / "b", Cohort.of(np.array([[2.0], [np.nan]])))
    dpdask.convert([bed, vcf], store := tmp_path / "c.zarr")
    for data in ([bed, vcf], store):
        np.testing.assert_equal(
            read(data), ([[2, 2], [np.nan, 2]], ["rs0", "22:7:A:C,G"], ["s0", "s1"])
        )
    assert opened([vcf, bed]).families == [("F", "s1"), ("F", "s0")]


def test_a_joined_haploid_stays_haploid_in_a_store(tmp_path):
    vcf = write(tmp_path / "a.vcf", support.vcf_of(["s0", "s1"], record("1", "0", position=7)))
    bed = write_bed(tmp_path / "b", Cohort.of(np.zeros((2, 1))))
    dpdask.convert([bed, vcf], store := tmp_path / "c.zarr")
    assert opened(store).matrix.calls[np.array([1])].tolist() == [[[1, -2], [0, -2]]]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_store_remembers_what_was_taken_to_be_public(tmp_path, kind):
    path = WRITERS[kind](tmp_path / "a", COHORT)
    panel = write(
        tmp_path / "p.tsv", "id\tpop\n" + lines(zip(COHORT.people, "AAB" * 7, strict=True))
    )
    dpdask.convert(path, store := tmp_path / "a.zarr", labels=panel, where="pop=B")
    replace(COHORT, table=COHORT.table[2::3], people=COHORT.people[2::3]).assert_is(store)
    assert (opened(store).assumed, opened(store).picked_by) == (opened(path).assumed, ("pop",))


def test_a_prefix_a_pattern_and_a_list(tmp_path, monkeypatch):
    (folder := tmp_path / "my data").mkdir()
    shards(folder, ["pgen", "bed", "bgen"])
    monkeypatch.chdir(tmp_path)
    listing = write(
        folder / "all.txt", "# cohort\r\nchr8\r\n\r\nchr9.bed chr9.bim chr9.fam\r\nchr1*"
    )
    outer = write(tmp_path / "outer", "my data/chr8.pgen\nmy data/chr9\nmy data/chr10.bgen\n")
    for data in ("my data/chr*", listing, outer, [f"my data/chr{n}" for n in (8, 9, 10)]):
        COHORT.assert_is(data)
    assert sorted(files_of("my data/all.txt")) == sorted(map(str, folder.iterdir()))
    dpdask.convert("my data/chr*", "all.zarr")
    COHORT.assert_is("all.zarr")


def test_a_merge_lists_line_names_the_sets_own_variants_and_people(tmp_path):
    write_bed(tmp_path / "a", COHORT.variants(0, 9))
    write_bed(tmp_path / "b", COHORT.variants(9, 30))
    (tmp_path / "b.bim").rename(tmp_path / "sites.txt")
    write_bed(tmp_path / "c", COHORT.shuffled(1).variants(0, 21))
    for ending in (".bim", ".fam"):  # they fit in size, and must not be read
        (tmp_path / f"c{ending}").replace(tmp_path / f"b{ending}")
    COHORT.assert_is(listing := write(tmp_path / "list", "a\nb.bed sites.txt a.fam\n"))
    assert files_of(listing)[-2:] == [str(tmp_path / "sites.txt"), str(tmp_path / "a.fam")]
    with pytest.raises(dpdask.DpdaskError, match=r"list, line 2: .*gone\.fam: no such file"):
        read(write(listing, "a\nb.bed sites.txt gone.fam\n"))


def test_a_pattern_in_a_url(tmp_path):
    folder = f"memory://{tmp_path.name}"
    for path in shards(tmp_path, ["vcf"] * 3):
        files.write_private(f"{folder}/{path.name}", path.read_bytes())
    COHORT.assert_is(f"{folder}/chr*.vcf")


def test_tables_and_nested_lists_are_not_taken_for_inputs(tmp_path):
    write_bed(tmp_path / "cohort", COHORT)
    table = write(tmp_path / "t[1].bed", "cohort.bed\tb.vcf\n1\t2\n3\t5\n")
    assert read(table)[1] == ["cohort.bed", "b.vcf"]
    assert files_of(titled := write(tmp_path / "u.csv", "cohort\na,b\n1,2\n")) == [str(titled)]
    assert read([[1, 2], [3, 4]])[0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (["a.bed", "few.bed"], {}, r"few\.bed: its samples differ from those of a\.bed: 's20'"),
        (["one.bed", "twice.bed"], {}, r"twice\.bed: duplicate sample 'F_s0'"),
        (["a.bed", "./a.bed"], {}, "is given twice"),
        (["a.bed", "t.csv"], {}, r"t\.csv: holds no genotypes"),
        ("a", {}, r"a: could be a\.pgen or a\.bed"),
        ("a.bim", {}, r"a\.bim: holds no genotypes itself; give a\."),
        ("z*.bed", {}, "none matches it as a pattern"),
        ("list.txt", {}, r"list\.txt, line 2: gone\.bed: no such file"),
        ("a.bed", {"hard_call_threshold": 0.2}, "--hard-call-threshold applies to the dosages"),
        ("a.pgen", {"half_calls": "haploid"}, "--half-calls applies to VCF"),
    ],
)
def test_refusals(tmp_path, monkeypatch, data, options, cause):
    monkeypatch.chdir(tmp_path)
    write_bed(tmp_path / "a", COHORT)
    write_pgen(tmp_path / "a", COHORT)
    write_bed(tmp_path / "few", Cohort.of(COHORT.table[:20]))
    write_bed(tmp_path / "one", Cohort(np.zeros((1, 30)), ("F_s0",), COHORT.sites))
    write_bed(tmp_path / "twice", Cohort(np.zeros((2, 30)), ("s0", "s0"), COHORT.sites))
    write(tmp_path / "t.csv", "a,b\n1,2\n")
    write(tmp_path / "list.txt", "a.bed\ngone.bed\n")
    with pytest.raises(dpdask.DpdaskError, match=cause):
        read(data, **options)


def test_more_shards_than_files_may_be_open(tmp_path):
    cohort = Cohort.of(support.genotypes(9, 90))
    for number in range(90):
        writer = WRITERS[("bed", "pgen", "bgen")[number % 3]]
        writer(tmp_path / f"s{number}", cohort.variants(number, number + 1))
    pattern = str(tmp_path / "s*")
    dataset = opened(pattern)
    (excerpt,) = dataset.excerpts(np.array([3, 40, 80]), 3)
    assert len(pickle.dumps(excerpt)) < len(pickle.dumps(dataset.matrix)) / 10
    limits = 24, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    code = (
        f"import dpdask, resource; resource.setrlimit(resource.RLIMIT_NOFILE, {limits}); "
        f"print(dpdask.inspect({pattern!r}))"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=support.ROOT)
    assert shown.strip() == str(dpdask.inspect(write_bed(tmp_path / "whole", cohort))).strip()
