"""A .bed or .pgen and the two files beside it, as one `Dataset`."""

import os
from collections.abc import Sequence

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.chunking import chunk_length
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Rows
from dpdask.io.plink.bed import SAMPLE_MAJOR, VARIANT_MAJOR, BedCalls
from dpdask.io.plink.companions import Variants, read_people, read_variants
from dpdask.io.plink.pgen import open_pgen
from dpdask.io.plink.pgen_header import PgenHeader, read_header
from dpdask.io.shards.joined import without_rows
from dpdask.support import files

PLINK_MAGIC = b"\x6c\x1b"
BED_MAGIC = tuple(PLINK_MAGIC + bytes([mode]) for mode in (SAMPLE_MAJOR, VARIANT_MAJOR))
_PLINK_1 = (".bim", ".bim.zst", ".bim.gz"), (".fam",)
_PLINK_2 = (".pvar", ".pvar.zst", ".pvar.gz"), (".psam",)
_BIM_ORDER = "the allele order of the .bim, which PLINK 1.9 sets by the cohort's own frequencies"
_PVAR_ORDER = (
    "the allele order of the .pvar, whose provisional REF may be the cohort's major allele"
)


def plink_companions(path: str, is_bed: bool) -> list[str]:
    """The files of variants and of people. Either PLINK's serve for either's calls."""
    stem, ending = os.path.splitext(path)
    usual, other = (_PLINK_1, _PLINK_2) if is_bed and ending != ".pgen" else (_PLINK_2, _PLINK_1)
    found = []
    for endings in map(tuple.__add__, usual, other):
        present = (stem + each for each in endings if files.exists(files.as_url(stem + each)))
        found.append(next(present, stem + endings[0]))
        files.require_file(found[-1])
    return found


def open_plink(path: str, threshold: float, companions: Sequence[str] = ()) -> Dataset:
    """`companions` are its files of variants and of people, if not those beside it."""
    url = files.as_url(path)
    if not files.is_local(url):
        raise DpdaskError(f"{path}: PLINK sets are read from local files only")
    start = files.read_bytes(url, 3)
    if len(start) < 3:
        raise DpdaskError(f"{path}: is truncated within its header")
    header = None if start in BED_MAGIC else read_header(path, url, start[2])
    variant_file, people_file = companions or plink_companions(path, header is None)
    variants, people = read_variants(variant_file), read_people(people_file)
    shape = len(variants.allele_counts), len(people.ids), 2
    calls: Rows
    if header is None:
        calls = BedCalls(url, shape, start[2] == SAMPLE_MAJOR)
        calls.check(path, variant_file, people_file)
    else:
        _check_match(path, header, variants, variant_file, shape[1], people_file)
        calls = open_pgen(path, url, header, variants.allele_counts, threshold)
    assumed = [_PVAR_ORDER if variants.has_heading else _BIM_ORDER]
    dataset = Dataset(
        path,
        Genotypes(url, calls, chunk_length(shape[0], shape[1] // 2 + 1)),
        variants.sites,
        people.ids,
        families=people.families,
        people_file=people_file,
        assumed=() if header and header.trusts_ref else tuple(assumed),
        declared_autosomes=variants.autosomes,
    )
    return _without_excluded(dataset, variants, variant_file)


def _check_match(
    path: str, header: PgenHeader, variants: Variants, variant_file: str, n: int, people_file: str
) -> None:
    for what, held, listed, file in (
        ("variants", header.variants, len(variants.allele_counts), variant_file),
        ("people", header.people, n, people_file),
    ):
        if held != listed:
            raise DpdaskError(
                f"{path}: has {held:,} {what}, but {file} lists {listed:,}; "
                "that file is truncated or belongs to another set"
            )
    for index in np.flatnonzero(variants.allele_counts[header.multiallelic] == 2)[:1]:
        raise DpdaskError(
            f"{path}: variant {header.multiallelic[index] + 1:,} has several ALT alleles, but "
            f"{variant_file} gives it one; that file belongs to another set"
        )


def _without_excluded(dataset: Dataset, variants: Variants, variant_file: str) -> Dataset:
    excluded = np.flatnonzero(np.asarray(variants.sites.position) < 0)
    if not len(excluded):
        return dataset
    if len(excluded) == dataset.n_features:
        raise DpdaskError(f"{variant_file}: every variant is excluded by a negative position")
    (first,) = variants.sites.names(excluded[:1])
    warn(
        f"{variant_file}: a negative position excludes a variant, as in PLINK; "
        f"{len(excluded):,} left out, from {first!r} on"
    )
    return without_rows(dataset, excluded)
