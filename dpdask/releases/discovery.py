"""The result of `discover`."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import Published
from dpdask.support.display import Block, Table, data_frame, spreadsheet_text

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


@dataclass(frozen=True, kw_only=True, repr=False)
class Discovery(Published):
    """The result of `discover`. Its attributes are the JSON fields in docs/reference.md."""

    measure: str
    alpha: float
    n_selection: int
    n_cells: int
    findings: tuple[Finding, ...]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each finding."""
        return data_frame(map(astuple, self.findings), [each.name for each in fields(Finding)])

    def to_table(self) -> str:
        """The findings as tab-separated text, in the manner of PLINK 2's .vcor."""
        rows = [[*_COLUMNS, "PRIVATE"]]
        for finding in self.findings:
            values = [getattr(finding, name) for name in _COLUMNS.values()]
            rows.append(list(map(_table_cell, [*values, self.privacy.private])))
        return "".join("\t".join(row) + "\n" for row in rows)

    def _blocks(self) -> Iterable[Block]:
        placed = any(finding.chrom_a is not None for finding in self.findings)
        heading = ["a", "b", *["at", "and"] * placed, "sign", symbol(self), "at least", "p", ""]
        rows = [
            [
                *(each.a, each.b),
                *[f"{each.chrom_a}:{each.pos_a}", f"{each.chrom_b}:{each.pos_b}"] * placed,
                "+" if each.sign > 0 else "−",
                *(f"{each.estimate:.3f}", f"{each.lower_bound:.3f}", wording.pvalue(each.pvalue)),
                "passes" if each.reject else "",
            ]
            for each in ranked(self)
        ]
        notes = Table([*explanation(self), *self._data_and_privacy()])
        return self._warned(decision(self), "", Table(rows, heading), "", notes)


def symbol(discovery: Discovery) -> str:
    return {"r2": "r²", "tau": "|tau|"}.get(discovery.measure) or wording.measure(discovery.measure)


def ranked(discovery: Discovery) -> list[Finding]:
    """Those that pass first. The order follows from noisy values alone."""
    return sorted(discovery.findings, key=lambda f: (not f.reject, -f.lower_bound, -f.estimate))


def decision(discovery: Discovery) -> str:
    chosen, passing = len(discovery.findings), sum(each.reject for each in discovery.findings)
    above = f"{symbol(discovery)} above {discovery.threshold:g}"
    pairs = f"{chosen} chosen pair{'s' * (chosen != 1)}"
    if not passing:
        return f"None of the {pairs} is shown to have {above}. Such pairs may still exist."
    rest = " The rest are not shown to be above it." * (passing < chosen)
    return f"{passing} of the {pairs} {'has' if passing == 1 else 'have'} {above}.{rest}"


def explanation(discovery: Discovery) -> list[tuple[str, str]]:
    """How to read the findings, each line with its heading."""
    others = discovery.n_samples - discovery.n_selection
    rows = [
        ("Bounds", f"all hold together, at {wording.confidence(discovery.alpha)}"),
        (
            "Method",
            f"pairs chosen on {discovery.n_selection:,} people, measured on {others:,} others",
        ),
    ]
    if not any(finding.reject for finding in discovery.findings):
        fewer = "fewer pairs: a lower --max-pairs, or narrower regions"
        rows.append(("What would help", f"more people, a larger ρ, or {fewer}"))
    return rows


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "NA" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
