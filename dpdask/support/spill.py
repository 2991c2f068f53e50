"""Private bytes that may be too many for memory."""

import contextlib
import tempfile
import threading
import weakref
from typing import IO, NamedTuple

from dpdask.errors import DpdaskError

_HELD_BYTES = 1 << 26


class Piece(NamedTuple):
    """Where some bytes lie in a `Spill`."""

    start: int
    size: int


class Spill:
    """Holds bytes in memory while they are few, and then in the temporary folder.

    The file has no name, so nobody else can open it, and even a killed job leaves nothing behind.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self._size, self._lock = 0, threading.Lock()
        weakref.finalize(self, _discard, self._file)

    def put(self, data: bytes | bytearray) -> Piece:
        """Keep these bytes."""
        with self._lock:
            piece = Piece(self._size, len(data))
            try:
                self._file.seek(piece.start)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise DpdaskError(
                    f"{tempfile.gettempdir()}: cannot hold the columns that were read "
                    f"({error.strerror}); set TMPDIR to a folder with more room"
                ) from None
            self._size += piece.size
        return piece

    def get(self, piece: Piece) -> bytes:
        """The bytes that `put` gave this piece for."""
        with self._lock:
            self._file.seek(piece.start)
            return self._file.read(piece.size)


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # a write that failed is tried once more
        file.close()
