"""What the results of `associate` and `lookup` share."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import BaseRelease
from dpdask.releases.traits.adjustment import adjustment_notes, covariates_in_words
from dpdask.releases.traits.derived import derived_kind, derived_notes
from dpdask.releases.traits.records import (
    BETA_UNITS,
    CONCORDANCE,
    EVERYONE,
    Stretch,
    Trait,
    TraitFinding,
    concordance_text,
    pvalue_text,
)
from dpdask.releases.traits.table import table_text
from dpdask.support.display import Table, data_frame

LOWERED = "missing calls lower the rarer allele's frequency by their share"
_OLD_ERRORS = (
    "an earlier dpdask made this release: its standard errors are too small for large effects, and "
    "its betas on Y and MT are halved; its p-values hold. Do not put it in a meta-analysis"
)


@dataclass(frozen=True, kw_only=True, repr=False)
class TraitRelease(BaseRelease):
    """A release about features against traits."""

    n_pairs: int
    alpha: float
    significance: float
    traits: tuple[Trait, ...]
    left_out: tuple[str, ...]
    stretches: tuple[Stretch, ...]
    findings: tuple[TraitFinding, ...]

    @property
    def is_about_variants(self) -> bool:
        has_sites = any(each.chrom or each.beta is not None for each in self.findings)
        return bool(self.traits[0].beta_unit) or has_sites

    @property
    def feature_noun(self) -> str:
        return derived_kind(self.options) or super().feature_noun

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each finding."""
        columns = [each.name for each in fields(self.findings[0])]
        frame = data_frame(map(astuple, self.findings), columns)
        idle = () if self.feature_noun == "score" else CONCORDANCE
        return frame.drop(columns=list(idle), errors="ignore")

    def to_table(self) -> str:
        """The findings as tab-separated text, with the columns of GWAS-SSF first."""
        return table_text(self.findings, self.traits, self.privacy.private, self.autosomes)

    def known_fault(self) -> str | None:
        has_errors = any(each.standard_error is not None for each in self.findings)
        return _OLD_ERRORS if has_errors and not self.traits[0].beta_unit else None


def explanation(release: TraitRelease) -> list[tuple[str, str]]:
    """How to read the findings, each line with its heading."""
    tests = round(release.alpha / release.significance)
    over = f"{tests:,} test{'s' * (tests > 1)}"
    rows = [("Significance", f"α = {release.alpha:g} over {over}; p is not corrected")]
    if derived := derived_notes(release.options, release.traits):
        rows += derived
    elif any(finding.beta is not None for finding in release.findings):
        units = (BETA_UNITS[kind] for kind in sorted({trait.binary for trait in release.traits}))
        rows.append(("Beta", f"for one copy of the effect allele: {'; or '.join(units)}"))
        if any(each.beta is not None and not each.effect_allele for each in release.findings):
            rows.append(("", "where no allele is named, it is the input's ALT"))
        if all(finding.chrom is None for finding in release.findings):
            rows.append(("", "on Y and MT it is for half a copy, as the list has no positions"))
    if any(finding.effect_allele_frequency is not None for finding in release.findings):
        rows.append(("Frequency", f"of the effect allele, among the N people; {LOWERED}"))
    if fault := release.known_fault():
        rows.append(("Caution", fault))
    rows += [("Left out", text) for text in release.left_out]
    return rows + adjustment_notes(release.options, release.traits)


def sizes(release: TraitRelease) -> list[tuple[str, str]]:
    """The numbers of people, so that nobody takes them all for those with a trait."""
    rows = [("Data", wording.trait_sizes(release))]
    for trait in release.traits:
        if trait.n is not None:
            split = (
                f": {trait.cases:,} cases and {trait.controls:,} controls" if trait.binary else ""
            )
            rows.append(
                ("N" if len(rows) == 1 else "", f"about {trait.n:,} for {trait.name}{split}")
            )
    return rows


def who_counts(release: TraitRelease) -> str:
    """Whom N counts. "People with the trait" would be read as its cases."""
    adjusted = release.options.get("match") or covariates_in_words(release.options)
    values = "the trait and all that it was adjusted for" if adjusted else "the trait"
    both = ", cases and controls alike" * any(trait.binary for trait in release.traits)
    return f"the people with a value for {values}{both}"


def findings_table(release: TraitRelease, findings: Sequence[TraitFinding]) -> Table:
    """The findings for people, without the columns that would be empty or say what a name says."""
    rows = list(map(_cells, findings))
    if release.traits[0].groups:
        rows = [row | {"group": row["group"] or EVERYONE} for row in rows]
    heading = [name for name in rows[0] if any(row[name] for row in rows)]
    if "tau" in heading and ("beta" in heading or any(getattr(f, "note", None) for f in findings)):
        heading.remove("tau")
    kind = derived_kind(release.options) or "variant"
    shown = [kind if name == "variant" else name for name in heading]
    return Table([[row[name] for name in heading] for row in rows], shown)


def _cells(finding: TraitFinding) -> dict[str, str]:
    def number(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    note = getattr(finding, "note", None) or ""
    is_tested = finding.reject or not note  # or a reader would take p for a null result
    return {
        "trait": finding.trait,
        "variant": finding.variant,
        "group": getattr(finding, "group", None) or "",
        "position": _place(finding),
        "allele": finding.effect_allele or "",
        "frequency": number(finding.effect_allele_frequency, ".3f"),
        "concordance (95%)": concordance_text(finding),
        "beta": number(finding.beta, "+.3f"),
        "s.e.": number(finding.standard_error, ".3f"),
        "published": number(getattr(finding, "published_beta", None), "+.3f"),
        "tau": f"{finding.tau:+.3f}" if finding.beta is None else "",
        "z": f"{finding.z:+.1f}" * is_tested,
        "p": pvalue_text(finding) * is_tested,
        "": "; ".join(filter(None, ["passes" * finding.reject, note])),
    }


def _place(finding: TraitFinding) -> str:
    place = f"{finding.chrom}:{finding.pos}"
    return "" if finding.chrom is None or f"{finding.variant}:".startswith(f"{place}:") else place
