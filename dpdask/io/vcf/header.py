"""The header of a VCF: its samples, its contigs and where its records start."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.data.autosomes import autosomes_in_header
from dpdask.io.vcf.spans import MAX_LINE_BYTES, Damage, Text
from dpdask.support.text import decode_name

MAX_SAMPLES = 10_000_000
_COLUMNS = [b"#CHROM", b"POS", b"ID", b"REF", b"ALT", b"QUAL", b"FILTER", b"INFO"]
_CONTIG = re.compile(rb"##contig=<(?:.*?,)??ID=([^,>]+)")


class Header(NamedTuple):
    samples: list[str]
    columns: bytes  # the #CHROM line
    contigs: list[str]
    line: int  # of #CHROM
    body: tuple[int, int]  # the next line's block, and its place in that block
    provisional: bool  # whether PLINK says that a REF may be no reference allele
    autosomes: int | None  # as ##chrSet declares


def read_header(text: Text, like: Header | None = None) -> Header:
    """If its samples are those of `like`, they are the very same list."""
    contigs: list[str] = []
    number, provisional, chromosome_sets = 0, False, [text.stored_header()]
    for number, (raw, after) in enumerate(_lines(text), 1):
        line = raw.removeprefix(codecs.BOM_UTF8).strip()
        if line.startswith(b"#CHROM"):
            known = like.samples if like and like.columns == line else None
            samples = known or _samples(text, number, line)
            autosomes = autosomes_in_header(text.origin, b"\n".join(chromosome_sets))
            return Header(samples, line, contigs, number, after, provisional, autosomes)
        if line and not line.startswith(b"#"):
            raise text.error_in(number, "not a VCF header line, and no #CHROM line came before")
        provisional |= line.startswith(b"##INFO=<ID=PR,") and b"Provisional" in line
        if line.startswith(b"##chrSet="):
            chromosome_sets.append(line)
        if match := _CONTIG.match(line):
            contigs.append(decode_name(match[1]))
    raise text.error_in(max(1, number), "the file ends before a #CHROM line")


def _lines(text: Text) -> Iterator[tuple[bytes, tuple[int, int]]]:
    pending = bytearray()
    after = (0, 0)
    try:
        for offset, block in text.blocks(0):
            start = 0
            while (newline := block.find(b"\n", start)) >= 0:
                yield bytes(pending + block[start:newline]), (offset, newline + 1)
                pending.clear()
                start = newline + 1
            pending += block[start:]
            after = (offset, len(block))
            if len(pending) > MAX_LINE_BYTES:
                raise Damage(offset, f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
    except Damage as damage:
        raise text.damaged(damage) from None
    if pending:
        yield bytes(pending), after


def _samples(text: Text, number: int, line: bytes) -> list[str]:
    def refuse(cause: str) -> DpdaskError:
        return text.error_in(number, cause)

    if line.count(b"\t") - len(_COLUMNS) > MAX_SAMPLES:
        raise refuse(f"the header has more than {MAX_SAMPLES:,} samples")
    fields = [field.strip() for field in line.split(b"\t")]
    if fields[:8] != _COLUMNS or fields[8:9] not in ([], [b"FORMAT"]):
        raise refuse("the #CHROM line must name VCF's columns in order, with tabs between them")
    samples = [decode_name(field) for field in fields[9:]]
    if not samples:
        raise refuse("the header has no samples, so the file has no genotypes")
    if "" in samples:
        raise refuse(f"sample {samples.index('') + 1} has no name")
    name, count = Counter(samples).most_common(1)[0]
    if count > 1:
        raise refuse(f"duplicate sample {name!r}: one column must be one person")
    return samples
