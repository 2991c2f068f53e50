"""Word of each function that is compiled, for those who would hear it without loading numba."""

import contextlib
from collections.abc import Callable, Iterator

# It is told whether there is a cache to keep the code in.
Listener = Callable[[bool], None]

_listeners: list[Listener] = []


@contextlib.contextmanager
def on_compiling(listener: Listener) -> Iterator[None]:
    """Call `listener` before each function that this process compiles."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce_compiling(has_cache: bool) -> None:
    """Tell the listeners that a function is about to be compiled."""
    for listener in _listeners:
        listener(has_cache)
