"""PLINK 1 .bed sets, read in place through bed-reader. Allele 1 counts as the alternative."""

import os
from dataclasses import dataclass

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.chunking import chunk_length
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Genotypes, Sites, texts
from dpdask.support import files

BED_MAGIC = b"\x6c\x1b"
# Indexed by a count as an unsigned byte, so bed-reader's −127 finds a missing call.
_CALLS = np.full((256, 2), -1, np.int8)
_CALLS[:3] = (0, 0), (0, 1), (1, 1)


@dataclass(frozen=True)
class _BedCalls:
    path: str
    shape: tuple[int, ...]

    def __getitem__(self, rows: Ints) -> Array:
        from bed_reader import open_bed

        variants, samples, _ = self.shape
        with open_bed(self.path, iid_count=samples, sid_count=variants, num_threads=1) as bed:
            counts = bed.read(np.s_[:, rows], dtype="int8", order="F").T
        return _CALLS.view(np.int16)[:, 0][counts.view(np.uint8)][:, :, None].view(np.int8)


def open_plink(path: files.PathLike) -> Dataset:
    from bed_reader import open_bed

    url = files.as_url(path)
    if not files.is_local(url):
        raise DpdaskError(f"{path}: PLINK sets are read from local files only")
    for suffix in (".bim", ".fam"):
        files.require_file(os.path.splitext(path)[0] + suffix)
    try:
        with open_bed(url) as bed:
            contigs, contig = np.unique(bed.chromosome, return_inverse=True)
            alleles = np.column_stack([bed.allele_2, bed.allele_1]).astype(object)
            sites = Sites(texts(contigs), contig, bed.bp_position, bed.sid, alleles)
            samples = texts(bed.iid)
            families = list(zip(texts(bed.fid), samples, strict=True))
            if len(set(samples)) < len(samples):  # PLINK needs them distinct within a family only
                samples = [f"{fid}_{iid}" for fid, iid in zip(bed.fid, samples, strict=True)]
    except (ValueError, IndexError, OverflowError) as error:
        raise DpdaskError(f"{path}: the PLINK set cannot be read ({error})") from None
    alleles[alleles == "0"] = "."
    expected = 3 + len(contig) * -(-len(samples) // 4)
    if files.size_of(url) != expected or expected == 3:
        raise DpdaskError(
            f"{path}: has {files.size_of(url):,} bytes, but its .bim and .fam files call for "
            f"{expected:,}; it is truncated or belongs to another set"
        )
    calls = _BedCalls(url, (len(contig), len(samples), 2))
    genotypes = Genotypes(url, calls, chunk_length(len(contig), 2 * len(samples)))
    return Dataset(str(path), genotypes, sites, samples, families=families)
