"""Mistakes planted in the product, which the audit must catch."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from dpdask.exact import Scoring
from dpdask.inference.pairs import methods, pvalues
from dpdask.inference.pairs.discovery import shrinkage
from dpdask.kernels.pairs.grouped.weights import Groups, Terms, whole_terms
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.shrunk import Shrunk
from dpdask.kernels.traits import chains
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.pairs import cell_choice, extremal_set, mechanisms, sensitivity, signed_choice
from dpdask.privacy.traits import choice as trait_choice
from dpdask.privacy.traits import sensitivity as trait_sensitivity
from dpdask.scan.pairs.scan import PairScan

Patch = AbstractContextManager[Any]


def noise_divided(by: float) -> Patch:
    sound = mechanisms.gaussian_deviation
    return mock.patch.object(mechanisms, "gaussian_deviation", lambda *a: sound(*a) / by)


def gausscov_in_the_loop() -> Patch:
    """The paper's 500 rounds each draw afresh. Their mean has the law of one draw at 500ρ."""
    sound = methods.noisy_covariance
    return mock.patch.object(
        methods,
        "noisy_covariance",
        lambda matrix, scoring, rho, noise: sound(matrix, scoring, 500 * rho, noise),
    )


def pairs_by_size() -> Patch:
    sound = methods.select_extremal_set

    def by_size(data: PairScan, *arguments: Any, **options: Any) -> Any:
        if chosen := sound(data, *arguments, **options):
            order = np.argsort(-np.abs(data.scores(chosen.keys)))
            return chosen._replace(keys=chosen.keys[order])
        return None

    return mock.patch.object(methods, "select_extremal_set", by_size)


def names_by_size() -> Patch:
    """A pair's names in the order of the scan, which is by falling ceiling."""

    def names(scan: PairScan, keys: np.ndarray) -> list[tuple[str, ...]]:
        pairs, ceilings = (divmod(key, scan.n_features) for key in keys), scan._cache.ceilings
        return [tuple(map(str, sorted(pair, key=lambda f: -ceilings[f]))) for pair in pairs]

    return mock.patch.object(PairScan, "names", names)


def t_for_2t() -> Patch:
    sound = extremal_set.passing_gap
    return mock.patch.object(
        extremal_set,
        "passing_gap",
        lambda scoring, *rest: sound(scoring, *rest) - sensitivity.of_gap(scoring),
    )


@contextmanager
def pvalue_of_the_exact_maximum() -> Iterator[None]:
    """The statistic is released with its noise, but the p-value and the bound are not."""
    sound = pvalues.gumbel
    with mock.patch.object(methods, "noisy_statistic", wraps=methods.noisy_statistic) as noised:

        def gumbel(statistic: Noisy, scoring: Scoring, *rest: Any) -> Any:
            exact = scoring.value(noised.call_args.args[0])
            return sound(statistic._replace(value=exact), scoring, *rest)

        with mock.patch.object(pvalues, "gumbel", gumbel):
            yield


def best_pair_taken() -> Patch:
    return mock.patch.object(signed_choice, "_draw", lambda scores, *_: int(scores.argmax()))


def strongest_for_a_sample() -> Patch:
    """Of a set with too many pairs, the strongest are released in place of a uniform sample."""
    sound = methods.select_extremal_set

    def strongest(data: PairScan, *arguments: Any, limit: int, **options: Any) -> Any:
        if chosen := sound(data, *arguments, limit=data.n_candidates, **options):
            order = np.argsort(-np.abs(data.scores(chosen.keys)))
            return chosen._replace(keys=np.sort(chosen.keys[order[:limit]]))
        return None

    return mock.patch.object(methods, "select_extremal_set", strongest)


def counts_as_shares() -> Patch:
    """The sensitivity of a table of shares of 100 people, used on their counts."""
    return mock.patch.object(sensitivity, "OF_COUNTS", sensitivity.OF_COUNTS / 100)


def best_cell_taken() -> Patch:
    return mock.patch.object(cell_choice, "noisy_choice", lambda scores, *_: scores.argmax())


def groups_weighted_alike() -> Patch:
    """Each group has the same share of a score, so a person in a small one moves it further."""

    def alike(groups: Groups) -> Terms:
        terms = whole_terms(groups)
        sizes = np.diff(terms.edges)
        return terms._replace(weights=terms.weights * sizes.sum() // (len(sizes) * sizes))

    return mock.patch("dpdask.scan.pairs.scan.whole_terms", alike)


def shrunk_units_forgotten() -> Patch:
    """Shrunk scores are in finer units than tau's, but get the noise of tau's own."""
    sound, units = sensitivity.of_score, Shrunk(Kendall(), shrinkage(0.1)).units
    return mock.patch.object(sensitivity, "of_score", lambda scoring: sound(scoring) // units)


def statistic_noise_quartered() -> Patch:
    return mock.patch.object(trait_sensitivity, "OF_STATISTIC", trait_sensitivity.OF_STATISTIC / 4)


def variance_without_noise() -> Patch:
    """V is in no release, but tau and z together give it away."""
    return mock.patch.object(trait_sensitivity, "OF_VARIANCE", 1)


def best_window_taken() -> Patch:
    return mock.patch.object(trait_choice, "noisy_choice", lambda scores, *_: scores.argmax())


def frequency_of_the_listed_allele() -> Patch:
    """The usual frequency, which shows whether one carrier put the site in the file."""
    return mock.patch.object(trait_sensitivity, "minor_count_and_side", lambda a, b: (a, -b))


def people_counted_exactly() -> Patch:
    return mock.patch.object(trait_sensitivity, "OF_PEOPLE", 1e-6)


def steps_not_clipped() -> Patch:
    """Each step of the gradient may be a thousand times as long as its noise allows for."""
    sound = chains.signed_steps
    return mock.patch.object(
        chains, "signed_steps", lambda *given: 1000 * sound(*given[:-1], 1000 * given[-1])
    )


def pairs_counted_exactly() -> Patch:
    """The fit's count of pairs that differ is in no release, but λ is divided by it."""
    return mock.patch.object(trait_sensitivity, "of_pairs", lambda reach: 1e-6)


# Each with the method and the neighbours that it shows on.
FAULTS: dict[str, tuple[Callable[[], Patch], str, str]] = {
    "halved noise": (partial(noise_divided, 2), "hoeffding", "extreme person"),
    "a tenth of the noise": (partial(noise_divided, 10), "hoeffding", "extreme person"),
    "p-value of the exact maximum": (pvalue_of_the_exact_maximum, "gumbel", "extreme person"),
    "best pair taken outright": (best_pair_taken, "split", "best cell"),
    "strongest pairs for a sample": (strongest_for_a_sample, "locate, a sample", "swap"),
    "Gausscov inside the loop": (gausscov_in_the_loop, "bootstrap", "extreme person"),
    "pairs listed by size": (pairs_by_size, "gap", "swap"),
    "names listed by size": (names_by_size, "gap", "swap"),
    "stability against t": (t_for_2t, "gap, ρ on selection", "edge of t"),
    "counts noised as shares": (counts_as_shares, "discover, counts", "one count"),
    "best cell taken outright": (best_cell_taken, "discover, counts", "best cell"),
    "quartered noise": (partial(noise_divided, 4), "discover, measurements", "extreme person"),
    "groups weighted alike": (
        groups_weighted_alike,
        "discover, measurements, in groups",
        "extreme person",
    ),
    "shrunk scores noised in tau's units": (
        shrunk_units_forgotten,
        "discover, counts, rare",
        "best cell",
    ),
    "quartered noise on T": (statistic_noise_quartered, "associate", "extreme trait"),
    "V without noise": (variance_without_noise, "associate", "missing trait"),
    "best window taken outright": (best_window_taken, "associate", "best window"),
    "the listed allele's own count": (frequency_of_the_listed_allele, "lookup", "only carrier"),
    "covariates not clipped": (steps_not_clipped, "the fit", "extreme covariate"),
    "the fit's pairs without noise": (
        pairs_counted_exactly,
        "associate, adjusted",
        "another stratum",
    ),
    "N without noise": (people_counted_exactly, "lookup", "missing trait"),
}
