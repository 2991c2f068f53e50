"""An error for each way in which a line of a VCF can be wrong."""

import re
from dataclasses import dataclass
from functools import cached_property

from dpdask.errors import DpdaskError
from dpdask.exact import Ints
from dpdask.io.data.genotypes import MAX_PLOIDY
from dpdask.io.vcf.calls import Problem
from dpdask.io.vcf.dosages import DosageField
from dpdask.io.vcf.lines import ALLELES, END, HAS_GT, INFO, LINE, START
from dpdask.io.vcf.spans import Passage, Text
from dpdask.support.text import decode_name

_GENOTYPE = re.compile(rb"[/|]?(\.|[0-9]+)([/|](\.|[0-9]+))*+")
_MARK = re.compile(rb"[/|]")


@dataclass(frozen=True)
class Faults:
    """A record is a row of a layout."""

    text: Text
    passage: Passage
    n_samples: int

    @cached_property
    def _buffer(self) -> bytes:
        return self.passage.buffer[: self.passage.last].tobytes()

    def error(self, at: int, cause: str) -> DpdaskError:
        return self.text.error(self.passage.offset, self.passage.skipped + int(at), cause)

    def not_a_record(self, at: int) -> DpdaskError:
        line = self._buffer[at:].partition(b"\n")[0]
        fields = line.split(b"\t", 9)
        if line.startswith(b"#"):
            cause = "a header line among the records; give several VCFs as separate inputs"
        elif len(fields) < 10:
            cause = f"too few columns: the row has {len(fields)}, split by tabs, and no samples"
        elif not (fields[1].isdigit() and len(fields[1]) <= 13):
            cause = f"POS is {_shown(fields[1])}, which is not a position"
        else:
            cause = "CHROM, REF or ALT is empty"
        return self.error(at, cause)

    def not_a_dosage(self, record: Ints, sample: int, field: DosageField) -> DpdaskError:
        value = self._cells(record).split(b"\t")[sample].split(b":")[field.place]
        cause = f"the {field.key} {_shown(value)} of sample {sample + 1} is not {field.meaning}"
        return self._error_in(record, cause)

    def check_no_stray_gt(self, record: Ints, keys: bytes) -> None:
        if b"GT" in keys.upper().replace(b" ", b"").split(b":"):
            cause = f"FORMAT is {_shown(keys)}, but GT must come first, spelled just so"
            raise self.error(record[START], cause)

    def check_not_cut(self, last: Ints) -> None:
        """For a last line with no newline."""
        if self._looks_cut(last):
            cause = (
                "the file seems truncated inside its last call, which is shorter than the others "
                "and has no newline after it; if the record is whole, add the newline"
            )
            raise self.error(last[START], cause)

    def ploidy_needed(self, problem: Problem, record: Ints, sample: int, at: int) -> int:
        """That of a call for which there was no room. Any other problem is raised."""
        expected, found = self.n_samples, self._cells(record).rstrip().count(b"\t") + 1
        call = self._buffer[at : record[END]].partition(b"\t")[0].partition(b":")[0]
        whose = f"the call {_shown(call)} of sample {sample + 1}"
        if found != expected and (call == b"" or problem in (Problem.TOO_FEW, Problem.TOO_MANY)):
            amount = "few" if found < expected else "many"
            cause = f"too {amount} samples: the row has {found} and the header {expected}"
        elif not _GENOTYPE.fullmatch(call.rstrip()):
            cause = f"{whose} is not a genotype"
        elif problem == Problem.BEYOND_ALT:
            alt = self._buffer[record[LINE] : record[INFO]].split(b"\t")[4]
            listed = 0 if alt == b"." else record[ALLELES] - 1
            cause = f"{whose} has an allele index beyond ALT, which lists {listed}"
        elif problem != Problem.HIGHER_PLOIDY:
            cause = f"{whose} is not a genotype"
        elif _ploidy(call) <= MAX_PLOIDY:
            return _ploidy(call)
        else:
            cause = f"{whose} has a ploidy above the limit of {MAX_PLOIDY}"
        raise self._error_in(record, cause)

    def _cells(self, record: Ints) -> bytes:
        return self._buffer[record[START] : record[END]]

    def _error_in(self, record: Ints, cause: str) -> DpdaskError:
        if record[END] == self.passage.last:
            cause += "; the file ends here with no newline, so it may be truncated"
        return self.error(record[START], cause)

    def _looks_cut(self, last: Ints) -> bool:
        others, _, call = self._cells(last).rpartition(b"\t")
        if not last[HAS_GT] or not call.strip():
            return False
        allele = _MARK.split(call)[-1]
        if allele.isdigit() and 0 < 10 * int(allele) < last[ALLELES]:
            return True
        # A short call is ordinary if the rest of its row, or its sample's last call, is as short.
        witnesses = [others.split(b"\t")] if others else []
        if before := self._buffer[self.passage.first : last[LINE]].rstrip():
            witnesses.append([before.rpartition(b"\t")[2]])

        def is_longer(calls: list[bytes]) -> bool:
            if b":" in call:
                return all(other.count(b":") > call.count(b":") for other in calls)
            return any(b":" in other or _ploidy(other) > _ploidy(call) for other in calls)

        return bool(witnesses) and all(map(is_longer, witnesses))


def _ploidy(call: bytes) -> int:
    genotype = call.partition(b":")[0].lstrip(b"/|")
    return genotype.count(b"/") + genotype.count(b"|") + 1


def _shown(raw: bytes) -> str:
    return repr(decode_name(raw[:30]) + ("..." if len(raw) > 30 else ""))
