"""What a release says of its private labels and covariates. Only their names are in it."""

from collections.abc import Mapping, Sequence
from typing import Any

from dpdask.releases.traits.records import Trait

NOISY_FACTOR = 1.5  # a λ above it costs much power
OWN_COVARIATES = (
    "Each person's covariates were taken to come from their own data alone. Principal components "
    "of this cohort itself do not, and with them the guarantee does not hold."
)
WHAT_HELPS_THE_FIT = "fewer covariates or traits, more people or cases, or a larger ρ"
_MOST_SHOWN = 8


def covariates_in_words(options: Mapping[str, Any]) -> list[str]:
    """The named covariates, and then any scores. It is empty if nothing was fitted."""
    scores = ["scores with public weights"] * bool(options.get("covariate_scores"))
    return [*(options.get("covariates") or ()), *scores]


def adjustment_notes(options: Mapping[str, Any], traits: Sequence[Trait]) -> list[tuple[str, str]]:
    """What the traits were adjusted for, and how well. Each line has its heading."""
    rows = []
    if matched := options.get("match"):
        rows.append(("Matched", f"on {', '.join(matched)}; these labels are private"))
    if not (covariates := covariates_in_words(options)):
        return rows
    rows.append(
        ("Covariates", f"{', '.join(covariates)}; each taken to be from a person's own data")
    )
    factors = sorted(((t.variance_factor or 1, t.name) for t in traits), key=lambda each: -each[0])
    shown = ", ".join(f"{factor:.2f} for {name}" for factor, name in factors[:_MOST_SHOWN])
    shown += ", …" * (len(factors) > _MOST_SHOWN)
    largest = "; each is the largest of the groups'" * bool(traits[0].groups)
    rows.append(("Variance factor", f"λ = {shown}{largest}"))
    if factors[0][0] > NOISY_FACTOR:
        noisy = f"the adjustment was noisy where λ is above {NOISY_FACTOR}"
        cost = "p-values and errors allow for that, at a cost in power"
        rows.append(("Caution", f"{noisy}; {cost}. What would help: {WHAT_HELPS_THE_FIT}"))
    return rows
