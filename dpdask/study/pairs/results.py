"""What a study found, and its CSV."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from dpdask.exact import Array, Floats
from dpdask.support.display import Passage, Shown, Table, cell, pandas

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Curve:
    """All runs of one method at one ρ on one design. A run rejects each Δ under its bound."""

    design: str
    n: int
    d: int
    method: str
    rho: float
    alpha: float
    true_maximum: float
    lower_bounds: Floats
    gap_found: float  # the share of runs

    def rejections(self, thresholds: Floats) -> Array:
        return (self.lower_bounds > thresholds[:, None]).sum(axis=1)

    def rates(self, thresholds: Floats) -> tuple[Floats, Floats, Floats]:
        """The rejection rate at each threshold, and the ends of its 95% interval."""
        count, runs = self.rejections(thresholds), len(self.lower_bounds)
        return count / runs, *binomial_interval(count, runs)


def binomial_interval(count: Array, runs: int, miss: float = 0.05) -> tuple[Floats, Floats]:
    """Clopper and Pearson's exact interval."""
    low = np.where(count > 0, scipy.special.betaincinv(count, runs - count + 1, miss / 2), 0.0)
    return low, np.where(
        count < runs, scipy.special.betaincinv(count + 1, runs - count, 1 - miss / 2), 1.0
    )


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Shown):
    """The curves of a study, at the thresholds that were asked for."""

    _curves: Sequence[Curve]
    _thresholds: Floats

    def to_csv(self) -> str:
        """A row for each curve and threshold."""
        rows = _rows(self._curves, self._thresholds)
        writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        whole = dict.fromkeys(("n", "d", "runs", "format_version"), int)
        types = defaultdict(lambda: float, whole, design=str, method=str)
        return pandas().read_csv(io.StringIO(self.to_csv()), dtype=types)

    def _blocks(self) -> Iterable[Passage]:
        heading = ("design", "n", "d", "method", "ρ", "gap found", "median lower bound", "level")
        rows = [
            (
                *map(cell, (curve.design, curve.n, curve.d, curve.method, curve.rho)),
                f"{curve.gap_found:.0%}" if curve.method == "gap" else "",
                f"{np.median(curve.lower_bounds):.3f}",
                f"{np.mean(curve.lower_bounds > curve.true_maximum):.3f}",
            )
            for curve in self._curves
        ]
        return [Table(rows, heading)]


def _rows(curves: Sequence[Curve], thresholds: Floats) -> list[dict[str, object]]:
    return [
        {
            "design": curve.design,
            "n": curve.n,
            "d": curve.d,
            "method": curve.method,
            "rho": f"{curve.rho:g}",
            "threshold": f"{threshold:g}",
            "runs": len(curve.lower_bounds),
            "rejection_rate": f"{rate:.6g}",
            "rate_low": f"{low:.4f}",
            "rate_high": f"{high:.4f}",
            "median_lower_bound": f"{np.median(curve.lower_bounds):.4f}",
            "gap_found": f"{curve.gap_found:.4g}",
            "alpha": f"{curve.alpha:g}",
            "true_maximum": f"{curve.true_maximum:g}",
            "format_version": FORMAT_VERSION,
        }
        for curve in curves
        for threshold, rate, low, high in zip(thresholds, *curve.rates(thresholds), strict=True)
    ]
