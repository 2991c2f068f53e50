"""Two files that differ in one person are refused, or read alike but for that person."""

import tempfile
from pathlib import Path

import cyvcf2
import numpy as np
import pytest
import zarr
from bed_reader import to_bed
from bgen import BgenWriter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pgenlib import PgenWriter

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.kernels.floats import as_floats
from tests import support
from tests.io.writers import (
    Cohort,
    lines,
    vcf_with_header,
    write_bed,
    write_bgen,
    write_pgen,
    zip_as_anothers,
)
from tests.support import record, write

NAN = np.nan
PEOPLE, VARIANTS = ("a", "b", "c"), 3
SITES = tuple(("22", at + 1, ".", "A", "G") for at in range(VARIANTS))
LISTED = [f"22:{at + 1}:A:G" for at in range(VARIANTS)]
COUNTS = [0, 1, 2, NAN]
DOSAGES = [*COUNTS, 0.05, 0.1, 0.2, 0.5, 0.95, 1.5, 1.99]
GT = ["0/0", "0|1", "1/1", "./.", "1/2", "0", "1", ".", "0/.", "./1", "0/1/1", "2|2|2|0"]
ALLELES = [(0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (-1, -1)]


def vcf(stem, cells, keys="GT", alt="G,T"):
    rows = [record(*row, position=at + 1, keys=keys, alt=alt) for at, row in enumerate(cells)]
    header = '##FORMAT=<ID=GP,Number=G,Type=Float,Description="GP">\n#CHROM'
    return write(stem.with_suffix(".vcf"), vcf_with_header(PEOPLE, *rows).replace("#CHROM", header))


def vcf_called_on_the_cohort(stem, cells):
    """A site is there, and has an ALT, only if someone carries it."""
    rows = [record(*["0/0"] * 3, position=99)]
    for at, row in enumerate(cells):
        if alts := sorted(set("".join(row)) - set("A/.")):
            numbers = str.maketrans({base: str(i) for i, base in enumerate(["A", *alts])})
            calls = (call.translate(numbers) for call in row)
            rows.append(record(*calls, position=at + 1, alt=",".join(alts)))
    return write(stem.with_suffix(".vcf"), vcf_with_header(PEOPLE, *rows))


def bgzipped(stem, cells):
    return write(path := vcf(stem, cells), support.bgzipped(path.read_bytes(), block=40))


def bcf(stem, cells):
    reader = cyvcf2.VCF(vcf(stem, cells))
    writer = cyvcf2.Writer(path := stem.with_suffix(".bcf"), reader, "wb")
    for each in reader:
        writer.write_record(each)
    writer.close()
    return path


def store(stem, cells):
    dpdask.convert(vcf(stem, cells), stem.with_suffix(".zarr"))
    return stem.with_suffix(".zarr")


def zipped(stem, cells):
    return zip_as_anothers(store(stem, cells))


def allels_store(stem, cells):
    root = zarr.open_group(path := stem.with_suffix(".zarr"), mode="w", zarr_format=2)
    root["calldata/GT"], root["samples"] = np.array(cells, np.int8), np.array(PEOPLE, "S")
    root["variants/CHROM"], root["variants/POS"] = np.full(VARIANTS, b"22"), np.arange(VARIANTS)
    return path


def cohort(cells):
    return Cohort(np.array(cells, float).T, PEOPLE, SITES)


def sample_major(stem, cells):
    to_bed(other := stem.with_name("other.bed"), cohort(cells).table, major="individual")
    return other.replace(write_bed(stem, cohort(cells)))


def bed_by_frequency(stem, cells):
    """As PLINK 1.9 writes it: the minor allele is counted, and is 0 if nobody carries it."""
    table, sites = cohort(cells).table, []
    for site, column in zip(SITES, table.T, strict=True):
        carried = {"A": np.nansum(2 - column), "G": np.nansum(column)}
        order = "GA" if carried["G"] > carried["A"] else "AG"
        column[:] = column if order == "AG" else 2 - column
        sites.append((*site[:3], *(base if carried[base] else "0" for base in order)))
    return write_bed(stem, Cohort(table, PEOPLE, sites))


def multiallelic_pgen(stem, cells):
    path = write_pgen(stem, cohort(np.zeros((VARIANTS, 3))))
    write(stem.with_suffix(".pvar"), "#CHROM POS ID REF ALT\n" + lines(SITES).replace("G", "G,T"))
    with PgenWriter(bytes(path), 3, VARIANTS, False, allele_ct_limit=3) as writer:
        for row in np.array(cells, np.int32).reshape(VARIANTS, -1):
            writer.append_alleles(np.where(row < 0, -9, row), allele_ct=3)
    return path


def bgen_of_any_ploidy(stem, cells):
    with BgenWriter(path := stem.with_suffix(".bgen"), 3, list(PEOPLE)) as writer:
        for at, row in enumerate(cells):
            ploidy = np.array([len(each) - 1 for each in row], np.uint8)
            chances = np.array([each + (NAN,) * (ploidy.max() + 1 - len(each)) for each in row])
            writer.add_variant("", ".", "22", at + 1, ["A", "G"], chances, ploidy)
    return path


def shards(stem, cells):
    """The second repeats the first's sites, with calls that differ from them."""
    whole = cohort(cells)
    turned = Cohort(whole.table[::-1, ::-1], PEOPLE[::-1], SITES)
    return [write_bed(stem, whole.variants(0, 2)), write_pgen(stem, turned)]


CHANCES = [(1, 0, 0), (0, 1, 0), (0, 0.05, 0.95), (0.5, 0.5, 0), (NAN,) * 3, (0, 1), (0.5, 0.5)]
ODD_GP = ["1,0,0", "0,1,0", "0,0.04,0.96", ".", "0.3,0.4,0.3", "0,1", "0,30,200", ".,.,.", "0,0,0"]
# For each: what writes it, the cells that anyone may have, and those that only the one person has.
FORMATS = {
    "vcf": (vcf, GT, ["", "0/3", "x", "0/1:7", "-1/0", "0/1\t0/1", "/0/1"]),
    "bgzipped": (bgzipped, GT, ["0/"]),
    "bcf": (bcf, GT, []),
    "ds": (
        lambda *a: vcf(*a, "DS", "G"),
        ["0", "1.05", "2", "."],
        ["0.5", "3", "-1", "nan", "1,1"],
    ),
    "gp": (lambda *a: vcf(*a, "GP", "G"), ODD_GP[:5], ODD_GP),
    "gt and ds": (lambda *a: vcf(*a, "GT:DS", "G"), ["./.:1", "0/1:0", ".:2", "."], ["1/1:2"]),
    "called vcf": (vcf_called_on_the_cohort, ["A/A", "A/G", "G/G", "A/C"], ["./.", "C/G", "T"]),
    "store": (store, GT, []),
    "zip": (zipped, GT, []),
    "scikit-allel": (allels_store, ALLELES, [(1, -1), (-1, 0), (100, 0)]),
    "bed": (lambda stem, cells: write_bed(stem, cohort(cells)), COUNTS, []),
    "sample-major": (sample_major, COUNTS, []),
    "bed by frequency": (bed_by_frequency, [0, 2, 1], [NAN]),
    "pgen": (lambda stem, cells: write_pgen(stem, cohort(cells)), COUNTS, DOSAGES),
    "multiallelic pgen": (multiallelic_pgen, ALLELES, []),
    "bgen": (lambda stem, cells: write_bgen(stem, cohort(cells)), DOSAGES, []),
    "bgen of any ploidy": (bgen_of_any_ploidy, CHANCES, [(0, 0, 0, 1)]),
    "shards": (shards, COUNTS, []),
}
NEED_A_LIST = ("called vcf", "bed by frequency")  # their sites hang on the calls
SLOW_TO_WRITE = ("zip", "scikit-allel", "bgen", "bgen of any ploidy")
HAVE_HALF_CALLS = ("vcf", "bgzipped", "bcf", "scikit-allel")


def seen(writer, cells, options):
    """What is public, and the values. None if the file is refused."""
    with tempfile.TemporaryDirectory() as folder, Job() as job:
        data = writer(Path(folder) / "a", cells)
        try:
            dataset = Inputs(job).open(data, InputOptions(**options))
            features = np.arange(dataset.n_features)
            values = as_floats(dataset.values(features))
        except dpdask.DpdaskError:
            return None
        public = dataset.selected_ids, dataset.names(features), dataset.assumed
        return (*public, dataset.places().position.tolist()), values


@pytest.mark.parametrize("name", FORMATS)
def test_one_person_changes_only_their_own_values(name):
    writer, usual, odd = FORMATS[name]
    compared = []

    def row(cells, length):
        return st.lists(st.sampled_from(cells), min_size=length, max_size=length)

    @settings(max_examples=10 if name in SLOW_TO_WRITE else 25)
    @given(st.data())
    def check(data):
        cells = [data.draw(row(usual, len(PEOPLE))) for _ in range(VARIANTS)]
        person, options = data.draw(st.integers(0, len(PEOPLE) - 1)), {}
        if name in NEED_A_LIST or data.draw(st.booleans()):
            options["variants"] = LISTED
        if name in HAVE_HALF_CALLS:
            options["half_calls"] = data.draw(st.sampled_from([None, "haploid"]))
        one = seen(writer, cells, options)
        for calls, cell in zip(cells, data.draw(row(usual + odd, VARIANTS)), strict=True):
            calls[person] = cell
        if one and (other := seen(writer, cells, options)):
            assert one[0] == other[0]
            assert_array_equal(np.delete(one[1], person, 1), np.delete(other[1], person, 1))
            compared.append(not np.array_equal(one[1], other[1], equal_nan=True))

    check()
    assert any(compared), "no two files were both read, and read differently"
