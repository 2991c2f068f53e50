"""A BGEN as a `Dataset`. Every allele but the first is counted."""

import os
import re
import struct
from array import array
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.bgen.calls import FAILURES, BgenCalls, VariantsByOffset, open_reader
from dpdask.io.bgen.samples import people_of, sample_file
from dpdask.io.data.chunking import chunk_length
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites, call_type
from dpdask.io.reading.handles import Handle
from dpdask.io.reading.site_text import Lines, SiteBlock, sites_of
from dpdask.support import files
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, contig_key

MAX_PEOPLE, MAX_ALLELES = 10_000_000, 255
_HEADER = struct.Struct("<IIII4s")  # where the variants start, its length, variants, people, magic
_ORDER = "the allele order of the BGEN, whose first allele may be the cohort's major or minor one"
_FROM_NAME = "from-name"
_IN_NAME = re.compile(r"(?<![a-z0-9])c(?:hr)?([0-9]{1,2}|XY|[XYZW]|MT|M)(?![a-z0-9])", re.I)


def is_bgen(start: bytes, name: str) -> bool:
    """Older writers leave zeros for the magic number, so then the name has to tell."""
    return start[16:20] == b"bgen" or (start[16:20] == bytes(4) and name.endswith(".bgen"))


def open_bgen(
    path: str,
    threshold: float,
    samples: files.PathLike | None,
    chromosome: str | None = None,
    autosomes: int | None = None,
) -> Dataset:
    url = files.as_url(path)
    if not files.is_local(url):
        raise DpdaskError(f"{path}: BGEN is read from local files only")
    count, n = _dimensions(path, url)
    try:
        with open_reader(path, url) as reader:
            inside = reader.samples if reader.header.has_sample_ids else []
            people = people_of(path, n, inside, samples)
            layout = reader.header.layout
            sites, offsets = _walk(path, reader, count, files.size_of(url))
    except DpdaskError:
        raise
    except FAILURES as error:
        raise DpdaskError(f"{path}: its header is damaged ({error})") from None
    handle = Handle(partial(VariantsByOffset, path, url))
    dtype = call_type(sites.allele.shape[1])
    calls = BgenCalls(path, handle, (count, n, 2), dtype, threshold, layout == 1, offsets)
    sites = _with_chromosome(path, sites, chromosome, autosomes)
    genotypes = Genotypes(url, calls, chunk_length(count, 2 * n))
    return Dataset(
        path,
        genotypes,
        sites,
        people.ids,
        families=people.families,
        people_file=sample_file(path, samples),
        assumed=(_ORDER,),
    )


def _dimensions(path: str, url: str) -> tuple[int, int]:
    """The library allocates by these numbers, so they are checked before it sees them."""
    offset, length, count, n, _ = _HEADER.unpack(files.read_bytes(url, _HEADER.size))
    if not 20 <= length <= offset <= os.path.getsize(url) - 4:
        raise DpdaskError(f"{path}: is truncated within its header, or that is damaged")
    if not count or not n:
        raise DpdaskError(f"{path}: holds no {'people' if count else 'variants'}")
    if n > MAX_PEOPLE:
        raise DpdaskError(f"{path}: has {n:,} people, but the limit is {MAX_PEOPLE:,}")
    return count, n


def _walk(path: str, reader: Any, count: int, size: int) -> tuple[Sites, Ints]:
    """Each variant's site and offset. Its probabilities are skipped."""
    contigs, ids, refs, alts = columns = [bytearray() for _ in range(4)]
    positions, offsets, end = array("q"), array("q"), 0
    try:
        while len(offsets) < count:
            variant = next(reader)
            if (end := variant.next_variant_offset) > size:
                raise ValueError("it ends within this variant")
            ref, *others = variant.alleles
            name = variant.rsid if variant.rsid not in ("", ".") else variant.varid
            contigs += f"{variant.chrom}\n".encode()
            ids += f"{name}\n".encode()
            refs += f"{ref}\n".encode()
            alts += f"{','.join(others)}\n".encode()
            positions.append(variant.pos)
            offsets.append(variant.fileoffset)
    except FAILURES as error:
        place = f"{path}, variant {len(offsets) + 1:,} of {count:,}"
        raise DpdaskError(f"{place}: the file is truncated or damaged ({error})") from None
    if end < size:
        raise DpdaskError(f"{path}: goes on after the {count:,} variants that its header states")
    if any(column.count(b"\n") != count for column in columns):
        raise DpdaskError(f"{path}: is damaged: a variant's name or allele holds a line break")
    alleles = Lines(bytes(alts)).allele_counts()
    if alleles.max() > MAX_ALLELES:
        raise DpdaskError(
            f"{path}, variant {alleles.argmax() + 1:,}: has over {MAX_ALLELES} alleles"
        )
    block = SiteBlock.of(bytes(contigs), np.array(positions), bytes(ids), bytes(refs), bytes(alts))
    return sites_of([block], int(alleles.max())), np.array(offsets)


def _with_chromosome(path: str, sites: Sites, given: str | None, autosomes: int | None) -> Sites:
    """Name the chromosome where a file leaves it blank, as UK Biobank's haplotype files do."""
    if "" not in sites.contigs:
        return sites
    blank = sites.contigs.index("")
    if given is None:
        warn(
            f"{path}: its variants name no chromosome, so they are taken to lie on one that no "
            f"other file or list has; give --bgen-chromosome, with its name or {_FROM_NAME}"
        )
    chromosome = (
        "0" if given is None else _chosen_chromosome(path, given, autosomes or HUMAN_AUTOSOMES)
    )
    contigs = [name or chromosome for name in sites.contigs]
    return replace(sites, contigs=contigs, blank_contig=blank if given is None else None)


def _chosen_chromosome(path: str, given: str, autosomes: int) -> str:
    in_name = {contig_key(each, autosomes) for each in _IN_NAME.findall(os.path.basename(path))}
    if given == _FROM_NAME:
        if len(in_name) != 1:
            raise DpdaskError(
                f"{path}: --bgen-chromosome {_FROM_NAME} needs one chromosome in the file's name, "
                "such as chr21 or c21"
            )
        return in_name.pop()
    if len(in_name) == 1 and contig_key(given, autosomes) not in in_name:
        warn(
            f"{path}: is read as chromosome {given}, though its name says {in_name.pop()}; "
            f"--bgen-chromosome {_FROM_NAME} gives each file its own"
        )
    return given
