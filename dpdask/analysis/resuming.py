"""Checkpoints that wait for the data's hash, which the scan's first read brings along."""

from collections.abc import Callable, Sequence

from dpdask.compute.checkpoints import Checkpoints
from dpdask.exact import Array
from dpdask.support import files


def checkpoints_at(url: str, options: str, digest: Callable[[], str]) -> Checkpoints:
    """Old ones must be checked against the data before anything is read from them."""

    def claim() -> Checkpoints:
        return Checkpoints(url, data=digest(), options=options)

    return claim() if files.exists(f"{url}/manifest.json") else _Deferred(claim)


class _Deferred(Checkpoints):
    """What is remembered before the first pass is saved together with that pass."""

    def __init__(self, claim: Callable[[], Checkpoints]) -> None:
        super().__init__()
        self._claim_them = claim
        self._claimed: Checkpoints | None = None
        self._waiting: dict[str, Array] = {}

    def load(self, name: str) -> list[Array] | None:
        return self._claimed.load(name) if self._claimed else None

    def save(self, name: str, arrays: Sequence[Array], *, now: bool = True) -> None:
        if not self._claimed:
            self._claimed = self._claim_them()
            for waiting, array in self._waiting.items():
                self._claimed.save(waiting, [array])
        self._claimed.save(name, arrays, now=now)

    def remember(self, name: str, compute: Callable[[], Array]) -> Array:
        if self._claimed:
            return self._claimed.remember(name, compute)
        self._waiting[name] = compute()
        return self._waiting[name]

    def discard(self) -> None:
        if self._claimed:
            self._claimed.discard()
