"""Readers that are slow to open. Each thread keeps its last one, so few files are ever open."""

import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

_last = threading.local()


@dataclass(frozen=True)
class Handle:
    """How to open a reader in any process. The reader must close its file when it is dropped."""

    opener: Callable[[], Any]
    # A file that is opened anew may have been rewritten, so its path is no key.
    token: str = field(default_factory=lambda: secrets.token_hex(8))

    def reader(self) -> Any:
        if getattr(_last, "token", None) != self.token:
            _last.token = _last.reader = None
            _last.reader, _last.token = self.opener(), self.token
        return _last.reader
