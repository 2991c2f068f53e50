"""A cohort's ledger, as its custodian holds it."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from dpdask.analysis.kinds.table import read_release
from dpdask.errors import DpdaskError
from dpdask.privacy.budget import CONVERSION_DELTA, compose
from dpdask.privacy.ledger import Amount, LedgerFile, Spend
from dpdask.privacy.noise import epsilon_of
from dpdask.privacy.totals import (
    as_pair,
    guarantee,
    total_at_fixed_delta,
    total_from,
    warn_if_above_epsilon,
)
from dpdask.releases.base import BaseRelease
from dpdask.support.declared import PathLike
from dpdask.support.display import Passage, Shown, Table, cell


class LedgerEntry(NamedTuple):
    time: str
    name: str
    rho: float
    delta: float
    release: BaseRelease


class Ledger(Shown):
    """One cohort's privacy budget, and every release charged to it. Pass it as `ledger=`.

    `Ledger(path)` opens one. Each attribute reads the file afresh, and `total`, `spent` and
    `left` each have a `rho` and a `delta`.

    Examples
    --------
    >>> import numpy, dpdask
    >>> ledger = dpdask.Ledger.create("cohort.sqlite", rho=1)
    >>> release = dpdask.relevance_test(numpy.eye(30), threshold=0.5, rho=0.1, ledger=ledger)
    >>> ledger.left.rho
    0.9
    >>> ledger.set_total(rho=2, reason="approved by the access committee")
    >>> dpdask.Ledger("cohort.sqlite").entries[0].release == release
    True
    """

    def __init__(self, path: PathLike) -> None:
        self._file = LedgerFile(path)
        self._file.account()

    @classmethod
    def create(
        cls,
        path: PathLike,
        *,
        rho: float | None = None,
        epsilon: float | None = None,
        delta: float | None = None,
    ) -> Self:
        """Create a ledger, by default with δ = 1e-5. One that has this total is opened instead.

        `epsilon` is converted to ρ at `delta`, or at 1e-6 if there is none.
        """
        file = LedgerFile(path)
        if not (rho is None and epsilon is None) and not file.exists():
            file.create(total_from(rho, epsilon, delta))
        total = file.account().total
        if total_at_fixed_delta(file, rho, epsilon, delta):
            warn_if_above_epsilon(file, total)
        elif total != total_from(rho, epsilon, delta, total):
            raise DpdaskError(
                f"{path}: exists with a total of {total}; "
                "to change that, add --set-total and --reason"
            )
        return cls(path)

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Open a ledger that exists."""
        return cls(path)

    @property
    def total(self) -> Spend:
        return self._file.account().total.rounded()

    @property
    def spent(self) -> Spend:
        return self._file.account().spent.rounded()

    @property
    def left(self) -> Spend:
        return self._file.account().left.rounded()

    @property
    def entries(self) -> list[LedgerEntry]:
        """What was charged, oldest first: `time`, `name`, `rho`, `delta` and `release`."""
        return [
            LedgerEntry(e.time, e.note, *e.amount.rounded(), read_release(e.release, e.note))
            for e in self._file.account().releases
        ]

    def set_total(
        self,
        *,
        rho: float | None = None,
        epsilon: float | None = None,
        delta: float | None = None,
        reason: str,
    ) -> None:
        """Change the total, and record why. It cannot go under what is spent."""
        if not (isinstance(reason, str) and reason) or (rho, epsilon, delta) == (None,) * 3:
            raise DpdaskError(
                "--set-total needs a new --rho, --epsilon or --delta, and a --reason for the record"
            )
        self._file.set_total(total_from(rho, epsilon, delta, self._file.account().total), reason)

    def to_dict(self) -> dict[str, Any]:
        """The fields of `dpdask budget --json`."""
        account, releases = self._file.account(), []
        for number, entry in enumerate(account.releases, 1):
            stored = read_release(entry.release, entry.note)
            releases.append(
                {"number": number, "time": entry.time, "name": entry.note}
                | {"method": stored.method, "threshold": stored.options.get("threshold")}
                | {"region": stored.options.get("region"), **_fields(entry.amount)}
                | _as_epsilon(entry.amount)
            )
        totals = [{"time": t.time, **_fields(t.amount), "reason": t.note} for t in account.totals]
        epsilon, epsilon_delta = guarantee(account.total)
        return {
            **_fields(account.total, "_total"),
            "epsilon_total": epsilon,
            "epsilon_delta_total": epsilon_delta,
            **_fields(account.spent, "_spent"),
            **_fields(account.left, "_left"),
            **_as_epsilon(account.spent),
            "releases": releases,
            "totals": totals,
        }

    def __fspath__(self) -> str:
        return os.fspath(self._file.path)

    def _blocks(self) -> Iterable[Passage]:
        facts = self.to_dict()

        def amount(suffix: str) -> str:
            return f"ρ = {facts[f'rho_{suffix}']:g}, δ = {facts[f'delta_{suffix}']:g}"

        whole = as_pair(facts["epsilon_total"], facts["epsilon_delta_total"])
        usual = compose(facts["rho_total"], facts["delta_total"])
        if (other := as_pair(usual.epsilon, usual.epsilon_delta)) != whole:
            whole += f" and {other}"
        spent = as_pair(facts["epsilon"], facts["epsilon_delta"])
        if facts["rho_spent"] and 0 < (delta := facts["delta_total"]) < CONVERSION_DELTA:
            # At the total's own δ, or the spend would look smaller beside it than it is.
            own = epsilon_of(facts["rho_spent"], delta), delta + facts["delta_spent"]
            spent = f"{as_pair(*own)} and {spent}"
        yield f"Total  {amount('total')}, which gives (ε, δ) = {whole}"
        yield f"Spent  {amount('spent')}, which gives (ε, δ) = {spent}"
        yield f"Left   {amount('left')}"
        for title in ("Releases", "Totals"):
            if entries := facts[title.lower()]:
                rows = [list(map(cell, entry.values())) for entry in entries]
                yield from ("", title, Table(rows, list(entries[0])))


def _fields(amount: Amount, suffix: str = "") -> dict[str, float]:
    return {f"{name}{suffix}": value for name, value in amount.rounded()._asdict().items()}


def _as_epsilon(amount: Amount) -> dict[str, float]:
    privacy = compose(*amount.rounded())
    return {"epsilon": privacy.epsilon, "epsilon_delta": privacy.epsilon_delta}
