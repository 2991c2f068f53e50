"""The result of `lookup`."""

from collections.abc import Sequence
from dataclasses import dataclass

from dpdask.releases.base import Description
from dpdask.releases.traits.base import TraitRelease, explanation, findings_table, sizes
from dpdask.releases.traits.derived import TOO_FEW
from dpdask.releases.traits.records import LookupFinding

# The same words for both, since which of the listed sites the input holds is private.
TOO_RARE = "absent or too rare here"
_SHARED_EFFECTS = (
    "every trait is compared with the same published effects; only the trait that they were "
    "published for can replicate"
)
_MOST_SHOWN = 200


@dataclass(frozen=True, kw_only=True)
class Replication:
    """How one trait's effects among everyone stand to the published ones."""

    trait: str
    published: int  # variants with a published effect
    compared: int  # those of them that have an effect here, or are significant
    same_direction: int
    replicated: int  # in the same direction, and significant

    def __str__(self) -> str:
        if not self.compared:
            return f"{self.trait}: no published effect has one here to be compared with."
        return (
            f"{self.trait}: of {self.compared:,} that can be compared with a published effect, "
            f"{self.same_direction:,} agree{'s' * (self.same_direction == 1)} in direction and "
            f"{self.replicated:,} replicate{'s' * (self.replicated == 1)}."
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Lookup(TraitRelease):
    """The result of `lookup`. Its attributes are the fields of docs/reference/releases.md."""

    findings: tuple[LookupFinding, ...]
    replication: tuple[Replication, ...]

    def describe(self) -> Description:
        """The release in words."""
        overall = [each for each in self.findings if each.group is None]
        passing, blank = sum(f.reject for f in overall), sum(bool(f.note) for f in overall)
        apart = [each for each in self.findings if each.group is not None]
        bar = f"(p < {self.significance:.2g})"
        answer = [f"{_significant(overall, ' for everyone' * bool(apart))} {bar}."]
        answer += [f"{_significant(apart, ' within groups')}."] if apart else []
        answer += map(str, self.replication)
        if blank:
            why = next(each.note for each in overall if each.note)
            verb = ("has", "have") if why == TOO_FEW else ("is", "are")
            answer.append(f"{blank:,} {verb[blank > 1]} {why}: no null result.")
        notes = explanation(self)
        if self.replication:
            notes.append(("Replicates", "significant, and in the published direction"))
        if _share_published_effects(overall, len(self.traits)):
            notes.append(("", _SHARED_EFFECTS))
        if any(each.note == TOO_RARE for each in self.findings):
            helps = "a shorter list, fewer traits, more people or cases, or a larger ρ"
            helps = "fewer and larger groups, " * bool(apart) + helps
            notes.append(("Too rare", f"noise can hide a common one too. What would help: {helps}"))
        return Description(
            answer,
            f"{passing} of {len(overall)} findings pass",
            passes=any(each.reject for each in self.findings),
            notes=[*notes, *sizes(self)],
            table=findings_table(self, self.findings[:_MOST_SHOWN]),
            is_unique=True,
        )

    def _listed(self) -> list[tuple[str, str]]:
        shown = ("Shown", f"the first {_MOST_SHOWN} rows; --table and --output have all")
        return [shown] * (len(self.findings) > _MOST_SHOWN)


def _significant(findings: Sequence[LookupFinding], where: str) -> str:
    passing = sum(each.reject for each in findings)
    if len(findings) == 1:
        return f"The one finding{where} is {'not ' * (not passing)}significant"
    verb = "is" if passing == 1 else "are"
    return f"{passing:,} of the {len(findings):,} findings{where} {verb} significant"


def _share_published_effects(overall: Sequence[LookupFinding], n_traits: int) -> bool:
    """Whether several traits were compared with the very same effects."""
    by_trait = {tuple(f.published_beta for f in overall[at::n_traits]) for at in range(n_traits)}
    return n_traits > 1 and len(by_trait) == 1 and any(*by_trait)
