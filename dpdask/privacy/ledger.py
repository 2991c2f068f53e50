"""One cohort's budget, and every release charged to it, in SQLite.

A charge and its release are one row, so they are committed together or not at all. Amounts are
decimal text, added as fractions: ten charges of 0.1 make exactly 1.
"""

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from dpdask.errors import BudgetError, DpdaskError, check_number

FORMAT_VERSION = 1
_APPLICATION_ID = 0x6470646B  # "dpdk"
_LOCK_SECONDS = 120
_SCHEMA = (
    """CREATE TABLE totals (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL,
        rho TEXT NOT NULL, delta TEXT NOT NULL, reason TEXT NOT NULL)""",
    """CREATE TABLE releases (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL,
        rho TEXT NOT NULL, delta TEXT NOT NULL, name TEXT NOT NULL,
        options TEXT NOT NULL, data TEXT NOT NULL, release TEXT NOT NULL,
        UNIQUE (options, data))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class Spend(NamedTuple):
    """An amount of privacy, for people to read."""

    rho: float
    delta: float


class Amount(NamedTuple):
    rho: Fraction = Fraction(0)
    delta: Fraction = Fraction(0)

    @classmethod
    def of(cls, rho: float | str, delta: float | str) -> "Amount":
        """The amounts as they are written, not as binary fractions."""
        return cls(Fraction(str(rho)), Fraction(str(delta)))

    @classmethod
    def total(cls, rho: object, delta: object) -> "Amount":
        """A ledger's total. Its δ may be 0, which allows only the methods that need none."""
        rho = check_number("the budget's rho", rho, above=0)
        zero = delta == 0 and not isinstance(delta, bool)
        return cls.of(
            rho, 0 if zero else check_number("the budget's delta", delta, above=0, below=1)
        )

    def rounded(self) -> Spend:
        return Spend(float(self.rho), float(self.delta))

    def plus(self, other: "Amount", times: int = 1) -> "Amount":
        return Amount(self.rho + times * other.rho, self.delta + times * other.delta)

    def covers(self, other: "Amount") -> bool:
        return self.rho >= other.rho and self.delta >= other.delta

    def __str__(self) -> str:
        return f"rho = {float(self.rho):.15g}, delta = {float(self.delta):.15g}"


class Entry(NamedTuple):
    time: str
    amount: Amount
    note: str  # a total's reason, or a release's name
    release: str = ""


class Account(NamedTuple):
    totals: list[Entry]  # the last one is in force
    releases: list[Entry]

    @property
    def total(self) -> Amount:
        return self.totals[-1].amount

    @property
    def spent(self) -> Amount:
        amounts = [entry.amount for entry in self.releases]
        return Amount(*(sum(column, Fraction(0)) for column in zip(*amounts, strict=True)))

    @property
    def left(self) -> Amount:
        return self.total.plus(self.spent, -1)


class LedgerFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        if "://" in self.path:
            raise DpdaskError(f"{path}: a ledger must be a file that SQLite can lock, not a URL")

    def exists(self) -> bool:
        """An empty file is what a process leaves if it dies while creating one."""
        if not os.path.exists(self.path):
            return False
        with self._connection() as database:
            return not _is_blank(database)

    def create(self, total: Amount) -> bool:
        """Create the ledger unless it exists, and say whether this call did."""
        try:
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0o600))
        except FileExistsError:
            pass
        except OSError as error:
            raise DpdaskError(f"{self.path}: cannot create the ledger: {error.strerror}") from None
        with self._connection(write=True) as database:
            if not _is_blank(database):
                self._check_format(database)
                return False
            for statement in _SCHEMA:
                database.execute(statement)
            _insert_total(database, total, "created")
            return True

    def set_total(self, total: Amount, reason: str) -> None:
        with self._open(write=True) as database:
            spent = _account(database).spent
            if not total.covers(spent):
                raise DpdaskError(f"{self.path}: the total cannot go under what is spent ({spent})")
            _insert_total(database, total, reason)

    def account(self) -> Account:
        with self._open() as database:
            return _account(database)

    def has_options(self, options: str) -> bool:
        """If not, an analysis is new whatever its data."""
        with self._open() as database:
            query = "SELECT 1 FROM releases WHERE options = ?"
            return database.execute(query, (options,)).fetchone() is not None

    def stored(self, options: str, data: str) -> str | None:
        with self._open() as database:
            return _stored(database, options, data)

    def check_affordable(self, cost: Amount, options: str, data: str | None = None) -> None:
        """Refuse an analysis that cannot be paid for and cannot be a repeat."""
        # The account is read first: a twin that commits in between is then seen as stored.
        left = self.account().left
        if not (self.stored(options, data) if data else self.has_options(options)):
            self._require(left, cost)

    def commit(self, cost: Amount, name: str, options: str, data: str, release: str) -> str:
        """Charge and store a release. If another process was first, its release is the one."""
        with self._open(write=True) as database:
            if earlier := _stored(database, options, data):
                return earlier
            self._require(_account(database).left, cost)
            database.execute(
                "INSERT INTO releases VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                (_now(), *_as_text(cost), _storable(name), options, data, release),
            )
        return release

    def _require(self, left: Amount, cost: Amount) -> None:
        if not left.covers(cost):
            raise BudgetError(
                f"{self.path}: the analysis needs {cost}, but the budget left is {left}"
            )

    @contextlib.contextmanager
    def _open(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        if not os.path.exists(self.path):
            raise DpdaskError(
                f"{self.path}: no such ledger; create it with `dpdask budget LEDGER --rho --delta`"
            )
        with self._connection(write) as database:
            self._check_format(database)
            yield database

    @contextlib.contextmanager
    def _connection(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction. The rollback journal needs no shared memory, unlike WAL."""
        uri = f"{Path(self.path).absolute().as_uri()}?mode=rw"
        try:
            database = sqlite3.connect(uri, _LOCK_SECONDS, isolation_level=None, uri=True)
            with contextlib.closing(database):
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise DpdaskError(f"{self.path}: cannot use the ledger: {error}") from None

    def _check_format(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise DpdaskError(f"{self.path}: is not a dpdask ledger")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) != FORMAT_VERSION:
            raise DpdaskError(f"{self.path}: ledger format {version} needs a newer dpdask")


def _is_blank(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def _account(database: sqlite3.Connection) -> Account:
    def entries(query: str) -> list[Entry]:
        rows = database.execute(f"SELECT time, rho, delta, {query} ORDER BY id")
        return [Entry(time, Amount.of(rho, delta), *rest) for time, rho, delta, *rest in rows]

    return Account(entries("reason FROM totals"), entries("name, release FROM releases"))


def _stored(database: sqlite3.Connection, options: str, data: str) -> str | None:
    query = "SELECT release FROM releases WHERE options = ? AND data = ?"
    row = database.execute(query, (options, data)).fetchone()
    return row[0] if row else None


def _insert_total(database: sqlite3.Connection, total: Amount, reason: str) -> None:
    row = (_now(), *_as_text(total), _storable(reason))
    database.execute("INSERT INTO totals VALUES (NULL, ?, ?, ?, ?)", row)


def _as_text(amount: Amount) -> tuple[str, str]:
    return repr(float(amount.rho)), repr(float(amount.delta))


def _storable(text: str) -> str:
    """A file name need not be valid Unicode."""
    return text.encode(errors="replace").decode()


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
