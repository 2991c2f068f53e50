"""What a release says of its scores or sets. None of their variants or weights is in it."""

from collections.abc import Mapping, Sequence
from typing import Any

from dpdask.releases.traits.records import Trait

SCORE_UNITS = {
    False: "standard deviations of the trait made normal, for one standard deviation of the score",
    True: "log odds ratio for one standard deviation of the score",
}
TOO_FEW = "too few people here"  # for a score's concordance
FAILED_CALLS = (
    "Calls do not fail more often at some values of the trait, among people who are compared. "
    "A missing call adds 0 to a score or a set, so that would look like an effect."
)


def derived_kind(options: Mapping[str, Any]) -> str | None:
    """Whether the features are of the kind "score" or "set", or neither."""
    return "score" if options.get("scores") else "set" if options.get("sets") else None


def derived_notes(options: Mapping[str, Any], traits: Sequence[Trait]) -> list[tuple[str, str]]:
    """How to read the findings of scores or sets, each line with its heading."""
    if not (kind := derived_kind(options)):
        return []
    units = "; or ".join(sorted({trait.beta_unit or "" for trait in traits}, reverse=True))
    failed = ("Missing calls", "count 0, and are taken not to go with the trait")
    if kind == "set":
        mask = (
            f" annotated {' or '.join(map(str, labels))}" if (labels := options.get("mask")) else ""
        )
        counted = f"a person's ALT alleles among a set's variants{mask}, up to 2"
        return [("Sets", counted), ("Beta", f"for one such allele: {units}"), failed]
    ordered = "the share of pairs of people that the score orders as the trait does"
    return [
        ("Concordance", ordered + "; the AUC for a disease" * any(t.binary for t in traits)),
        ("Beta", f"{units}; both are among people who are compared"),
        failed,
    ]
