"""The exact z of an association scan, cut down to what a custodian can look at. It is private."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.exact import TRAIT_UNIT, Floats, Ints
from dpdask.scan.traits.scan import TraitScan

Z_STEP = 0.01  # the width of a bin of `TraitOverview.counts`
_COMMON_VARIANCE = 25  # the V of about 20 carriers against a measurement
_MEDIAN_Z = 0.6744897501960817  # of the absolute value of a standard normal
_STRETCHES, _POINT_STEP = 1000, 0.05  # about what a plot can tell apart, along the genome and in z


class TraitPairs(NamedTuple):
    """Some pairs of a feature and a trait, with their exact statistics."""

    features: Ints
    traits: Ints
    tau: Floats
    z: Floats  # T/√V

    def at(self, index: Ints) -> "TraitPairs":
        """Only the pairs at these indices, in that order."""
        return TraitPairs(self.features[index], self.traits[index], self.tau[index], self.z[index])


class TraitOverview(NamedTuple):
    """What the custodian sees of a scan.

    Pairs with V = 0, such as those of a constant feature, have no z and are in none of these.
    """

    top: TraitPairs  # by falling |z|, and then in input order
    # For a Manhattan plot, by trait and feature: of the pairs that it would draw on one spot, the
    # strongest. A spot is a thousandth of the features and 0.05 in |z|.
    points: TraitPairs
    # For a QQ plot, traits × bins: the pairs whose |z| is from bin·Z_STEP to the next. Rare
    # variants are left out, because their z is far from normal even by chance.
    counts: Ints


def overview(scan: TraitScan, top: int) -> TraitOverview:
    """Scan, and keep the top pairs and what the plots need.

    It takes one read, and is the same however that is cut into tasks.
    """
    assert scan.dataset.traits is not None
    thinning = _Thinning(top, scan.n_samples, scan.dataset.n_features)
    nothing = np.empty((len(scan.dataset.traits.names), 0), np.int64)
    parts = [thinning(nothing[0], nothing[0], nothing, nothing)]
    for part in scan.reduced(thinning):
        parts.append(part)
        if sum(len(each.points.z) + len(each.top.z) for each in parts[1:]) > len(parts[0].points.z):
            parts = [thinning.merge(parts)]
    return thinning.merge(parts)


def inflation(counts: Ints) -> float | None:
    """Genomic control's λ: the median z² over that of chance. `counts` is by bin of |z|."""
    below, edges = np.append(0, np.cumsum(counts)), Z_STEP * np.arange(len(counts) + 1)
    return float(np.interp(below[-1] / 2, below, edges) / _MEDIAN_Z) ** 2 if below[-1] else None


@dataclass(frozen=True)
class _Thinning:
    """The reduction that gives an `TraitOverview`."""

    top: int
    n_samples: int
    n_features: int

    def __call__(
        self, features: Ints, windows: Ints, statistic: Ints, variance: Ints
    ) -> TraitOverview:
        traits, at = np.nonzero(variance)
        values = statistic[traits, at] / TRAIT_UNIT
        z = values / np.sqrt(variance[traits, at] / TRAIT_UNIT)
        pairs = TraitPairs(features[at], traits, values / self.n_samples, z)
        bins = (np.abs(z) / Z_STEP).astype(np.int64)
        width = int(bins.max(initial=0)) + 1
        common = variance[traits, at] >= min(_COMMON_VARIANCE, self.n_samples / 20) * TRAIT_UNIT
        counts = np.bincount((traits * width + bins)[common], minlength=len(variance) * width)
        return TraitOverview(self._top(pairs), self._points(pairs), counts.reshape(-1, width))

    def merge(self, parts: list[TraitOverview]) -> TraitOverview:
        width = max(part.counts.shape[1] for part in parts)
        counts = np.zeros((len(parts[0].counts), width), np.int64)
        for part in parts:
            counts[:, : part.counts.shape[1]] += part.counts
        tops, points = _joined([p.top for p in parts]), _joined([p.points for p in parts])
        return TraitOverview(self._top(tops), self._points(points), counts)

    def _top(self, pairs: TraitPairs) -> TraitPairs:
        if len(sizes := np.abs(pairs.z)) > self.top > 0:
            pairs = pairs.at(np.flatnonzero(sizes >= np.partition(sizes, -self.top)[-self.top]))
        return pairs.at(np.lexsort((pairs.traits, pairs.features, -np.abs(pairs.z)))[: self.top])

    def _points(self, pairs: TraitPairs) -> TraitPairs:
        sizes = np.abs(pairs.z)
        heights = (sizes / _POINT_STEP).astype(np.int64)
        stretches = pairs.traits * _STRETCHES + pairs.features * _STRETCHES // self.n_features
        spots, spot = np.unique(stretches << 32 | heights, return_inverse=True)
        greatest = np.zeros(len(spots))
        np.maximum.at(greatest, spot, sizes)
        best = np.flatnonzero(sizes == greatest[spot])
        best = best[np.lexsort((pairs.features[best], pairs.traits[best]))]
        return pairs.at(best[np.sort(np.unique(spot[best], return_index=True)[1])])


def _joined(parts: list[TraitPairs]) -> TraitPairs:
    return TraitPairs(*map(np.concatenate, zip(*parts, strict=True)))
