"""What private strata would cost an analysis: a share of ρ, larger sensitivities, and λ."""

from typing import NamedTuple

from dpdask.errors import check_count
from dpdask.inference.traits.fit import gradient_unit, information_of, pay_to_fit
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from dpdask.privacy.traits import sensitivity
from dpdask.releases.traits.adjustment import NOISY_FACTOR, WHAT_HELPS_THE_FIT
from dpdask.study.forecast.scenarios import several
from dpdask.study.options import SimulateRequest
from dpdask.study.traits.draws import Cohort

_LEAST_BUDGET = 500  # the nρ that one covariate needs


class PrivateStrata(NamedTuple):
    """Those of an analysis of n people, whether or not they have the trait."""

    n: int
    covariates: int  # 0 is private labels alone
    traits: int
    binary: bool  # whether every trait is

    def pay(
        self, budget: Budget, cohort: Cohort, *, genotypes: bool = True
    ) -> tuple[sensitivity.Limits, float]:
        """Pay for the fit. It gives the sensitivities, and a likely λ of this cohort's trait.

        The last round leaves about as much imbalance as its own noise has, and more where the
        whitening is noisy too. It is a rule of thumb, checked against simulated fits.
        """
        limits = sensitivity.in_strata(genotypes=genotypes, binary=self.binary)
        if not (d := self.covariates):
            return limits, 1.0
        paid, (n, cases) = pay_to_fit(budget, self.n, d, self.traits), cohort
        information = information_of(n, n if cases is None else 2 * cases * (1 - cases / n))
        noise = (gradient_unit(d) * paid.gradients[-1]) ** 2
        return limits, max(1.0, noise / information * (1 + paid.eigenvalue_floor(d) / n))

    def factor(self, rho: float, cohort: Cohort) -> float:
        """That λ alone."""
        return self.pay(Budget(rho, 0, SeededNoise(0)), cohort)[1]

    def shortfall(self, rho: float, cohort: Cohort) -> str | None:
        """Why the fit would be noisy, and what would help. None if it would not be."""
        covariates, factor = several(self.covariates, "covariate"), self.factor(rho, cohort)
        if cohort.n * rho < (least := _LEAST_BUDGET * self.covariates):
            cause = f"nρ = {cohort.n * rho:,.0f} is under the {least:,} needed for {covariates}"
            cause += ", so markers of ancestry may pass falsely"
        elif factor > NOISY_FACTOR:
            cause = f"the fit of {covariates} will be noisy"
        else:
            return None
        return f"{cause}: expect λ of about {factor:.1f}. What would help: {WHAT_HELPS_THE_FIT}"

    def columns(self, rho: float, cohort: Cohort) -> dict[str, float]:
        """What a forecast's CSV says of them."""
        return {
            "n_covariates": self.covariates,
            "variance_factor": round(self.factor(rho, cohort), 2),
        }

    def notes(self, rho: float, cohort: Cohort) -> tuple[str, ...]:
        """What a forecast's text says of them."""
        if not self.covariates:
            return ("People are matched on private labels.",)
        if shortfall := self.shortfall(rho, cohort):
            return (f"Caution: {shortfall}.",)
        covariates = several(self.covariates, "covariate")
        return (f"With {covariates}, expect λ of about {self.factor(rho, cohort):.1f}.",)


def strata_asked(request: SimulateRequest, cohort: Cohort, traits: int) -> PrivateStrata | None:
    """Those that a forecast was asked for, if any."""
    if request.n_covariates is None:
        return None
    covariates = check_count("n_covariates", request.n_covariates, least=0, most=10**4)
    return PrivateStrata(cohort.n, covariates, traits, cohort.cases is not None)
