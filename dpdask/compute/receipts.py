"""How a task tells an object on the driver what it has read, wherever the task runs.

On a thread, it calls that object. On a worker, the object has become a stand-in, whose receipts
travel back with the task's result, and are delivered before that result is used.
"""

import secrets
import weakref
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from dpdask.errors import DpdaskError

_Receipts = list[tuple[str, Any]]  # each with its recipient's address

_recipients: "weakref.WeakValueDictionary[str, Recipient]" = weakref.WeakValueDictionary()
_outbox: ContextVar[_Receipts] = ContextVar("outbox")


class Recipient(ABC):
    """It stays on the driver, however many tasks refer to it. Any thread may call it."""

    def __init__(self) -> None:
        self._address = secrets.token_hex(8)
        _recipients[self._address] = self

    @abstractmethod
    def receive(self, receipt: Any) -> None:
        """Take note of a receipt, whose `bytes` tell what was read. An error stops the work."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _StandIn, (self._address,)


@dataclass(frozen=True)
class _StandIn:
    address: str

    def receive(self, receipt: Any) -> None:
        _outbox.get().append((self.address, receipt))


class Parcel(NamedTuple):
    """A task's result on a worker, with the receipts of all that went into it.

    One held value that is made from others would gather all of their receipts. So it keeps only
    their marks, which show if one was computed again, after a worker's death, from other data.
    """

    value: Any
    receipts: _Receipts
    marks: list[tuple[str, int]]  # for each held value that read data: its key, and a checksum

    @classmethod
    def of(cls, function: Callable[..., Any], arguments: Sequence[Any], key: str = "") -> "Parcel":
        """Run a task, whose arguments may be parcels. With a `key`, its result is to be held."""
        given = [each for each in arguments if isinstance(each, Parcel)]
        receipts = [] if key else [receipt for each in given for receipt in each.receipts]
        marks = list({mark for each in given for mark in each.marks})
        token = _outbox.set(receipts)
        try:
            value = function(*(a.value if isinstance(a, Parcel) else a for a in arguments))
        finally:
            _outbox.reset(token)
        if key and receipts:
            marks.append((key, zlib.crc32(b"".join(bytes(each) for _, each in receipts))))
        return cls(value, receipts, marks)

    def opened(self, marks: dict[str, int]) -> Any:
        """The value, once its receipts are delivered. `marks` keeps those of earlier parcels."""
        for address, receipt in self.receipts:
            if recipient := _recipients.get(address):
                recipient.receive(receipt)
        if any(marks.setdefault(key, mark) != mark for key, mark in self.marks):
            raise DpdaskError(
                "the input changed while it was being read: a lost worker's task found other "
                "values the second time; run again once nothing writes to it"
            )
        return self.value
