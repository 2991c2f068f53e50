"""A dry run: how an input was read, and what its analysis would cost."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from dpdask.analysis.charging import ChargedAnalysis
from dpdask.analysis.facts import feature_noun, stated_groups
from dpdask.analysis.run import Analysis
from dpdask.analysis.traits.opened import TraitInput
from dpdask.compute.job import Job
from dpdask.custodian.traits.adjustment import AdjustmentSummary, summarise_adjustment
from dpdask.custodian.traits.summary import TraitSummary, summaries, trait_notes
from dpdask.io.data.strata import Strata
from dpdask.io.inputs import Inputs
from dpdask.privacy.budget import Privacy
from dpdask.privacy.ledger import LedgerFile, Spend
from dpdask.privacy.noise import epsilon_of
from dpdask.releases import wording
from dpdask.support.display import Passage, Shown, Table

_WARNING = "Dry run, for the custodian alone: NOT PRIVATE. Nothing was spent."


@dataclass(frozen=True, repr=False)
class Preview(Shown):
    """What `dry_run` found. Its attributes are in docs/reference/releases.md."""

    n_samples: int
    n_features: int
    n_pairs: int
    notes: tuple[tuple[str, str], ...]
    rho: float  # 0 for a repeat
    delta: float
    epsilon: float
    epsilon_delta: float
    repeat: bool
    affordable: bool
    left: Spend | None  # in the ledger, before this analysis
    n_groups: int | None = None
    traits: tuple[TraitSummary, ...] = ()
    adjustment: AdjustmentSummary | None = None
    feature_noun: str = "feature"

    def to_dict(self) -> dict[str, Any]:
        left = self.left and self.left._asdict()
        fields = {"warning": _WARNING, "private": False, **asdict(self), "left": left}
        if not self.adjustment:
            del fields["adjustment"]
        return dict(json.loads(json.dumps(fields)))  # with lists for tuples

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2) + "\n"

    def _blocks(self) -> Iterable[Passage]:
        cost = wording.spent(
            Privacy(self.rho, self.delta, self.epsilon, self.epsilon_delta, True, ())
        )
        sizes = wording.trait_sizes if self.traits else wording.sizes
        rows = [("Data", sizes(self)), *((h.capitalize(), text) for h, text in self.notes)]
        rows.append(("Cost", "nothing: it is a repeat" if self.repeat else cost))
        if self.left:
            enough = "" if self.affordable else ", which is not enough"
            rows.append(
                ("Ledger", f"ρ = {self.left.rho:g} and δ = {self.left.delta:g} left{enough}")
            )
        return _WARNING, Table(rows)


def preview(analysis: Analysis) -> Preview:
    """Open and check an analysis's input, and work out its cost."""
    request = analysis.request
    left = None if request.ledger is None else LedgerFile(request.ledger).account().left
    with Job(request) as job:
        analysis.check(opened := analysis.open(Inputs(job), job))
        repeat = left is not None and ChargedAnalysis(analysis).is_repeat(lambda: opened)
        dataset, n_candidates = opened.dataset, opened.n_candidates
        adjustment, adjusted = (
            summarise_adjustment(opened) if isinstance(opened, TraitInput) else (None, [])
        )
    cost = Spend(0.0, 0.0) if repeat else request.cost.rounded()
    traits = summaries(dataset.traits)
    notes = [*dataset.notes, *_group_notes(dataset.strata), *trait_notes(traits), *adjusted]
    return Preview(
        dataset.n_samples,
        dataset.n_features,
        n_candidates,
        tuple(notes),
        *cost,
        epsilon=cost.rho and epsilon_of(cost.rho, request.delta),
        epsilon_delta=cost.rho and request.delta + cost.delta,
        repeat=repeat,
        affordable=repeat or left is None or left.covers(request.cost),
        left=None if left is None else left.rounded(),
        n_groups=len(dataset.strata.names) if dataset.strata else None,
        traits=traits,
        adjustment=adjustment,
        feature_noun=feature_noun(dataset),
    )


def _group_notes(strata: Strata | None) -> list[tuple[str, str]]:
    """The groups that the analysis keeps, as its release would list them."""
    if not (strata and (groups := stated_groups(strata))):
        return []
    (_, sizes), *_ = groups.notes()
    lacking = f"; {strata.unlabelled:,} left out for having no label" if strata.unlabelled else ""
    return [("groups", sizes + lacking)]
