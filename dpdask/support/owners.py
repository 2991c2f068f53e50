"""Names that say which process made a temporary file, so that its leftovers can be told apart.

Locks would not do: object stores have none, and on many shared disks they hold on one host only.
"""

import contextlib
import hashlib
import os
import re
import secrets
import socket
from pathlib import Path
from typing import NamedTuple

_TAG = re.compile(r"dpdask-([0-9a-f]{12})-(\d{1,9})-(\d+)-[0-9a-f]{12}$")
_UNKNOWN = "0"


class Owner(NamedTuple):
    host: str
    pid: int
    started: str  # since process numbers are used again

    def is_here(self) -> bool:
        return self.host == _host()

    def is_running(self) -> bool:
        """Known only for an owner that is here."""
        if (started := _started(self.pid)) is None:
            return False
        return started == self.started or _UNKNOWN in (started, self.started)


def this_process() -> Owner:
    return Owner(_host(), os.getpid(), _started(os.getpid()) or _UNKNOWN)


def new_tag() -> str:
    """An unused name, or end of a name."""
    return "-".join(["dpdask", *map(str, this_process()), secrets.token_hex(6)])


def owner_of(name: str) -> Owner | None:
    found = _TAG.search(name)
    return Owner(found[1], int(found[2]), found[3]) if found else None


def _host() -> str:
    """The same for two processes only if one user runs both and each can see the other."""
    facts = [socket.gethostname(), str(os.getuid())]
    with contextlib.suppress(OSError):
        facts.append(os.readlink("/proc/self/ns/pid"))
        facts.append(Path("/etc/machine-id").read_text())
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def _started(pid: int) -> str | None:
    """When a process began, in ticks since boot where the system tells. None if it has ended."""
    with contextlib.suppress(OSError, IndexError):
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return None if fields[0] == b"Z" else fields[19].decode()
    try:
        os.kill(pid, 0)
    except (PermissionError, ProcessLookupError):  # another user's, or nobody's
        return None
    return _UNKNOWN
