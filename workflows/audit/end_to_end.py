"""A lower confidence bound on ε, from whole releases on neighbouring data sets.

Half of the runs pick the event that best tells the two apart, and the other half measure it.
If the claim holds, the bound passes it with probability at most 5%. That is for seeded noise.
OpenDP's is new at each audit, so there the probability is at most 10⁻¹².
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import optimize

from dpdask.compute.job import Job
from dpdask.inference.facts import PublicFacts
from dpdask.inference.pairs import pvalues
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.release import release_discovery, release_location, release_test
from dpdask.inference.pairs.relevance_options import LocateOptions, RelevanceOptions
from dpdask.inference.traits.estimates import bennett_z
from dpdask.inference.traits.fit import fit_scores, pay_to_fit
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.privacy.budget import Budget, Privacy
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import Noise, SecureNoise, SeededNoise
from dpdask.releases.pairs.discovery import Discovery
from dpdask.releases.pairs.relevance import Location, Release
from dpdask.releases.traits.association import Association
from dpdask.scan.traits.scan import TraitScan
from dpdask.study.pairs.results import binomial_interval
from workflows.audit.faults import FAULTS
from workflows.audit.neighbours import NEIGHBOURS
from workflows.scans import (
    adjusted,
    associate,
    cell_scan,
    look_up,
    pair_scan,
    remembering,
    trait_scan,
)

# So large a δ lets a few thousand runs reach the claimed ε.
_BUDGET = {"rho": 1, "delta": 0.1, "threshold": 0.1}
_ON_R2 = {**_BUDGET, "max_pairs": 1, "ploidy": 1, "measure": "r2"}
QUESTIONS = {
    "gap": RelevanceOptions(**_BUDGET),
    "gap, ρ on selection": RelevanceOptions(**_BUDGET, budget_shares=(98, 1, 1)),
    **{
        method: RelevanceOptions(**_BUDGET, method=method)
        for method in ("gumbel", "hoeffding", "bootstrap", "split")
    },
    "locate": LocateOptions(**_BUDGET),
    "locate, a sample": LocateOptions(**_BUDGET, max_pairs=1),
    "discover, counts": DiscoverOptions(**_BUDGET, max_pairs=1, ploidy=1),
    "discover, measurements": DiscoverOptions(**_BUDGET, max_pairs=1),
    "discover, counts, rare": DiscoverOptions(**_ON_R2, rare=True),
    "discover, counts, in groups": DiscoverOptions(**_ON_R2),
    "discover, measurements, in groups": DiscoverOptions(**_BUDGET, max_pairs=1),
    "associate": AssociateOptions(rho=1, delta=0.1, max_pairs=1),
    "associate, adjusted": AssociateOptions(rho=1, delta=0.1, max_pairs=1),
    "the fit": AssociateOptions(rho=2, delta=0.1),  # of which it takes half
    "lookup": LookupOptions(rho=1, delta=0.1),
    "lookup, each group": LookupOptions(rho=1, delta=0.1, each_group=True),
}
# Each method, with the neighbours that it runs on.
TRIALS = [
    *itertools.product(
        (
            method
            for method in QUESTIONS
            if not method.startswith(("discover", "associate", "the fit", "lookup"))
        ),
        ("extreme person", "swap", "edge of t"),
    ),
    ("split", "best cell"),
    *itertools.product(["discover, counts"], ("one count", "best cell")),
    *itertools.product(["discover, measurements"], ("extreme person", "best cell")),
    ("discover, counts, rare", "best cell"),
    *itertools.product(["discover, counts, in groups"], ("one count", "best cell")),
    ("discover, measurements, in groups", "extreme person"),
    *itertools.product(["associate"], ("extreme trait", "missing trait", "best window")),
    *itertools.product(["lookup"], ("extreme trait", "missing trait", "only carrier")),
    *itertools.product(
        ["associate, adjusted", "the fit"], ("extreme covariate", "another stratum")
    ),
    ("lookup, each group", "extreme trait"),
]


class Seen(NamedTuple):
    """What the audit reads off a release."""

    kind: str
    numbers: tuple[float, ...]
    claim: Privacy


def releases(table: np.ndarray, method: str, runs: int, noise: Noise) -> list[Seen]:
    question = QUESTIONS[method]
    if method in ("associate, adjusted", "the fit"):
        return _adjusted(table, question, runs, noise, fit_alone=method == "the fit")
    if isinstance(question, AssociateOptions):
        return _associations(table, question, runs, noise)
    if isinstance(question, LookupOptions):
        return _lookups(table, question, runs, noise)
    # The curve of p-values is most of a release's cost, and no event looks at it.
    with Job() as job, mock.patch.object(pvalues, "GRID_STEPS", 2):
        scan = remembering(pair_scan(job, table))
        scan.split = partial(_split_in_order, len(table))
        facts = PublicFacts(table.shape[1], scan.names, {"kernel": "kendall"}, ())
        facts = replace(facts, are_counts="counts" in method)
        if isinstance(question, DiscoverOptions):
            release = _discovery(job, table, counts="counts" in method, grouped="groups" in method)
        else:
            release = partial(release_location if "locate" in method else release_test, scan)
        return [_seen(release(question, facts, noise)) for _ in range(runs)]


def _split_in_order(n: int, shuffle: object, size: int) -> list[np.ndarray]:
    """The guarantee holds for every split, and chance would blur a leak."""
    return np.split(np.arange(n), [size])


def _associations(
    table: np.ndarray, question: AssociateOptions, runs: int, noise: Noise
) -> list[Seen]:
    """The last column is the trait."""
    with Job() as job:
        scan = remembering(trait_scan(job, table[:, :-1], table[:, -1]))
        return [_seen_association(associate(scan, question, noise)) for _ in range(runs)]


def _adjusted(
    table: np.ndarray, question: AssociateOptions, runs: int, noise: Noise, *, fit_alone: bool
) -> list[Seen]:
    """The columns are a variant, a covariate, a private label and the trait."""
    with Job() as job:
        scan = adjusted(trait_scan(job, table[:, :1], table[:, 3]), table[:, 1:2].T, table[:, 2])
        if fit_alone:
            return [_seen_fit(scan, question, noise) for _ in range(runs)]
        made = [associate(scan, question, noise) for _ in range(runs)]
    return [
        Seen("", (found.tau, found.z, release.traits[0].variance_factor), release.privacy)
        for release in made
        for found in release.findings
    ]


def _seen_fit(scan: TraitScan, question: AssociateOptions, noise: Noise) -> Seen:
    """All that the fit learns, which no release shows. Its claim is its own share of ρ."""
    budget = Budget(question.zcdp, question.delta, noise)
    paid = pay_to_fit(budget, scan.n_samples, 1, 1)
    scores = fit_scores(scan.covariates(), scan.n_samples, 1, paid, noise)
    spent = Budget(float(budget.rho * (1 - budget.unspent)), question.delta, noise)
    return Seen("", tuple(each.item() for each in scores), spent.statement())


def _lookups(table: np.ndarray, question: LookupOptions, runs: int, noise: Noise) -> list[Seen]:
    """The variant is listed by its REF. If nobody carries it the input lacks it, and all count 0.

    A tenth of the people lack the trait, so that N is not at its limit.
    """
    counts, people = table[:, :1], np.arange(len(table))
    trait = np.where(people % 10, table[:, -1], np.nan)
    with Job() as job:
        scan = remembering(trait_scan(job, (2 - counts) * counts.any(), trait, people % 2))
        made = [look_up(scan, question, noise) for _ in range(runs)]
    return [
        Seen(
            str((found.note, found.effect_allele_frequency is None)),
            (found.tau, found.z, found.effect_allele_frequency or 0, release.traits[0].n),
            release.privacy,
        )
        for release in made
        for found in release.findings[-1:]
    ]


def _seen_association(release: Association) -> Seen:
    """With the variance that the finding's tau and z imply."""
    (found,) = release.findings
    statistic = Noisy(abs(found.tau) * release.n_samples, 0)
    variance = optimize.brentq(lambda v: bennett_z(statistic, Noisy(v, 0)) - abs(found.z), 1, 1e6)
    return Seen(found.variant, (found.tau, found.z, found.beta or 0, variance), release.privacy)


def _discovery(
    job: Job, table: np.ndarray, *, counts: bool, grouped: bool
) -> Callable[..., Discovery]:
    """Counts get windows of two features, and measurements get a cell for each pair.

    Of two groups, the smaller is every tenth person: with the first on counts, and else the last.
    """
    n, d = table.shape
    groups = 1 * (np.arange(n) % 10 == (0 if counts else 9)) if grouped else None
    data = remembering(cell_scan(job, table, np.arange(d) // 2 if counts else None, groups))
    data.pairs.split = partial(_split_in_order, n)
    return partial(release_discovery, data)


def _seen(release: Release | Location | Discovery) -> Seen:
    if isinstance(release, Location):
        return Seen(str(release.pairs), (), release.privacy)
    if isinstance(release, Discovery):
        (found,) = release.findings
        numbers = found.sign * (found.tau or 0), found.lower_bound, found.r2 or 0
        return Seen(str((found.a, found.b)), numbers, release.privacy)
    variance = release.covariance[0][0] if release.covariance else 0
    numbers = release.statistic, release.lower_bound, variance
    return Seen(str((release.branch, release.pairs)), numbers, release.privacy)


def events(shown: list[Seen]) -> Iterator[np.ndarray]:
    """For each event, the releases in it. Only those at even places shape the events."""
    kinds = np.array([each.kind for each in shown])
    groups = [kinds == kind for kind in sorted(set(kinds[::2]))]
    yield from groups
    for numbers in np.array([each.numbers for each in shown]).T:
        for cut in np.quantile(numbers[::2], np.linspace(0, 1, 41)):
            for group in (True, *groups):
                yield from (group & (numbers > cut), group & (numbers < cut))


def epsilon_bounds(
    likely: np.ndarray, unlikely: np.ndarray, delta: float, miss: float
) -> np.ndarray:
    """From events × runs on two data sets: P ≤ e^ε·Q + δ, with P low and Q high."""
    low, _ = binomial_interval(likely.sum(axis=-1), likely.shape[-1], miss)
    _, high = binomial_interval(unlikely.sum(axis=-1), unlikely.shape[-1], miss)
    return np.log(np.maximum((low - delta) / high, 1))


def audit(
    method: str, neighbours: str, runs: int, fault: str = "", opendp: bool = False
) -> tuple[float, float]:
    """The observed ε and the claimed one. `runs` is even."""
    one, another = NEIGHBOURS[neighbours]()
    noises = [SecureNoise() if opendp else SeededNoise(seed) for seed in (1, 2)]
    with FAULTS[fault][0]() if fault else contextlib.nullcontext():
        shown = releases(one, method, runs, noises[0]) + releases(another, method, runs, noises[1])
    return observed_epsilon(shown, opendp)


def observed_epsilon(shown: list[Seen], opendp: bool = False) -> tuple[float, float]:
    """The same, from as many releases on one data set as then on its neighbour."""
    claim = shown[0].claim
    first, second = np.hsplit(np.array(list(events(shown))), 2)
    likely, unlikely = np.vstack([first, second]), np.vstack([second, first])
    bounds = partial(epsilon_bounds, delta=claim.epsilon_delta, miss=1e-12 if opendp else 0.05)
    best = bounds(likely[:, ::2], unlikely[:, ::2]).argmax()
    observed = bounds(likely[best, 1::2], unlikely[best, 1::2])
    return float(observed), claim.epsilon
