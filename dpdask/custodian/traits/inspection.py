"""The exact top pairs of a feature and a trait."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dpdask.analysis.facts import feature_noun, stated_groups
from dpdask.analysis.traits.opened import TraitInput
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.custodian.inspection import NOT_PRIVATE, WARNING, Inspection, InspectRequest, TopPair
from dpdask.inference.traits.estimates import critical_z
from dpdask.inference.traits.fit import FitNoise, fit_scores
from dpdask.inference.traits.options import AssociateOptions
from dpdask.io.inputs import Inputs
from dpdask.privacy.noise import SeededNoise
from dpdask.releases import wording
from dpdask.scan.traits.overview import inflation, overview
from dpdask.scan.traits.scan import TraitScan
from dpdask.support import files
from dpdask.support.display import Passage, Table, data_frame


@dataclass(frozen=True)
class TopTraitPair(TopPair):
    """A feature `a` and a trait `b`, with tau as their `value`."""

    z: float = field(kw_only=True)  # T/√V


@dataclass(frozen=True, repr=False)
class TraitInspection(Inspection):
    """Exact values: NOT PRIVATE. It has no gaps."""

    top: tuple[TopTraitPair, ...]
    # Each trait's λ. It leaves out rare variants, and is None if there are no others.
    inflation: Mapping[str, float | None] = field(default_factory=dict, hash=False)
    match: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()

    def to_frame(self) -> Any:
        """A pandas DataFrame of the top pairs. A column warns, so that a saved copy does too."""
        rows = [(pair.a, pair.b, pair.value, pair.z, NOT_PRIVATE) for pair in self.top]
        frame = data_frame(rows, ("a", "b", "value", "z", "warning"))
        return frame.rename_axis(columns=NOT_PRIVATE)

    def _blocks(self) -> Iterable[Passage]:
        top = [(pair.a, pair.b, f"{pair.value:+.6f}", f"{pair.z:+.2f}") for pair in self.top]
        alpha = AssociateOptions.alpha
        yield from (WARNING, f"{wording.trait_sizes(self)}.")
        notes = [*(self.groups.notes() if self.groups else ())]
        notes += [("Matched", f"on {', '.join(self.match)}")] * bool(self.match)
        fitted = f"{', '.join(self.covariates)}; fitted without noise"
        if notes := notes + [("Covariates", fitted)] * bool(self.covariates):
            yield Table(notes)
        yield from ("", Table(top, (self.feature_noun, "trait", "tau", "z")), "")
        factors = [
            (name, "none" if x is None else f"{x:.3f}") for name, x in self.inflation.items()
        ]
        if self.feature_noun != "score":  # they are few, and none is expected to be null
            yield from (Table(factors, ("trait", "inflation λ")), "")
            yield (
                "λ is the median z² over that of chance, without rare variants. "
                "It should be near 1."
            )
        yield (
            f"At α = {alpha:g}, a {self.feature_noun} is significant above |z| = "
            f"{critical_z(alpha, self.n_pairs):.2f}. The z of a release is lower, for its noise."
        )


def inspect_traits(request: InspectRequest, job: Job) -> TraitInspection:
    """Scan every feature against every trait, and draw the plot if one is asked for."""
    if request.plot:
        from dpdask.custodian.traits.plots import draw_overview
        from dpdask.support import figures

        extension = figures.figure_format(request.plot)
    opened = TraitInput.open(request, Inputs(job), job, AssociateOptions.window)
    opened.check()
    seen, dataset = overview(_adjusted(opened), request.top), opened.dataset
    named = zip(dataset.names(seen.top.features), *(a.tolist() for a in seen.top[1:]), strict=True)
    if request.plot:
        drawn = figures.render(draw_overview(opened, seen), extension)
        files.replace_file(request.plot, drawn, private=True)
    return TraitInspection(
        kernel="kendall",
        n_samples=dataset.n_samples,
        n_features=dataset.n_features,
        n_pairs=opened.n_candidates,
        pairs_computed=opened.n_candidates,
        gap_floor=None,
        gap_sensitivity=None,
        top=tuple(TopTraitPair(a, opened.traits.names[b], tau, z=z) for a, b, tau, z in named),
        gaps=(),
        groups=stated_groups(dataset.strata),
        inflation=dict(zip(opened.traits.names, map(inflation, seen.counts), strict=True)),
        feature_noun=feature_noun(dataset),
        match=tuple(each.given for each in replace(request, **dataset.spelled).matching),
        covariates=opened.traits.adjustment.names if opened.traits.adjustment else (),
    )


def _adjusted(opened: TraitInput) -> TraitScan:
    """The scan, in the bands of a fit without noise if there are covariates."""
    scan = opened.statistics(Checkpoints())
    if (covariates := scan.covariates()) is None:
        return scan
    n_traits = len(opened.traits.names)
    return scan.banded(fit_scores(covariates, scan.n_samples, n_traits, FitNoise(), SeededNoise(0)))
