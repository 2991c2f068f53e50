"""The result of `discover`."""

import shutil
from dataclasses import astuple, dataclass, fields
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import Description, PairRelease
from dpdask.support.display import Table, data_frame, printable, spreadsheet_text

# Each column of the table and its field, the first seven as in PLINK 2's .vcor.
_COLUMNS = {
    "#CHROM_A": "chrom_a",
    "POS_A": "pos_a",
    "ID_A": "a",
    "CHROM_B": "chrom_b",
    "POS_B": "pos_b",
    "ID_B": "b",
    "UNPHASED_R2": "r2",
    "R2_LOWER": "r2_lower",
    "TAU": "tau",
    "TAU_LOWER": "tau_lower",
    "SIGN": "sign",
    "ESTIMATE": "estimate",
    "LOWER_BOUND": "lower_bound",
    "P": "pvalue",
    "REJECT": "reject",
}
_ALLELE_COLUMNS = ("allele_a", "other_allele_a", "allele_b", "other_allele_b")  # after PRIVATE
_ALLELE_LETTERS = 8
_WIDTH_OFF_A_TERMINAL = 120


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One pair. `sign` has its direction, so every estimate and bound is a magnitude."""

    a: str
    b: str
    chrom_a: str | None
    pos_a: int | None
    chrom_b: str | None
    pos_b: int | None
    sign: int
    estimate: float
    lower_bound: float
    tau: float | None
    tau_lower: float | None
    r2: float | None
    r2_lower: float | None
    pvalue: float
    reject: bool
    # The counted alleles, which go together if `sign` is 1, and the others.
    allele_a: str | None = None
    other_allele_a: str | None = None
    allele_b: str | None = None
    other_allele_b: str | None = None


@dataclass(frozen=True)
class Span:
    """A part of a chromosome, from its first variant to its last."""

    chrom: str
    start: int
    end: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Discovery(PairRelease):
    """The result of `discover`. Its attributes are in docs/reference/releases.md."""

    measure: str
    alpha: float
    n_selection: int
    n_cells: int
    stretches: tuple[Span, ...] | None = None  # of the chromosomes that have a finding
    findings: tuple[Finding, ...]

    @property
    def is_about_variants(self) -> bool:
        return super().is_about_variants or any(each.chrom_a for each in self.findings)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each finding."""
        return data_frame(map(astuple, self.findings), [each.name for each in fields(Finding)])

    def to_table(self) -> str:
        """The findings as tab-separated text, in the manner of PLINK 2's .vcor."""
        rows = [[*_COLUMNS, "PRIVATE", *map(str.upper, _ALLELE_COLUMNS)]]
        for finding in self.findings:
            values = [getattr(finding, name) for name in _COLUMNS.values()]
            named = [getattr(finding, name) for name in _ALLELE_COLUMNS]
            rows.append(list(map(_table_cell, [*values, self.privacy.private, *named])))
        return "".join("\t".join(row) + "\n" for row in rows)

    def describe(self) -> Description:
        """The release in words."""
        table = _side_by_side(self)
        if _width(table) > shutil.get_terminal_size((_WIDTH_OFF_A_TERMINAL, 0)).columns:
            table = _stacked(self)
        passing, wide = sum(each.reject for each in self.findings), self._is_noise_wide()
        placed = any(each.chrom_a is not None for each in self.findings)
        return Description(
            _answer(self),
            f"{passing} of {len(self.findings)} pairs pass",
            passes=bool(passing),
            notes=[*_notes(self), *self._data_notes(placed=placed)],
            table=table,
            # A clipped estimate shows nothing of its noise, and a table's noise is continuous.
            is_unique=any(0 < f.estimate < 1 and (wide or f.r2 is not None) for f in self.findings),
        )


def symbol(discovery: Discovery) -> str:
    """The measure that the threshold is on, in short."""
    return {"r2": "r²", "tau": "|tau|"}.get(discovery.measure) or wording.measure(discovery.measure)


def ranked(discovery: Discovery) -> list[Finding]:
    """The findings, with those that pass first. The order follows from noisy values alone."""
    return sorted(discovery.findings, key=lambda f: (not f.reject, -f.lower_bound, -f.estimate))


def _answer(discovery: Discovery) -> list[str]:
    """The answer, a sentence at a time."""
    chosen, passing = len(discovery.findings), sum(each.reject for each in discovery.findings)
    above = f"{symbol(discovery)} above {discovery.threshold:g}"
    verb = "is" if chosen - passing == 1 else "are"
    if not passing:
        which = "The chosen pair is not" if chosen == 1 else f"None of the {chosen} chosen pairs is"
        return [f"{which} shown to have {above}.", "Such pairs may still exist."]
    which = "The chosen pair" if chosen == 1 else f"{passing} of the {chosen} chosen pairs"
    rest = f"The other{'s' * (verb == 'are')} {verb} not shown to be above it."
    return [f"{which} {'has' if passing == 1 else 'have'} {above}.", *[rest] * (passing < chosen)]


def _notes(discovery: Discovery) -> list[tuple[str, str]]:
    """How to read the findings, each line with its heading."""
    others = discovery.n_samples - discovery.n_selection
    rows = [
        ("Bounds", f"all hold together, at {wording.confidence(discovery.alpha)}"),
        (
            "Method",
            f"pairs chosen on {discovery.n_selection:,} people, measured on {others:,} others",
        ),
    ]
    if has_alleles(discovery):
        rows.append(("Sign", "+ if the two alleles shown go together, − if not"))
    if discovery.is_about_variants:
        rows.append(("Other causes", wording.ARTEFACTS))
    if not any(finding.reject for finding in discovery.findings):
        rows += [
            ("What would help", "more people, a larger ρ, or fewer pairs"),
            ("", "(a lower --max-pairs, or narrower regions)"),
        ]
    return rows


def _side_by_side(discovery: Discovery) -> Table:
    placed = needs_places(discovery)
    named = has_alleles(discovery)
    heading = ["a", "b", *["position a", "position b"] * placed, *["alleles"] * named]
    rows = [
        [f.a, f.b, *_places(f) * placed, *[" ".join(_alleles(f))] * named, *_numbers(f)]
        for f in ranked(discovery)
    ]
    return Table(rows, [*heading, *_number_headings(discovery)])


def _stacked(discovery: Discovery) -> Table:
    """Two lines a pair. The names come last, so that none is cut and none moves a number."""
    placed, named, rows = needs_places(discovery), has_alleles(discovery), []
    for each in ranked(discovery):
        numbers, (first, second) = _numbers(each), _places(each)
        allele_a, allele_b = _alleles(each)
        rows.append([*numbers, *[allele_a] * named, *[first] * placed, each.a])
        rows.append([*[""] * len(numbers), *[allele_b] * named, *[second] * placed, each.b])
    heading = [*_number_headings(discovery), *["allele"] * named, *["position"] * placed, "pair"]
    return Table(rows, heading)


def _number_headings(discovery: Discovery) -> list[str]:
    return ["sign", symbol(discovery), "at least", "p", ""]


def _numbers(finding: Finding) -> list[str]:
    return [
        "+" if finding.sign > 0 else "−",
        f"{finding.estimate:.3f}",
        f"{finding.lower_bound:.3f}",
        wording.pvalue(finding.pvalue),
        "passes" if finding.reject else "",
    ]


def _places(finding: Finding) -> list[str]:
    return [f"{finding.chrom_a}:{finding.pos_a}", f"{finding.chrom_b}:{finding.pos_b}"]


def _alleles(finding: Finding) -> list[str]:
    """The counted ones. A long one is cut short, with its length."""
    return [
        each if len(each) <= _ALLELE_LETTERS else f"{each[:4]}…({len(each)})"
        for each in (finding.allele_a or "?", finding.allele_b or "?")
    ]


def has_alleles(discovery: Discovery) -> bool:
    """Whether it names the alleles behind its signs."""
    return any(each.allele_a or each.allele_b for each in discovery.findings)


def needs_places(discovery: Discovery) -> bool:
    """Whether positions must be shown beside the names.

    A name such as 22:16050075:A:G already says where it lies.
    """
    return any(
        each.chrom_a is not None and not f"{name}:".startswith(f"{place}:")
        for each in discovery.findings
        for name, place in zip((each.a, each.b), _places(each), strict=True)
    )


def _width(table: Table) -> int:
    columns = zip(table.heading, *table.rows, strict=True)
    return sum(2 + max(len(printable(text)) for text in column) for column in columns)


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "NA" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
