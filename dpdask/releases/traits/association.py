"""The result of `associate`."""

from dataclasses import dataclass

from dpdask.releases.base import Description
from dpdask.releases.traits.base import TraitRelease, explanation, findings_table, sizes
from dpdask.releases.traits.records import TraitFinding


@dataclass(frozen=True, kw_only=True, repr=False)
class Association(TraitRelease):
    """The result of `associate`. Its attributes are the fields of docs/reference/releases.md."""

    n_cells: int

    def describe(self) -> Description:
        """The release in words."""
        passing = sum(each.reject for each in self.findings)
        hint = ("What would help", "more people, a larger ρ, or a lower --max-pairs")
        return Description(
            decision(self),
            f"{passing} of {len(self.findings)} findings pass",
            passes=bool(passing),
            notes=[*explanation(self), *[hint] * (not passing), *sizes(self)],
            table=findings_table(self, ranked(self)),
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
        which = "The one finding is not" if chosen == 1 else f"None of the {chosen} findings is"
        return [f"{which} {bar}.", "Associations may still exist."]
    which = "The one finding" if chosen == 1 else f"{passing} of the {chosen} findings"
    answer = f"{which} {'is' if passing == 1 else 'are'} {bar}."
    return [answer, *["There may be more: raise --max-pairs."] * _may_be_more(association)]


def _may_be_more(association: Association) -> bool:
    chosen = association.findings
    full = len(chosen) == association.options.get("max_pairs") and len(chosen) < association.n_cells
    return full and all(finding.reject for finding in chosen)
