"""Opening an input whose features or covariates are scores or sets."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from dpdask.analysis.traits.requests import TraitRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.exact import TRAIT_UNIT, Floats
from dpdask.inference.traits.estimates import critical_z
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.derived import DerivedNames
from dpdask.io.data.excerpts import Matrix
from dpdask.io.data.matrices import Numbers
from dpdask.io.data.traits import Adjustment, Traits
from dpdask.io.derived.terms import TermFinder, Terms
from dpdask.io.inputs import Inputs
from dpdask.io.traits.joining import WHO_HAS_A_ROW
from dpdask.io.traits.options import MOST_COVARIATES
from dpdask.scan.traits.derived import SetCounts, failed_calls, score_values
from dpdask.scan.traits.scan import TraitScan

_ASSUMED = {
    "score": "the scores' variants and weights, which were not learned from these people",
    "set": "the sets' names, order and places, and that each variant's own annotation put it "
    "in its sets, and not its frequency in these people",
}
_FALSE_ALARMS = 0.001  # of the warning of failed calls


@dataclass(frozen=True)
class Derivation:
    """What an opened input derives from its calls. Its scores are 0 until they are `summed`."""

    features: Terms | None = None
    covariates: Terms | None = None

    def summed(self, dataset: Dataset, job: Job, checkpoints: Checkpoints) -> Dataset:
        """With the values of the scores. Sets need no step of their own."""
        if self.features and self.features.names.kind == "score":
            scores = score_values(self.features, job, checkpoints)
            dataset = replace(dataset, matrix=_in_memory(scores))
        if self.covariates:
            people = slice(None) if dataset.people is None else dataset.people
            scores = score_values(self.covariates, job, checkpoints)
            traits = cast(Traits, dataset.traits)
            own = cast(Adjustment, traits.adjustment)
            values = np.vstack([own.covariates[: -len(scores)], scores[:, people]])
            traits = replace(traits, adjustment=replace(own, covariates=values))
            dataset = replace(dataset, traits=traits)
        return dataset

    def warn_of_failed_calls(self, dataset: Dataset, job: Job) -> None:
        """They add 0, so they look like an effect if they go with a trait within its strata."""
        if not self.features or not (failed := failed_calls(self.features)).any():
            return
        names, named = cast(Traits, dataset.traits).names, DerivedNames("score", ["failed calls"])
        tallies = replace(
            dataset, matrix=_in_memory(failed[None]), feature_names=named, listed=named
        )
        sums = TraitScan(tallies, job, 1, True).sums([(0, at) for at in range(len(names))])
        zs = sums.statistic / np.sqrt(np.maximum(sums.variance, 1.0) * TRAIT_UNIT)
        for at in np.flatnonzero(np.abs(zs) > critical_z(_FALSE_ALARMS, len(names))):
            warn(
                f"{dataset.origin}: failed calls go with {names[at]!r} (z = {zs[at]:+.1f}); they "
                f"count 0 in a {self.features.names.kind}, so they can look like an effect; give "
                "the batch to --strata or --match"
            )


def open_derived(request: TraitRequest, inputs: Inputs) -> tuple[Dataset, Derivation | None]:
    """The selected people, with the features and covariates that the request asks for."""
    within_sex, features, covariates = request.sex is not None, None, None
    if not request.derives_features and not request.covariate_scores:
        return inputs.open(request.data, request.input_options), None
    if request.derives_features:
        dataset = inputs.open(request.data, request.whole_input_options, for_sums=True)
        # What is assumed of the calls says whether their order of alleles is trusted.
        assumed = tuple(each for each in dataset.assumed if each != WHO_HAS_A_ROW)
        calls = replace(dataset, people=None, strata=None, traits=None, assumed=assumed)
        finder = TermFinder(calls, request, within_sex)
        scores = request.score_paths
        features = finder.scores(scores, are_features=True) if scores else finder.sets()
        dataset = _with_features(dataset, features)
        if regions := request.regions:
            dataset = dataset.stating(f"regions:{regions.with_autosomes(dataset.autosomes).digest}")
    else:
        dataset = inputs.open(request.data, request.input_options)
        calls = inputs.open_for_sums(request.data, request.whole_input_options, dataset.autosomes)
    if request.covariate_scores:
        finder = TermFinder(calls, request, within_sex)
        covariates = finder.scores(request.covariate_paths, are_features=False)
        dataset = _with_covariates(dataset, covariates)
    return dataset, Derivation(features, covariates)


def _with_features(dataset: Dataset, terms: Terms) -> Dataset:
    names = terms.names
    zeros = np.broadcast_to(0.0, (len(names.every), dataset.matrix.shape[1]))
    matrix: Matrix = SetCounts.of(terms) if names.kind == "set" else _in_memory(zeros)
    derived = replace(dataset, matrix=matrix, feature_names=names, listed=names, readings=None)
    return _stating(derived, terms, _ASSUMED[names.kind])


def _with_covariates(dataset: Dataset, terms: Terms) -> Dataset:
    traits, n, names = cast(Traits, dataset.traits), dataset.n_samples, tuple(terms.names.every)
    own = traits.adjustment or Adjustment(np.zeros(n, np.int64), (), np.empty((0, n)))
    if (count := len(own.names + names)) > MOST_COVARIATES:
        raise DpdaskError(
            f"with --covariate-scores, that is {count:,} covariates; the most is {MOST_COVARIATES}"
        )
    values = np.vstack([own.covariates, np.zeros((len(names), n))])
    traits = replace(traits, adjustment=Adjustment(own.labels, own.names + names, values))
    assumed = (
        f"the weights of the covariate scores {', '.join(names)}, which were not learned from "
        "these people"
    )
    return _stating(replace(dataset, traits=traits), terms, assumed)


def _stating(dataset: Dataset, terms: Terms, assumed: str) -> Dataset:
    return replace(
        dataset,
        assumed=tuple(dict.fromkeys((*dataset.assumed, assumed, *terms.assumed))),
        lists=(*dataset.lists, *terms.lists),
        notes=(*dataset.notes, *terms.notes),
    )


def _in_memory(values: Floats) -> Numbers:
    return Numbers(None, values, 1)
