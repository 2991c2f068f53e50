"""One made-up cohort in every genotype format, and the programs that write them for real."""

import shutil
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from bed_reader import to_bed
from bgen import BgenWriter
from numpy.testing import assert_array_equal
from pgenlib import PgenWriter

from tests import support
from tests.support import read, write

DECLARED = "".join(
    f"##{line}\n"
    for line in (
        *(f"contig=<ID={name}>" for name in ("1", "2", "22", "X")),
        'FORMAT=<ID=GT,Number=1,Type=String,Description="GT">',
        'FORMAT=<ID=DS,Number=A,Type=Float,Description="DS">',
    )
)


@dataclass(frozen=True)
class Cohort:
    table: np.ndarray  # people × variants, as counts or dosages, with NaN for missing
    people: tuple
    sites: tuple  # (contig, position, ID, REF, ALT)

    @classmethod
    def of(cls, table):
        n, d = table.shape
        sites = tuple(("22", 100 * (at + 1), f"rs{at}", "A", "G") for at in range(d))
        return cls(table, tuple(f"s{person}" for person in range(n)), sites)

    def variants(self, start, stop):
        return replace(self, table=self.table[:, start:stop], sites=self.sites[start:stop])

    def shuffled(self, seed):
        order = np.random.default_rng(seed).permutation(len(self.people))
        return replace(self, table=self.table[order], people=tuple(np.array(self.people)[order]))

    def assert_is(self, data, **options):
        values, names, people = read(data, **options)
        assert (names, people) == ([site[2] for site in self.sites], list(self.people))
        assert_array_equal(values, self.table)


def lines(rows, between="\t"):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def vcf_with_header(people, *records):
    return support.vcf_of(people, *records).replace("#CHROM", f"{DECLARED}#CHROM")


def write_vcf(stem, cohort):
    calls = np.array(["0/0", "0/1", "1/1", "./."])[np.nan_to_num(cohort.table.T, nan=3).astype(int)]
    rows = [(*site, *"...", "GT", *row) for site, row in zip(cohort.sites, calls, strict=True)]
    text = vcf_with_header(cohort.people, *lines(rows).splitlines())
    return write(stem.with_suffix(".vcf"), text)


def write_bed(stem, cohort):
    to_bed(path := stem.with_suffix(".bed"), cohort.table.copy(), num_threads=1)
    bim = [(contig, name, 0, at, alt, ref) for contig, at, name, ref, alt in cohort.sites]
    write(stem.with_suffix(".bim"), lines(bim))
    write(
        stem.with_suffix(".fam"), lines([("F", name, 0, 0, 0, -9) for name in cohort.people], " ")
    )
    return path


def write_pgen(stem, cohort, provisional=False):
    path, (n, d) = stem.with_suffix(".pgen"), cohort.table.shape
    values = np.nan_to_num(cohort.table.T, nan=-9).copy()
    dosages = bool((values % 1).any())
    with PgenWriter(bytes(path), n, d, provisional, dosage_present=dosages) as writer:
        if dosages:
            writer.append_dosages_batch(values)
        else:
            writer.append_biallelic_batch(values.astype(np.int8))
    write(stem.with_suffix(".pvar"), "#CHROM\tPOS\tID\tREF\tALT\n" + lines(cohort.sites))
    write(stem.with_suffix(".psam"), "#IID\n" + lines(zip(cohort.people)))
    return path


def write_bgen(stem, cohort, ids=True, **format):
    path, people = stem.with_suffix(".bgen"), list(cohort.people)
    with BgenWriter(path, len(people), people if ids else [], **format) as writer:
        for (contig, at, name, *alleles), dosages in zip(cohort.sites, cohort.table.T, strict=True):
            chances = np.maximum(1 - np.abs(dosages[:, None] - np.arange(3)), 0)
            writer.add_variant("", name, contig, at, alleles, chances, bit_depth=16)
    stem.with_suffix(".bgen.bgi").unlink()
    return path


WRITERS = {"vcf": write_vcf, "bed": write_bed, "pgen": write_pgen, "bgen": write_bgen}


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    limits = ["--threads", 1, "--memory", 640] if "plink" in program else []
    done = subprocess.run([program, *map(str, [*arguments, *limits])], capture_output=True)
    assert not done.returncode, done.stdout + done.stderr


def zip_as_anothers(store):
    """Without its mark, our store is plain VCF Zarr."""
    write(store / ".zattrs", "{}")
    (store / ".zmetadata").unlink()
    return Path(shutil.make_archive(store.with_suffix(".vcz"), "zip", store))
