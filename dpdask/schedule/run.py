"""A plan, priced and then run on one cluster."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial, reduce

from dpdask.analysis.charging import ChargedAnalysis, log
from dpdask.analysis.facts import stated_groups
from dpdask.analysis.tables import Tables, write_outputs
from dpdask.compute.job import Job
from dpdask.errors import BudgetError, DpdaskError, warn
from dpdask.io.data.dataset import Dataset
from dpdask.io.inputs import Inputs
from dpdask.privacy.ledger import Amount, Spend
from dpdask.releases.base import BaseRelease
from dpdask.releases.groups import Grouping
from dpdask.schedule.plan import Plan
from dpdask.support import files
from dpdask.support.display import Passage, Shown, Table


@dataclass(frozen=True, repr=False)
class PlanOutcome(Shown):
    """What `run_plan` did, by each analysis's name. A dry run has no releases."""

    costs: Mapping[str, Spend]  # nothing for a repeat
    _summary: str
    releases: Mapping[str, BaseRelease] = field(default_factory=dict)
    failures: Mapping[str, Exception] = field(default_factory=dict)
    groups: Mapping[str, Grouping] = field(default_factory=dict)  # only of a dry run

    def _blocks(self) -> Iterable[Passage]:
        outcomes = {name: release.describe().outcome for name, release in self.releases.items()}
        outcomes |= {name: f"failed: {error}" for name, error in self.failures.items()}
        rows = []
        for name, cost in self.costs.items():
            free = "" if name in self.failures else "free: a repeat"
            rows.append((name, str(Amount.of(*cost)) if cost.rho else free, outcomes.get(name, "")))
        notes = [
            (name * (line == 0), heading, text)
            for name, grouping in self.groups.items()
            for line, (heading, text) in enumerate(note for note in grouping.notes() if note[0])
        ]
        groups: list[Passage] = ["", Table(notes), ""] if notes else []
        return Table(rows), *groups, self._summary


class PlanRun:
    def __init__(self, plan: Plan, job: Job) -> None:
        self._plan, self._job = plan, job
        uses = Counter(each.analysis.request.data for each in plan.analyses.values())
        self._inputs = Inputs(job, reused={url for url, count in uses.items() if count > 1})
        self._groups: dict[str, Grouping] = {}  # of the inputs that a dry run opened

    def carry_out(self, dry_run: bool) -> PlanOutcome:
        plan = self._plan
        left = self._left()  # read first, so that what a twin run commits is not counted twice
        costs, doomed = self._costs(dry_run)
        total = reduce(Amount.plus, costs.values())
        shown = {name: cost.rounded() for name, cost in costs.items()}
        short = BudgetError(
            f"{plan.ledger.path}: the plan needs {total}, "
            f"but the budget left is {left}; nothing was spent"
        )
        if dry_run:
            summary = f"The plan would cost {total}. The budget left is {left}. Nothing was spent."
            unpaid = [name for name in costs if costs[name].rho and not left.covers(total)]
            refused = dict.fromkeys(unpaid, short) | doomed
            return PlanOutcome(shown, summary, failures=refused, groups=self._groups)
        if not left.covers(total):
            raise short

        log.info("the plan costs %s of the %s left", total, left)
        self._prepare_outputs()
        releases: dict[str, BaseRelease] = {}
        failures: dict[str, Exception] = {}
        for name, charged in plan.analyses.items():
            log.info("%s: started", name)
            try:
                release = releases[name] = charged.perform(self._inputs, self._job)
                write_outputs(release, plan.release_file(name), charged.analysis.tables)
            except Exception as error:  # whatever it is, the other analyses still run
                failures[name] = error
                log.error("%s: failed: %s", name, error)
            else:
                log.info(
                    "%s: %s; see %s", name, release.describe().outcome, plan.release_file(name)
                )
        left = self._left(check=False)
        log.info("done, with %d failed; the budget left is %s", len(failures), left)
        return PlanOutcome(shown, f"The budget left is {left}.", releases, failures)

    def _costs(self, dry_run: bool) -> tuple[dict[str, Amount], dict[str, DpdaskError]]:
        """With the failures that it meets. Only a dry run or a table opens what is no repeat."""
        started = self._plan.ledger.exists()
        costs = dict.fromkeys(self._plan.analyses, Amount())
        doomed: dict[str, DpdaskError] = {}
        earlier: list[ChargedAnalysis] = []
        with_tables: list[tuple[Tables, Dataset]] = []
        for name, charged in self._plan.analyses.items():
            opened = cache(partial(charged.analysis.open, self._inputs, self._job))
            try:
                if dry_run:
                    charged.analysis.check(opened())
                    if groups := stated_groups(opened().dataset.strata):
                        self._groups[name] = groups
                if tables := charged.analysis.tables:
                    with_tables.append((tables, opened().dataset))
                if charged not in earlier and not (started and charged.is_repeat(opened)):
                    costs[name] = charged.analysis.request.cost
            except DpdaskError as error:  # it fails in its turn, and must not stop the others
                doomed[name] = error
            earlier.append(charged)
        for tables, dataset in with_tables:
            tables.check(dataset)
        files.check_distinct(path for each, data in with_tables for path in each.paths(data))
        return costs, doomed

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

    def _prepare_outputs(self) -> None:
        plan = self._plan
        if files.is_local(plan.output):
            with contextlib.suppress(OSError):  # the check below names the cause
                os.makedirs(plan.output, exist_ok=True)
        for name in plan.analyses:
            files.check_writable(plan.release_file(name))
        if plan.budget and not plan.ledger.exists() and plan.ledger.create(plan.budget):
            log.info("created %s with a total of %s", plan.ledger.path, plan.budget)
