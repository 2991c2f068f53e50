"""A whole kind of analysis in one module. docs/architecture.md uses it as its example."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np

from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.requests import PrivateRequest
from dpdask.errors import DpdaskError
from dpdask.inference.facts import common_fields
from dpdask.inference.question import Question
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.pairs.mechanisms import noisy_counts
from dpdask.releases.base import BaseRelease, Description
from dpdask.support.declared import Help
from dpdask.support.display import Table


@dataclass(frozen=True, kw_only=True)
class CarrierQuestion(Question):
    feature: Annotated[int, Help("The feature's number.", "N")] = 0


@dataclass(frozen=True, kw_only=True)
class CarrierRequest(PrivateRequest, CarrierQuestion):
    pass


@dataclass(frozen=True, kw_only=True, repr=False)
class CarrierCount(BaseRelease):
    name: str
    carriers: float

    def describe(self):
        answer = f"About {self.carriers:.0f} people carry {self.name}."
        table = Table([(self.name, f"{self.carriers:.1f}")], ("variant", "noisy count"))
        return Description([answer], f"{self.carriers:.0f} carriers", table=table)


class Carriers(Kind):
    name = stored_name = "carriers"
    summary = "Count privately who carries one variant."
    request, question, result = CarrierRequest, CarrierQuestion, CarrierCount

    def check(self, request, opened):
        if request.feature >= opened.dataset.n_features:
            raise DpdaskError(f"{opened.dataset.origin}: has no feature {request.feature}")

    def release(self, request, opened, run):
        budget, feature = (
            Budget(request.zcdp, request.delta, run.noise),
            np.array([request.feature]),
        )
        exact = (opened.dataset.values(feature) > 0).sum(axis=1)
        rho = budget.spend("count", Fraction(1), Mechanism.GAUSSIAN)
        (noisy,), _ = noisy_counts(exact, rho, budget.noise)
        return CarrierCount(
            method=self.name,
            name=opened.dataset.names(feature)[0],
            carriers=float(noisy),
            assumptions=(),
            **common_fields(opened.dataset.n_samples, run.facts, budget),
        )
