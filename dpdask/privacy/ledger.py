"""One cohort's budget, and every release charged to it, in SQLite.

A charge and its release are one row, so they are committed together or not at all. Amounts are
decimal text, added as fractions: ten charges of 0.1 make exactly 1.
"""

import contextlib
import os
import sqlite3
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from dpdask.errors import BudgetError, DpdaskError, check_number
from dpdask.privacy.repeats import Claim, Identity, Record

FORMAT_VERSION = 2
_APPLICATION_ID = 0x6470646B  # "dpdk"
_LOCK_SECONDS = 120
_TOTALS = """CREATE TABLE totals (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL,
    rho TEXT NOT NULL, delta TEXT NOT NULL, reason TEXT NOT NULL)"""
_CHARGE = ("time", "rho", "delta", "name", "release")
_RELEASES = "CREATE TABLE releases (id INTEGER PRIMARY KEY, {})".format(
    ", ".join(f"{name} TEXT NOT NULL DEFAULT ''" for name in (*_CHARGE, *Identity._fields))
)
_STAMP = f"PRAGMA user_version = {FORMAT_VERSION}"
_SCHEMA = (_TOTALS, _RELEASES, f"PRAGMA application_id = {_APPLICATION_ID}", _STAMP)
# Format 1 has no more of an identity than this, and allows each one once.
_FIRST_COLUMNS = ", ".join(("id", *_CHARGE, "options", "data"))
_UPGRADE = (
    "ALTER TABLE releases RENAME TO old",
    _RELEASES,
    f"INSERT INTO releases ({_FIRST_COLUMNS}) SELECT {_FIRST_COLUMNS} FROM old",
    "DROP TABLE old",
    _STAMP,
)


class Spend(NamedTuple):
    """An amount of privacy, for people to read."""

    rho: float
    delta: float


class Amount(NamedTuple):
    """An exact amount of ρ and δ, so that sums never drift."""

    rho: Fraction = Fraction(0)
    delta: Fraction = Fraction(0)

    @classmethod
    def of(cls, rho: float | str, delta: float | str) -> "Amount":
        """An amount from numbers as they are written, not as binary fractions."""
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
        """The amount as floats."""
        return Spend(float(self.rho), float(self.delta))

    def plus(self, other: "Amount", times: int = 1) -> "Amount":
        """The sum of two amounts."""
        return Amount(self.rho + times * other.rho, self.delta + times * other.delta)

    def covers(self, other: "Amount") -> bool:
        """Whether this amount can pay for another."""
        return self.rho >= other.rho and self.delta >= other.delta

    def __str__(self) -> str:
        return f"rho = {float(self.rho):.15g}, delta = {float(self.delta):.15g}"


class LedgerLine(NamedTuple):
    """One charge, or one setting of the total."""

    time: str
    amount: Amount
    note: str  # a total's reason, or a release's name
    release: str = ""


class Account(NamedTuple):
    """A ledger's totals and charges at one moment."""

    totals: list[LedgerLine]  # the last one is in force
    releases: list[LedgerLine]

    @property
    def total(self) -> Amount:
        """The total that holds now."""
        return self.totals[-1].amount

    @property
    def spent(self) -> Amount:
        """The sum of the charges."""
        amounts = [entry.amount for entry in self.releases]
        return Amount(*(sum(column, Fraction(0)) for column in zip(*amounts, strict=True)))

    @property
    def left(self) -> Amount:
        """What may still be spent."""
        return self.total.plus(self.spent, -1)


class LedgerFile:
    """A ledger's SQLite file."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        if "://" in self.path:
            raise DpdaskError(f"{path}: a ledger must be a file that SQLite can lock, not a URL")

    def exists(self) -> bool:
        """Whether there is a ledger at the path.

        An empty file is what a process leaves if it dies while creating one.
        """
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
        """Change the total, and record why."""
        with self._open(write=True) as database:
            spent = _account(database).spent
            if not total.covers(spent):
                raise DpdaskError(f"{self.path}: the total cannot go under what is spent ({spent})")
            _insert_total(database, total, reason)

    def account(self) -> Account:
        """Read the totals and the charges."""
        with self._open() as database:
            return _account(database)

    def records(self) -> list[Record]:
        """Read the stored releases, with what identifies each."""
        with self._open() as database:
            return _records(database)

    def require(self, cost: Amount, may_repeat: Callable[[], bool]) -> None:
        """Refuse an analysis that cannot be paid for and is no repeat."""
        # The account is read first: a twin that commits in between is then seen as a repeat.
        left = self.account().left
        if not left.covers(cost) and not may_repeat():
            self._require(left, cost)

    def commit(self, cost: Amount, name: str, claim: Claim, release: str) -> str:
        """Charge and store a release. If another process was first, its release is the one."""
        with self._open(write=True) as database:
            if earlier := claim.repeat_among(_records(database)):
                return earlier.release
            self._require(_account(database).left, cost)
            row = (_now(), *_as_text(cost), name, release, *claim.identity)
            database.execute(
                f"INSERT INTO releases VALUES (NULL{', ?' * len(row)})", tuple(map(storable, row))
            )
        return release

    def settle(self, record: Record, question: str) -> None:
        """Say which question an entry of format 1 answers, so that it repeats no other."""
        with self._open(write=True) as database:
            statement = "UPDATE releases SET question = ? WHERE id = ? AND question = ''"
            database.execute(statement, (question, record.number))

    def _require(self, left: Amount, cost: Amount) -> None:
        if not left.covers(cost):
            only_delta = left.rho >= cost.rho and left.delta > 0
            raise BudgetError(
                f"{self.path}: the analysis needs {cost}, but the budget left is {left}"
                + "; give it a smaller --delta" * only_delta
            )

    @contextlib.contextmanager
    def _open(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        if not os.path.exists(self.path):
            raise DpdaskError(
                f"{self.path}: no such ledger; create it with `dpdask budget LEDGER --rho --delta`"
            )
        with self._connection(write) as database:
            if self._check_format(database) < FORMAT_VERSION and write:
                for statement in _UPGRADE:
                    database.execute(statement)
            yield database

    @contextlib.contextmanager
    def _connection(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction. The rollback journal needs no shared memory, unlike WAL."""
        uri = f"{Path(self.path).absolute().as_uri()}?mode=rw"
        try:
            database = sqlite3.connect(uri, timeout=_LOCK_SECONDS, isolation_level=None, uri=True)
            with contextlib.closing(database):
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise DpdaskError(f"{self.path}: cannot use the ledger: {error}") from None

    def _check_format(self, database: sqlite3.Connection) -> int:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise DpdaskError(f"{self.path}: is not a dpdask ledger")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise DpdaskError(f"{self.path}: ledger format {version} needs a newer dpdask")
        return version


def _is_blank(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def _account(database: sqlite3.Connection) -> Account:
    def entries(query: str) -> list[LedgerLine]:
        rows = database.execute(f"SELECT time, rho, delta, {query} ORDER BY id")
        return [LedgerLine(time, Amount.of(rho, delta), *rest) for time, rho, delta, *rest in rows]

    return Account(entries("reason FROM totals"), entries("name, release FROM releases"))


def _records(database: sqlite3.Connection) -> list[Record]:
    rows = database.execute("SELECT * FROM releases ORDER BY id")
    columns = [described[0] for described in rows.description]
    return [
        Record(
            row["id"],
            row["name"],
            row["release"],
            Identity(*(row.get(name, "") for name in Identity._fields)),
        )
        for row in (dict(zip(columns, values, strict=True)) for values in rows)
    ]


def _insert_total(database: sqlite3.Connection, total: Amount, reason: str) -> None:
    row = (_now(), *_as_text(total), storable(reason))
    database.execute("INSERT INTO totals VALUES (NULL, ?, ?, ?, ?)", row)


def _as_text(amount: Amount) -> tuple[str, str]:
    return repr(float(amount.rho)), repr(float(amount.delta))


def storable(text: str) -> str:
    """A text as SQLite can store it.

    A file name need not be valid Unicode.
    """
    return text.encode(errors="replace").decode()


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
