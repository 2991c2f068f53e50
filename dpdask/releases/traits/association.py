"""The result of `associate`."""

import math
import re
from dataclasses import astuple, dataclass, fields
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import BaseRelease, Description
from dpdask.support.display import Table, data_frame, spreadsheet_text

# GWAS-SSF, the GWAS Catalog's format, numbers these, and has its own word for a missing value.
_SSF_CHROMOSOMES = {"X": "23", "XY": "23", "PAR1": "23", "PAR2": "23", "25": "23", "Y": "24"}
_SSF_CHROMOSOMES |= {"M": "25", "MT": "25", "26": "25"}
_SSF_MISSING = "#NA"
_UNITS = {
    False: "standard deviations of the trait made normal, among people of one genotype and group",
    True: "log odds ratio",
}
_OLD_ERRORS = (
    "an earlier dpdask made this release: its standard errors are too small for large effects, and "
    "its betas on Y and MT are halved; its p-values hold. Do not put it in a meta-analysis"
)


@dataclass(frozen=True, kw_only=True)
class Trait:
    name: str
    binary: bool  # as it was declared
    beta_unit: str | None = None  # only of genotypes

    @classmethod
    def declared(cls, name: str, binary: bool, *, has_effects: bool) -> "Trait":
        return cls(name=name, binary=binary, beta_unit=_UNITS[binary] if has_effects else None)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A chromosome, from its first scanned position to its last."""

    chrom: str
    start: int
    end: int


@dataclass(frozen=True, kw_only=True)
class TraitFinding:
    """One variant and one trait. `tau`, `z` and `beta` have the sign of the effect allele."""

    variant: str
    trait: str
    chrom: str | None
    pos: int | None
    effect_allele: str | None
    other_allele: str | None
    tau: float
    z: float
    pvalue: float  # not corrected for the number of pairs
    neg_log10_p: float
    beta: float | None
    standard_error: float | None
    reject: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Association(BaseRelease):
    """The result of `associate`. Its attributes are the JSON fields in docs/reference.md."""

    n_pairs: int
    alpha: float
    significance: float
    traits: tuple[Trait, ...]
    n_cells: int
    left_out: tuple[str, ...]
    stretches: tuple[Stretch, ...]
    findings: tuple[TraitFinding, ...]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each finding."""
        return data_frame(map(astuple, self.findings), [each.name for each in fields(TraitFinding)])

    def to_table(self) -> str:
        """The findings as tab-separated text, with the columns of GWAS-SSF first."""
        rows = [_row(finding) | {"private": self.privacy.private} for finding in self.findings]
        lines = [list(rows[0]), *([_table_cell(value) for value in row.values()] for row in rows)]
        return "".join("\t".join(line) + "\n" for line in lines)

    def known_fault(self) -> str | None:
        has_errors = any(each.standard_error is not None for each in self.findings)
        return _OLD_ERRORS if has_errors and not self.traits[0].beta_unit else None

    def describe(self) -> Description:
        """The release in words."""
        passing = sum(each.reject for each in self.findings)
        return Description(
            decision(self),
            f"{passing} of {len(self.findings)} pairs pass",
            passes=bool(passing),
            notes=[*explanation(self), ("Data", wording.sizes(self))],
            table=_findings(self),
            is_unique=True,  # z has continuous noise
        )


def ranked(association: Association) -> list[TraitFinding]:
    """The strongest first. The order follows from noisy values alone."""
    return sorted(association.findings, key=lambda finding: -abs(finding.z))


def decision(association: Association) -> list[str]:
    """The answer, a sentence at a time."""
    chosen, passing = len(association.findings), sum(each.reject for each in association.findings)
    bar = f"significant (p < {association.significance:.2g})"
    if not passing:
        which = "The chosen pair is not" if chosen == 1 else f"None of the {chosen} chosen pairs is"
        return [f"{which} {bar}.", "Associations may still exist."]
    which = "The chosen pair" if chosen == 1 else f"{passing} of the {chosen} chosen pairs"
    answer = f"{which} {'is' if passing == 1 else 'are'} {bar}."
    return [answer, *["There may be more: raise --max-pairs."] * _may_be_more(association)]


def explanation(association: Association) -> list[tuple[str, str]]:
    """How to read the findings, each line with its heading."""
    pairs = f"{association.n_pairs:,} pair{'s' * (association.n_pairs > 1)}"
    rows = [("Significance", f"α = {association.alpha:g} over {pairs}; p is not corrected")]
    if any(finding.beta is not None for finding in association.findings):
        units = (_UNITS[kind] for kind in sorted({trait.binary for trait in association.traits}))
        rows.append(("Beta", f"for one copy of the effect allele: {'; or '.join(units)}"))
        if all(finding.chrom is None for finding in association.findings):
            rows.append(("", "on Y and MT it is for half a copy, as the list has no positions"))
    if fault := association.known_fault():
        rows.append(("Caution", fault))
    rows += [("Left out", text) for text in association.left_out]
    if not any(finding.reject for finding in association.findings):
        rows.append(("What would help", "more people, a larger ρ, or a lower --max-pairs"))
    return rows


def pvalue_text(finding: TraitFinding, digits: int = 2) -> str:
    """The p-value, also where it is too small for a float."""
    if finding.pvalue > 1e-300:
        return f"{finding.pvalue:.{digits}g}"
    exponent = math.ceil(finding.neg_log10_p)
    leading, carry = f"{10 ** (exponent - finding.neg_log10_p):.{digits - 1}e}".split("e")
    return f"{leading}e-{exponent - int(carry)}"


def _may_be_more(association: Association) -> bool:
    chosen = association.findings
    full = len(chosen) == association.options.get("max_pairs") and len(chosen) < association.n_cells
    return full and all(finding.reject for finding in chosen)


def _findings(association: Association) -> Table:
    """Without the columns that would be empty, or would say what a name says."""
    rows = [
        {
            "trait": each.trait,
            "variant": each.variant,
            "position": _place(each),
            "allele": each.effect_allele or "",
            "beta": "" if each.beta is None else f"{each.beta:+.3f}",
            "s.e.": "" if each.standard_error is None else f"{each.standard_error:.3f}",
            "tau": f"{each.tau:+.3f}" if each.beta is None else "",
            "z": f"{each.z:+.1f}",
            "p": pvalue_text(each),
            "": "passes" if each.reject else "",
        }
        for each in ranked(association)
    ]
    heading = [name for name in rows[0] if any(row[name] for row in rows)]
    if "beta" in heading and "tau" in heading:
        heading.remove("tau")
    return Table([[row[name] for name in heading] for row in rows], heading)


def _place(finding: TraitFinding) -> str:
    place = f"{finding.chrom}:{finding.pos}"
    return "" if finding.chrom is None or f"{finding.variant}:".startswith(f"{place}:") else place


def _row(finding: TraitFinding) -> dict[str, object]:
    return {
        "chromosome": finding.chrom and _ssf_chromosome(finding.chrom),
        "base_pair_location": finding.pos,
        "effect_allele": finding.effect_allele,
        "other_allele": finding.other_allele,
        "beta": finding.beta,
        "standard_error": finding.standard_error,
        "effect_allele_frequency": None,  # one carrier can decide whether a listed site exists
        "p_value": pvalue_text(finding, 6),
        "rsid": finding.variant if re.fullmatch("rs[0-9]+", finding.variant) else None,
        "variant": finding.variant,
        "trait": finding.trait,
        "tau": finding.tau,
        "z": finding.z,
        "neg_log10_p": finding.neg_log10_p,
        "reject": finding.reject,
    }


def _ssf_chromosome(name: str) -> str:
    """PLINK's 25 is the ends of X, and its 26 the mitochondria. An unknown name stays as it is."""
    bare = re.sub("^(CHR)?0*(?=.)", "", name.upper())
    return _SSF_CHROMOSOMES.get(bare) or (bare if bare.isdigit() else name)


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, float):
        return f"{value:.6g}"
    return _SSF_MISSING if value is None else str(value)
