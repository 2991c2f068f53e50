"""Findings about traits as a table on the page."""

import math
from collections.abc import Sequence

from dpdask.releases.traits.base import LOWERED, TraitRelease, who_counts
from dpdask.releases.traits.records import (
    LookupFinding,
    TraitFinding,
    concordance_text,
    pvalue_text,
)
from dpdask.report.order import chromosome_order, natural_order
from dpdask.report.sections import ReportColumn, name_column, number_column, verdict_column

Numbered = Sequence[tuple[int, TraitFinding]]  # each with the number that figures know it by

VERDICTS = {True: "significant", False: "not significant"}
_LEAST = -math.inf  # what a blank sorts as


def columns(release: TraitRelease, numbered: Numbered) -> list[ReportColumn]:
    """Without those that would be empty."""
    rows, binary = [each for _, each in numbered], binary_traits(release)
    places = ["" if each.pos is None else f"{each.chrom}:{each.pos:,}" for each in rows]
    along = [(chromosome_order(f.chrom or "", release.autosomes), f.pos or 0) for f in rows]
    alleles = [
        f"{f.effect_allele} / {f.other_allele or '?'}" if f.effect_allele else "" for f in rows
    ]
    odds = [_odds(f.beta) if f.beta is not None and f.trait in binary else None for f in rows]
    has_effects = any(each.beta is not None or _note(each) for each in rows)
    tested = [each if each.reject or not _note(each) else None for each in rows]
    pvalues = _numbers("p", [-f.neg_log10_p if f else None for f in tested], "g")
    concordances = list(map(concordance_text, rows))
    made = [
        number_column("#", [number for number, _ in numbered], str),
        _names("Trait", [each.trait for each in rows]),
        _names(release.feature_noun.capitalize(), [f.variant for f in rows]),
        _names("Group", [_group(each) or "" for each in rows]),
        name_column("Position", [""] if all(map(_names_its_place, rows)) else places, along),
        _names("Effect / other allele", alleles),
        _numbers("Freq.", [each.effect_allele_frequency for each in rows], ".3f"),
        _numbers("N (noisy)", _sizes(release, rows), ","),
        name_column("Concordance (95%)", concordances, concordances),
        _numbers("Beta", [each.beta for each in rows], "+.3f"),
        _numbers("S.e.", [each.standard_error for each in rows], ".3f"),
        _numbers("Odds ratio", odds, ".3g"),
        _numbers("Published beta", [getattr(f, "published_beta", None) for f in rows], "+.3f"),
        _numbers("Tau", [None if has_effects else each.tau for each in rows], "+.3f"),
        _numbers("z", [each.z if each else None for each in tested], "+.1f"),
        pvalues._replace(texts=[pvalue_text(each) if each else "" for each in tested]),
        verdict_column(f"p < {release.significance:.2g}", list(map(verdict, rows))),
    ]
    return [column for column in made if any(column.texts)]


def verdict(finding: TraitFinding) -> str:
    """What a finding shows. One without an effect is never called "not significant"."""
    note = _note(finding)
    if not finding.reject:
        return note or VERDICTS[False]
    agreement = finding.z * (getattr(finding, "published_beta", None) or 0)
    if agreement < 0:
        return "significant, but opposite"
    found = "replicates" if agreement else VERDICTS[True]
    return f"{found}, but no effect can be given" if note else found


def people_note(release: TraitRelease) -> str:
    """What the numbers of people mean, so that nobody takes everyone for those with a trait."""
    if all(trait.n is None for trait in release.traits):
        return (
            "How many people have each trait was not released. Every number of people here, "
            "a group's too, also counts those who lack it, and is not the N of a finding."
        )
    return (
        f"N counts {who_counts(release)}, called or not. A frequency is the effect allele's among "
        f"them; {LOWERED}. Both are noisy, and a frequency is blank where noise would swamp it. "
        "The exact numbers of people above also count those who lack the trait."
    )


def binary_traits(release: TraitRelease) -> set[str]:
    """Their names."""
    return {trait.name for trait in release.traits if trait.binary}


def _sizes(release: TraitRelease, rows: Sequence[TraitFinding]) -> list[int | None]:
    sizes: dict[tuple[str, str | None], int | None] = {(t.name, None): t.n for t in release.traits}
    sizes |= {(t.name, each.group): each.n for t in release.traits for each in t.groups or ()}
    return [sizes.get((each.trait, _group(each))) for each in rows]


def _names_its_place(finding: TraitFinding) -> bool:
    return f"{finding.variant}:".startswith(f"{finding.chrom}:{finding.pos}:")


def _names(heading: str, texts: list[str]) -> ReportColumn:
    return name_column(heading, texts, list(map(natural_order, texts)))


def _numbers(heading: str, values: Sequence[float | None], form: str) -> ReportColumn:
    known = [_LEAST if each is None else each for each in values]
    return number_column(heading, known, lambda v: "" if v == _LEAST else format(v, form))


def _note(finding: TraitFinding) -> str | None:
    return finding.note if isinstance(finding, LookupFinding) else None


def _group(finding: TraitFinding) -> str | None:
    return finding.group if isinstance(finding, LookupFinding) else None


def _odds(log_odds: float) -> float:
    return math.exp(min(log_odds, 700))
