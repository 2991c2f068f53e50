"""Results as Markdown tables, ready for the docs."""

import numpy as np

from dpdask.study.pairs.results import binomial_interval


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def percent(count: int, runs: int) -> str:
    """With its 95% interval."""
    low, high = binomial_interval(np.array(count), runs)
    return f"{100 * count / runs:.1f} ({100 * low:.1f}–{100 * high:.1f})"
