"""The records in one passage of a VCF, parsed into sites and bit planes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import MISSING, PADDING, call_type
from dpdask.io.data.region import MAX_POSITION, Regions
from dpdask.io.reading.call_options import CallOptions
from dpdask.io.stores.planes import SIGN, Planes, plane_bytes, plane_of, planes_of
from dpdask.io.vcf.calls import parse_calls
from dpdask.io.vcf.dosages import call_dosages, dosage_fields
from dpdask.io.vcf.doubts import (
    Doubt,
    first_with_failed_call,
    first_with_uncalled_dosages,
    may_be_haploid,
    place_of,
)
from dpdask.io.vcf.faults import Faults
from dpdask.io.vcf.lines import (
    ALLELES,
    END,
    FORMAT,
    HAS_GT,
    LENGTH,
    POSITION,
    START,
    scan_lines,
    site_columns,
)
from dpdask.io.vcf.sites import CHROM, SiteFields
from dpdask.io.vcf.spans import Passage, Text

MAX_ALLELES = 10_000
_MOST_RECORDS = 1 << 14


@dataclass(frozen=True)
class VcfFile:
    number: int  # among the inputs
    text: Text
    n_samples: int
    sample_order: Ints | None  # its columns in the store's order, if that differs


class Records(NamedTuple):
    file: int
    sites: Array  # as `SiteFields` takes them
    position: Ints
    length: Ints
    planes: Planes
    phased: Array  # a plane for each record
    alleles: int  # the most that any has
    has_calls: bool  # whether any has GT or dosages
    half_calls: int
    doubts: dict[Doubt, str]  # each that the passage has raised so far, with its first place


class PassageReader:
    def __init__(self, file: VcfFile, passage: Passage, rules: CallOptions) -> None:
        self._file, self._passage, self._rules = file, passage, rules
        self._text = passage.buffer[: passage.last]
        self._faults = Faults(file.text, passage, file.n_samples)
        self._doubts: dict[Doubt, str] = {}

    def records(self, regions: Regions | None) -> Iterator[Records]:
        """The calls of records outside the regions are not looked at."""
        at = self._passage.first
        # A call takes two bytes at least, so rows that are too short cannot claim much memory.
        most = min(_MOST_RECORDS, 1 + len(self._text) // (2 * self._file.n_samples))
        while at < len(self._text):
            layout, at = scan_lines(self._text, at, most)
            stuck = len(layout) < most and at < len(self._text)
            self._check_limits(layout)
            if regions and len(layout):
                contigs = SiteFields(site_columns(self._text, layout)).column(CHROM)
                layout = layout[regions.mask(*contigs, layout[:, POSITION])]
            if len(layout):
                yield self._parse(layout)
            if stuck:
                raise self._faults.not_a_record(at)

    def _check_limits(self, layout: Ints) -> None:
        for column, limit, cause in (
            (POSITION, MAX_POSITION, "POS is above the limit of {:,}"),
            (ALLELES, MAX_ALLELES, "the record has more than {:,} alleles"),
        ):
            if len(over := layout[layout[:, column] > limit]):
                raise self._faults.error(over[0, START], cause.format(limit))

    def _parse(self, layout: Ints) -> Records:
        n, order = self._file.n_samples, self._file.sample_order
        alleles = int(layout[:, ALLELES].max())
        calls, phased = self._parse_genotypes(layout, alleles)
        dosages = [
            self._parse_dosages(layout[row], calls[row, :2, :n])
            for row in np.flatnonzero(layout[:, HAS_GT] == 0)
        ]
        if layout[-1, END] == len(self._text):
            self._faults.check_not_cut(layout[-1])
        if (failed := first_with_failed_call(self._text, layout)) is not None:
            self._note(Doubt.FAILED_CALL, failed)
        if (lost := first_with_uncalled_dosages(self._text, layout, calls[:, 0, :n])) is not None:
            self._note(Doubt.UNCALLED, lost)
        if order is not None:
            calls[:, :, :n], phased[:, :n] = calls.take(order, axis=2), phased.take(order, axis=1)
        planes = planes_of(calls, alleles)
        uneven = np.flatnonzero((planes[:, 0, SIGN] != planes[:, 1, SIGN]).any(axis=1))
        half_calls = 0
        if len(uneven):
            half = _half_calls(some := calls[uneven])
            half_calls = int(np.count_nonzero(half))
            if half_calls and self._rules.half_calls == "haploid":
                some[:, 0][half], some[:, 1][half] = some[:, :2].max(axis=1)[half], PADDING
                planes[uneven] = planes_of(some, alleles)
        return Records(
            self._file.number,
            site_columns(self._text, layout),
            layout[:, POSITION].copy(),
            layout[:, LENGTH].copy(),
            planes,
            plane_of(phased),
            alleles,
            any(dosages) or bool(layout[:, HAS_GT].any()),
            half_calls,
            dict(self._doubts),
        )

    def _note(self, doubt: Doubt, record: Ints) -> None:
        self._doubts.setdefault(doubt, ":".join(place_of(self._text, record)))

    def _parse_genotypes(self, layout: Ints, alleles: int) -> tuple[Array, Array]:
        n, ploidy = self._file.n_samples, 2
        while True:
            calls: Array = np.empty((len(layout), ploidy, 8 * plane_bytes(n)), call_type(alleles))
            phased = np.empty((len(layout), calls.shape[2]), bool)
            calls[:, :, n:] = phased[:, n:] = 0
            problem, row, sample, at = parse_calls(self._text, layout, n, calls, phased)
            if not problem:
                return calls, phased
            ploidy = self._faults.ploidy_needed(problem, layout[row], sample, at)

    def _parse_dosages(self, record: Ints, out: Array) -> bool:
        """The calls of a record without GT, if it has dosages."""
        keys = self._text[record[FORMAT] : record[START] - 1].tobytes()
        self._faults.check_no_stray_gt(record, keys)
        if not (fields := dosage_fields(keys)):
            return False
        called = call_dosages(self._text, record, fields, self._rules.hard_call_threshold, out)
        if called.invalid:
            raise self._faults.not_a_dosage(record, *called.invalid)
        if called.is_uncertain:
            self._note(Doubt.UNCERTAIN, record)
        if not fields.show_ploidy and may_be_haploid(self._text, record, self._rules.autosomes):
            self._note(Doubt.UNKNOWN_PLOIDY, record)
        return True


def _half_calls(calls: Array) -> Array:
    """Which calls have two alleles, just one of them missing."""
    first, second = calls[:, 0], calls[:, 1]
    half = ((first == MISSING) & (second >= 0)) | ((second == MISSING) & (first >= 0))
    return half if calls.shape[1] == 2 else half & (calls[:, 2] == PADDING)
