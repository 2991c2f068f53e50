"""A plan, priced and then run on one cluster."""

import contextlib
import os
from collections import Counter
from typing import NamedTuple

from dpdask import files
from dpdask.analysis import Analysis, log
from dpdask.errors import BudgetError, DpdaskError, warn
from dpdask.inference.release import Location, Release
from dpdask.io.inputs import Inputs
from dpdask.privacy.ledger import Amount
from dpdask.scan.job import Job
from dpdask.schedule.plan import Plan


class Price(NamedTuple):
    costs: dict[str, Amount]  # nothing for a repeat
    total: Amount
    left: Amount


class PlanRun:
    def __init__(self, plan: Plan, job: Job) -> None:
        self._plan, self._job = plan, job
        uses = Counter(analysis.subject.data for analysis in plan.analyses.values())
        self._inputs = Inputs(job, reused={url for url, count in uses.items() if count > 1})

    def price(self) -> Price:
        """What running would cost. It writes nothing, and reads data only to know repeats."""
        plan = self._plan
        # Read first, so that what a twin run commits meanwhile is not counted twice.
        left, started = self._left(), plan.ledger.exists()
        costs: dict[str, Amount] = {}
        total, earlier = Amount(), list[Analysis]()
        for name, analysis in plan.analyses.items():
            free = analysis in earlier or (started and self._will_not_be_charged(analysis))
            costs[name] = Amount() if free else analysis.question.cost
            total = total.plus(costs[name])
            earlier.append(analysis)
        return Price(costs, total, left)

    def require(self, price: Price) -> None:
        if not price.left.covers(price.total):
            raise BudgetError(
                f"{self._plan.ledger.path}: the plan needs {price.total}, "
                f"but the budget left is {price.left}; nothing was spent"
            )

    def run(self) -> dict[str, Exception]:
        """Run every analysis, and return the failures."""
        plan = self._plan
        self.require(price := self.price())
        log.info("the plan costs %s of the %s left", price.total, price.left)
        self._prepare_outputs()
        failures: dict[str, Exception] = {}
        for name, analysis in plan.analyses.items():
            log.info("%s: started", name)
            try:
                release = analysis.perform(self._job, self._inputs, plan.ledger, name)
                files.replace_file(plan.release_file(name), release.to_json().encode())
            except Exception as error:  # whatever it is, the other analyses still run
                failures[name] = error
                log.error("%s: failed: %s", name, error)
            else:
                log.info("%s: %s; see %s", name, _outcome(release), plan.release_file(name))
        log.info("done, with %d failed; the budget left is %s", len(failures), self._left(False))
        return failures

    def _left(self, check: bool = True) -> Amount:
        ledger, budget = self._plan.ledger, self._plan.budget
        if not ledger.exists():
            if budget is None:
                raise DpdaskError(f"{ledger.path}: no such ledger, and the plan has no [budget]")
            return budget
        account = ledger.account()
        if budget is None or budget == account.total:
            return account.left
        if check:
            warn(
                f"the plan's budget ({budget}) differs from the ledger's total ({account.total}), "
                "and the smaller holds; only `dpdask budget --set-total` changes a ledger's total"
            )
        allowed = Amount(*map(min, budget, account.total)).plus(account.spent, -1)
        return Amount(*map(max, allowed, Amount()))

    def _will_not_be_charged(self, analysis: Analysis) -> bool:
        ledger, key = self._plan.ledger, analysis.ledger_key
        if not ledger.has_options(key):
            return False
        try:
            dataset = self._inputs.open(analysis.subject.data, analysis.subject.inputs)
            digest = analysis.subject.digest(dataset, self._job)
        except DpdaskError:
            return True  # it will fail in its turn, and must not stop the others
        return ledger.stored(key, digest) is not None

    def _prepare_outputs(self) -> None:
        plan = self._plan
        if files.is_local(plan.output):
            with contextlib.suppress(OSError):  # the check below names the cause
                os.makedirs(plan.output, exist_ok=True)
        for name in plan.analyses:
            files.check_writable(plan.release_file(name))
        if plan.budget and not plan.ledger.exists() and plan.ledger.create(plan.budget):
            log.info("created %s with a total of %s", plan.ledger.path, plan.budget)


def _outcome(release: Release | Location) -> str:
    if isinstance(release, Location):
        return f"{len(release.pairs)} pairs located"
    return f"{'' if release.reject else 'not '}rejected, lower bound {release.lower_bound:.3g}"
