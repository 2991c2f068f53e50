"""A whole kind of analysis in one module. It is the example in the manual's architecture."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np

from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.pairs.opened import PairInput
from dpdask.analysis.pairs.requests import PairRequest
from dpdask.analysis.requests import PrivateRequest
from dpdask.errors import DpdaskError
from dpdask.inference.facts import common_fields
from dpdask.inference.question import Question
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.pairs.mechanisms import noisy_statistic
from dpdask.releases.base import BaseRelease, Description
from dpdask.support.declared import Help
from dpdask.support.display import Table


@dataclass(frozen=True, kw_only=True)
class OnePairQuestion(Question):
    pair: Annotated[int, Help("The pair's number.", "N")] = 0


@dataclass(frozen=True, kw_only=True)
class OnePairRequest(PairRequest, PrivateRequest, OnePairQuestion):
    pass


@dataclass(frozen=True, kw_only=True, repr=False)
class OnePairTau(BaseRelease):
    name: str
    tau: float

    def describe(self):
        answer = f"Tau is about {self.tau:.2f} for {self.name}."
        table = Table([(self.name, f"{self.tau:.3f}")], ("pair", "noisy tau"))
        return Description([answer], f"tau {self.tau:.2f}", table=table)


def release_one_pair(data, question, facts, noise):
    """`data` is an `exact.ExactStatistics`."""
    budget, keys = Budget(question.zcdp, question.delta, noise), np.array([data.key(question.pair)])
    rho = budget.spend("statistic", Fraction(1), Mechanism.GAUSSIAN)
    noisy = noisy_statistic(data.scores(keys)[0], data.scoring, rho, noise)
    return OnePairTau(
        method="one-pair",
        name=" and ".join(facts.names(keys)[0]),
        tau=noisy.value,
        assumptions=(),
        **common_fields(data.scoring.n, facts, budget),
    )


class OnePair(Kind):
    name = stored_name = "one-pair"
    summary = "Measure privately one pair."
    request, question, result = OnePairRequest, OnePairQuestion, OnePairTau
    release = staticmethod(release_one_pair)

    def open(self, request, inputs, job):
        return PairInput(request, inputs.open(request.data, request.input_options), job)

    def check(self, request, opened):
        if request.pair >= opened.n_candidates:
            raise DpdaskError(f"{opened.dataset.origin}: has no pair {request.pair}")
