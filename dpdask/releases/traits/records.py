"""What the releases about traits are made of."""

import math
from dataclasses import dataclass, field
from typing import Any

CONCORDANCE = ("concordance", "concordance_low", "concordance_high")  # fields of a score alone
EVERYONE = "everyone"  # in place of a group's name
BETA_UNITS = {
    False: "standard deviations of the trait made normal, among people of one genotype and group",
    True: "log odds ratio",
}


@dataclass(frozen=True, kw_only=True)
class GroupCount:
    """How many of a group's people have a trait. The numbers are noisy."""

    group: str
    n: int
    cases: int | None = None
    controls: int | None = None
    variance_factor: float | None = None


@dataclass(frozen=True, kw_only=True)
class Trait:
    """A trait, and if they were paid for, the noisy numbers of people who have it."""

    name: str
    binary: bool  # as it was declared
    beta_unit: str | None = None  # only of genotypes
    n: int | None = None
    cases: int | None = None
    controls: int | None = None
    variance_factor: float | None = None  # λ, if it is adjusted. Of groups apart, their largest.
    groups: tuple[GroupCount, ...] | None = None

    @classmethod
    def declared(cls, name: str, binary: bool, *, has_effects: bool) -> "Trait":
        return cls(name=name, binary=binary, beta_unit=BETA_UNITS[binary] if has_effects else None)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A part of a chromosome, from its first scanned position to its last."""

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
    effect_allele_frequency: float | None = None


@dataclass(frozen=True, kw_only=True)
class LookupFinding(TraitFinding):
    """One listed variant, set or score and one trait, among everyone or in one group."""

    effect_allele_frequency: float | None = field()  # with no default, so that the JSON has it
    group: str | None
    published_beta: float | None
    note: str | None  # why it has no effect
    # Of a score, with the ends of its 95% interval:
    concordance: float | None = None
    concordance_low: float | None = None
    concordance_high: float | None = None


def concordance_text(finding: TraitFinding) -> str:
    """A score's concordance with its interval, or nothing."""
    values: list[Any] = [getattr(finding, name, None) for name in CONCORDANCE]
    return "" if None in values else "{:.3f} ({:.3f}–{:.3f})".format(*values)


def pvalue_text(finding: TraitFinding, digits: int = 2) -> str:
    """The p-value, also where it is too small for a float."""
    if finding.pvalue > 1e-300:
        return f"{finding.pvalue:.{digits}g}"
    exponent = math.ceil(finding.neg_log10_p)
    leading, carry = f"{10 ** (exponent - finding.neg_log10_p):.{digits - 1}e}".split("e")
    return f"{leading}e-{exponent - int(carry)}"
