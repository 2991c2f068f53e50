"""Level and power by simulation. Each run goes through the real scan and the real tests."""

import itertools
import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdask.compute.tasks import Compute, Runner
from dpdask.errors import DpdaskError, check_choice, check_count, check_number
from dpdask.exact import ExactStatistics, Floats, Ints
from dpdask.inference.pairs.methods import gather_evidence
from dpdask.inference.pairs.pvalues import PValues, decide, empirical
from dpdask.inference.pairs.relevance_options import METHODS, RelevanceOptions, Tuning
from dpdask.inference.question import MAX_RHO
from dpdask.io.data.matrices import from_array
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.privacy.budget import Budget, rho_from
from dpdask.privacy.noise import SeededNoise
from dpdask.scan.pairs.rule import Pairs
from dpdask.scan.pairs.scan import PairScan
from dpdask.study.options import FORECASTS, SimulateRequest, listed
from dpdask.study.pairs.designs import DESIGNS, MIN_FEATURES, TRUE_MAXIMUM, Sampler
from dpdask.study.pairs.results import Curve

_MULTIPLIER_DRAWS, _PAIRS_AT_ONCE = 500, 2048
MULTIPLIER = "multiplier"
_TASK_SECONDS = 1.0


class Setting(NamedTuple):
    design: str
    sample: Sampler
    n: int
    d: int
    true_maximum: float = TRUE_MAXIMUM

    @classmethod
    def named(cls, design: str, n: int, d: int | None = None) -> "Setting":
        """By default d = ⌈√(2n)⌉, so that there are about n pairs."""
        name = next((known for known in DESIGNS if known.lower() == design.lower()), design)
        check_choice("design", name, DESIGNS)
        n = check_count("n", n, least=8)
        d = math.ceil(math.sqrt(2 * n)) if d is None else check_count("d", d, least=MIN_FEATURES)
        return cls(name, DESIGNS[name], n, d)


class Arm(NamedTuple):
    method: str
    rho: float  # infinite for no privacy


def arms_of(methods: Sequence[str], rhos: Sequence[float]) -> list[Arm]:
    for method in methods:
        check_choice("method", method, (*METHODS, MULTIPLIER, *FORECASTS))
    arms = (Arm(m, math.inf if m == MULTIPLIER else rho) for m in methods for rho in rhos)
    return list(dict.fromkeys(arms))


@dataclass(frozen=True)
class Study:
    arms: Sequence[Arm]
    runs: int
    seed: int = 0
    tuning: Tuning = field(default_factory=Tuning)
    delta: float | None = None  # 1/n by default
    statistic: StatisticOptions = field(default_factory=StatisticOptions)

    def check(self, setting: Setting) -> None:
        check_count("runs", self.runs)
        check_count("seed", self.seed, least=0)
        for arm in self.arms:
            self._question(setting, arm).check_size(setting.n, 2, math.comb(setting.d, 2))

    def run(self, settings: Sequence[Setting], compute: Compute) -> list[Curve]:
        return [curve for setting in settings for curve in self._curves(setting, compute)]

    def _curves(self, setting: Setting, compute: Compute) -> list[Curve]:
        scan_seconds = (
            math.comb(setting.d, 2) * self.statistic.make_kernel().cost(setting.n).pair_seconds
        )
        seconds = len(self.arms) * (0.005 + scan_seconds)
        size = max(1, int(_TASK_SECONDS / seconds))
        batches = [range(self.runs)[start : start + size] for start in range(0, self.runs, size)]
        activity = f"{setting.design}, n = {setting.n}, d = {setting.d}"
        results = compute.runner(seconds * self.runs).map(
            partial(self._batch, setting), zip(batches), activity=activity, total=len(batches)
        )
        outcomes = np.concatenate(list(results)).transpose(1, 2, 0)
        alpha = self._question(setting, self.arms[0]).alpha
        common = setting.design, setting.n, setting.d
        return [
            Curve(*common, *arm, alpha, setting.true_maximum, bounds, float(found.mean()))
            for arm, (bounds, found) in zip(self.arms, outcomes, strict=True)
        ]

    def _batch(self, setting: Setting, runs: range) -> Floats:
        """Runs × arms × (lower bound, whether a gap was found). All arms see the same data."""
        outcomes = []
        for run in runs:
            rng = np.random.default_rng(self._seeds(setting, run, "data"))
            dataset = from_array(setting.sample(rng, setting.n, setting.d))
            kernel = self.statistic.make_kernel(dataset.matrix.max_count)
            scan = PairScan(dataset, kernel, Pairs(np.arange(setting.d)), _InThisTask())
            outcomes.append([self._outcome(scan, setting, run, arm) for arm in self.arms])
        return np.array(outcomes)

    def _outcome(self, scan: PairScan, setting: Setting, run: int, arm: Arm) -> tuple[float, bool]:
        question = self._question(setting, arm)
        noise = SeededNoise(self._seeds(setting, run, f"{arm.method} {arm.rho:g}"))
        if arm.method == MULTIPLIER:
            keys = np.ravel_multi_index(np.triu_indices(setting.d, 1), (setting.d, setting.d))
            branch, pvalues = MULTIPLIER, _multiplier_pvalues(scan, keys, noise.chance)
        else:
            evidence = gather_evidence(scan, question, Budget(question.zcdp, question.delta, noise))
            branch, pvalues = evidence.branch, evidence.pvalues
        return decide(pvalues, 0, question.alpha, scan.scoring.bound).lower_bound, branch == "gap"

    def _question(self, setting: Setting, arm: Arm) -> RelevanceOptions:
        # At the largest ρ the noise is a millionth of the sensitivity, which stands for none.
        rho = MAX_RHO if arm.rho == math.inf else arm.rho
        method = "gumbel" if arm.method == MULTIPLIER else arm.method
        tuning = self.tuning if method == "gap" else replace(self.tuning, budget_shares=None)
        delta = 1 / setting.n if self.delta is None else self.delta
        return RelevanceOptions(threshold=0, rho=rho, delta=delta, method=method, **asdict(tuning))

    def _seeds(self, setting: Setting, run: int, purpose: str) -> np.random.SeedSequence:
        """The same numbers whatever else is in the study, and whichever worker runs it."""
        words = [zlib.crc32(text.encode()) for text in (setting.design, purpose)]
        return np.random.SeedSequence(self.seed, spawn_key=(*words, setting.n, setting.d, run))


def run_study(request: SimulateRequest, compute: Compute) -> tuple[list[Curve], Floats]:
    """Its curves, and the thresholds to show them at."""
    widths = listed("d", request.d, lambda text: text if text in ("auto", "n") else int(text))
    settings = [
        Setting.named(design, n, None if width == "auto" else n if width == "n" else int(width))
        for design in listed("design", request.design, str)
        for width in widths
        for n in listed("n", request.n, int)
    ]
    thresholds = np.arange(121) / 200
    if request.threshold is not None:
        given = listed("threshold", request.threshold, float)
        thresholds = np.sort([check_number("threshold", each) for each in given])
    methods, tuning = listed("method", request.method, str), request.only(Tuning)
    studies = [
        Study(arms, request.runs, request.seed, tuning, request.delta)
        for arms in (arms_of(methods, _rhos(request, each.n)) for each in settings)
    ]
    for study, setting in zip(studies, settings, strict=True):
        study.check(setting)
    runs = (study.run([setting], compute) for study, setting in zip(studies, settings, strict=True))
    return list(itertools.chain(*runs)), thresholds


def _rhos(request: SimulateRequest, n: int) -> list[float]:
    if request.epsilon is None:
        return listed("rho", 1 if request.rho is None else request.rho, float)
    delta = check_number("delta", request.delta or 1 / n, above=0, below=1)
    epsilons = listed("epsilon", request.epsilon, float)
    return [each if each == math.inf else rho_from(None, each, delta) for each in epsilons]


class _InThisTask:
    """A run is one task already, so its scan starts no cluster."""

    def runner(self, seconds: float) -> Runner:
        return Runner()

    def local_runner(self) -> Runner:
        return Runner()

    def scratch(self, name: str) -> str:
        raise DpdaskError("a simulation run has no scratch folder")


def _multiplier_pvalues(data: ExactStatistics, keys: Ints, rng: np.random.Generator) -> PValues:
    """A non-private comparator: the Gaussian multiplier bootstrap over all p pairs.

    It sets max |U| − Δ against the law of max sign(U)·(r/n)·Σ eₗ(gₗ − U), with standard normal eₗ.
    This is our reading of Bastian, Dette and Heiny, "Testing for practically significant
    dependencies in high dimensions via bootstrapping maxima of U-statistics", not their code.
    """
    scale = data.scoring
    multipliers = rng.standard_normal((_MULTIPLIER_DRAWS, scale.n)) * scale.order / scale.n
    maxima = np.full(_MULTIPLIER_DRAWS, -np.inf)
    for start in range(0, len(keys), _PAIRS_AT_ONCE):
        means = data.person_means(keys[start : start + _PAIRS_AT_ONCE])
        values = means.mean(axis=0)
        errors = multipliers @ ((means - values) * np.where(values < 0, -1, 1))
        maxima = np.maximum(maxima, errors.max(axis=1))
    return empirical(scale.value(data.maximum()), maxima)
