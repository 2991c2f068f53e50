"""The records in one span of a VCF, with an error for each way that a line can be wrong."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.genotypes import MAX_PLOIDY
from dpdask.io.region import MAX_POSITION, Regions
from dpdask.io.vcf.calls import Problem, parse_calls
from dpdask.io.vcf.spans import Span, Text
from dpdask.support.text import decode_name

MAX_ALLELES = 10_000
_SITE = re.compile(
    rb"([^\t#][^\t]*)\t([0-9]{1,13})\t([^\t]*)\t([^\t]+)\t([^\t]+)\t[^\t]*\t[^\t]*\t[^\t]*\t([^\t]*)\t"
)
_GENOTYPE = re.compile(rb"[/|]?(\.|[0-9]+)([/|](\.|[0-9]+))*+")
_MARK = re.compile(rb"[/|]")
_RETURN = ord("\r")


class HigherPloidy(Exception):
    """A call has more alleles than the store has room for. Its one argument is how many."""


@dataclass(frozen=True)
class VcfFile:
    text: Text
    n_samples: int
    sample_order: Ints | None  # its columns in the store's order, if that differs
    regions: Regions | None


class Record(NamedTuple):
    start: int  # of the calls
    end: int
    n_alleles: int  # 0 without GT
    contig: bytes
    position: int
    name: bytes
    ref: bytes
    alt: bytes

    def alleles(self) -> list[str]:
        alternatives = [] if self.alt == b"." else decode_name(self.alt).split(",")
        return [decode_name(self.ref), *alternatives]


class SpanReader:
    def __init__(self, file: VcfFile, span: Span) -> None:
        self._file, self._span = file, span
        self._buffer, self._first = file.text.read(span)

    def records(self) -> list[Record]:
        """Those in the region. Their calls are not looked at yet."""
        buffer, regions = self._buffer, self._file.regions
        records = []
        start = self._first
        while start < len(buffer):
            newline = buffer.find(b"\n", start)
            end = after = newline if newline >= 0 else len(buffer)
            while end > start and buffer[end - 1] == _RETURN:
                end -= 1
            if site := _SITE.match(buffer, start, end):
                record = self._record(site, end)
                if not regions or regions.holds(decode_name(record.contig), record.position):
                    records.append(record)
            elif buffer[start:end].strip(b" \t\x1a"):
                raise self._error(start, _why_not_a_record(buffer[start:end]))
            start = after + 1
        return records

    def parse(self, records: list[Record], out: Array) -> None:
        """Write these records' calls into records × samples × ploidy."""
        layout = np.array([record[:3] for record in records], np.int64)
        problem, index, sample, at = parse_calls(self._buffer, layout, out)
        if problem:
            raise self._explain(problem, records[index], sample, at)
        if records[-1].end == len(self._buffer) and self._looks_cut(records[-1]):
            cause = (
                "the file seems truncated inside its last call, which is shorter than the others "
                "and has no newline after it; if the record is whole, add the newline"
            )
            raise self._error(records[-1].start, cause)
        if self._file.sample_order is not None:
            out[:] = out[:, self._file.sample_order]

    def _record(self, site: re.Match[bytes], end: int) -> Record:
        contig, digits, name, ref, alt, keys = site.groups()
        position = int(digits)
        # An ALT of "." counts as one unnamed allele: the specification's valid files call it.
        n_alleles = 2 + alt.count(b",")
        if position > MAX_POSITION:
            raise self._error(site.start(), f"POS is above the limit of {MAX_POSITION:,}")
        if n_alleles > MAX_ALLELES:
            raise self._error(site.start(), f"the record has more than {MAX_ALLELES:,} alleles")
        if keys != b"GT" and not keys.startswith(b"GT:"):
            if b"GT" in keys.upper().replace(b" ", b"").split(b":"):
                cause = f"FORMAT is {_shown(keys)}, but GT must come first, spelled just so"
                raise self._error(site.start(), cause)
            n_alleles = 0
        return Record(site.end(), end, n_alleles, contig, position, name, ref, alt)

    def _looks_cut(self, last: Record) -> bool:
        """Whether a last line with no newline lost part of its last call."""
        others, _, call = self._buffer[last.start :].rpartition(b"\t")
        if not last.n_alleles or not call.strip():
            return False
        allele = _MARK.split(call)[-1]
        if allele.isdigit() and 0 < 10 * int(allele) < last.n_alleles:
            return True
        # A short call is ordinary if the rest of its row, or its sample's last call, is as short.
        witnesses = [others.split(b"\t")] if others else []
        before = self._buffer[self._first : self._buffer.rfind(b"\n") + 1].rstrip()
        if before:
            witnesses.append([before.rpartition(b"\t")[2]])

        def is_longer(calls: list[bytes]) -> bool:
            if b":" in call:
                return all(other.count(b":") > call.count(b":") for other in calls)
            return any(b":" in other or _ploidy(other) > _ploidy(call) for other in calls)

        return bool(witnesses) and all(map(is_longer, witnesses))

    def _explain(self, problem: Problem, record: Record, sample: int, at: int) -> Exception:
        expected = self._file.n_samples
        found = self._buffer[record.start : record.end].rstrip().count(b"\t") + 1
        call = self._buffer[at : record.end].partition(b"\t")[0].partition(b":")[0]
        whose = f"the call {_shown(call)} of sample {sample + 1}"
        if found != expected and (call == b"" or problem in (Problem.TOO_FEW, Problem.TOO_MANY)):
            amount = "few" if found < expected else "many"
            cause = f"too {amount} samples: the row has {found} and the header {expected}"
        elif not _GENOTYPE.fullmatch(call.rstrip()):
            cause = f"{whose} is not a genotype"
        elif problem == Problem.BEYOND_ALT:
            listed = len(record.alleles()) - 1
            cause = f"{whose} has an allele index beyond ALT, which lists {listed}"
        elif problem != Problem.HIGHER_PLOIDY:
            cause = f"{whose} is not a genotype"
        elif _ploidy(call) <= MAX_PLOIDY:
            return HigherPloidy(_ploidy(call))
        else:
            cause = f"{whose} has a ploidy above the limit of {MAX_PLOIDY}"
        if record.end == len(self._buffer):
            cause += "; the file ends here with no newline, so it may be truncated"
        return self._error(record.start, cause)

    def _error(self, at: int, cause: str) -> DpdaskError:
        return self._file.text.error(self._span.start, self._buffer.count(b"\n", 0, at), cause)


def _ploidy(call: bytes) -> int:
    genotype = call.partition(b":")[0].lstrip(b"/|")
    return genotype.count(b"/") + genotype.count(b"|") + 1


def _shown(raw: bytes) -> str:
    return repr(decode_name(raw[:30]) + ("..." if len(raw) > 30 else ""))


def _why_not_a_record(line: bytes) -> str:
    fields = line.split(b"\t", 9)
    if line.startswith(b"#"):
        return "a header line among the records; give several VCFs as separate inputs"
    if len(fields) < 10:
        return f"too few columns: the row has {len(fields)}, split by tabs, and no samples"
    if not (fields[1].isdigit() and len(fields[1]) <= 13):
        return f"POS is {_shown(fields[1])}, which is not a position"
    return "CHROM, REF or ALT is empty"
