"""A `PairRule` applied to one tile, in compiled loops."""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import EXCLUDED
from dpdask.scan.pairs.rule import Extent, PairRule
from dpdask.support.compiled import compiled_in_place, inlined

# What is known of a row: its partners lie between two places, and from some column on.
_FEATURE, _PLACE, _LOW, _HIGH, _FIRST = range(5)

Limits = tuple[int, int, int]  # a rule's nearest, farthest and apart


class Side(NamedTuple):
    """The features that give a tile its rows, or its columns, and their places."""

    features: Ints
    places: Ints

    def only(self, chosen: Array) -> "Side":
        """The features that a mask picks."""
        return Side(self.features[chosen], self.places[chosen])

    def extents(self, edges: Ints) -> Extent:
        """The extent of the features between each two edges."""
        starts, ends = edges[:-1], (np.minimum.reduceat, np.maximum.reduceat)
        return Extent(*(end(of, starts) for of in (self.places, self.features) for end in ends))


class Candidates:
    """Tells which of a tile's pairs a rule allows.

    If a block meets itself, a pair counts only where its row comes before its column.
    """

    def __init__(self, rule: PairRule, rows: Side, columns: Side, is_within: bool) -> None:
        self.rows, self.columns, self.is_within = rows, columns, is_within
        self._rule = rule
        self._limits = int(rule.nearest), int(rule.farthest), int(rule.apart)
        self._known = np.empty((len(rows.features), 5), np.int64)
        self._known[:, _FEATURE], self._known[:, _PLACE] = rows
        self._known[:, _LOW], self._known[:, _HIGH] = (
            rule.partner_places(rows.places)
            if rule.between
            else (columns.places.min(), columns.places.max())
        )
        self._known[:, _FIRST] = np.arange(1, len(rows.features) + 1) if is_within else 0
        self._columns = np.array(columns, np.int64)

    def possible(self, row_edges: Ints, column_edges: Ints) -> Array:
        """For each strip of rows and strip of columns: False only if they hold no candidate."""
        rows = Extent(*(end[:, None] for end in self.rows.extents(row_edges)))
        return self._rule.may_allow(rows, self.columns.extents(column_edges))

    def count(self, rows: slice, columns: slice) -> int:
        """How many candidates a cut holds."""
        return _count(self._known[rows], self._columns, columns.start, columns.stop, self._limits)

    def total(self) -> int:
        """How many candidates the whole tile holds."""
        return self.count(slice(None), slice(0, len(self.columns.features)))

    def mask(self, scores: Ints, rows: Ints, columns: slice) -> None:
        """Among some rows' scores, set those of pairs that are no candidates to EXCLUDED."""
        _mask(self._known, rows, self._columns, columns.start, self._limits, scores)


@inlined
def _allows(row: Ints, column: int, feature: int, place: int, limits: Limits) -> bool:
    nearest, farthest, apart = limits
    distance = abs(row[_PLACE] - place)
    allowed = (nearest <= distance) & (distance <= farthest) & (row[_FIRST] <= column)
    allowed &= (row[_LOW] <= place) & (place <= row[_HIGH])
    return allowed & (abs(row[_FEATURE] - feature) >= apart)


@inlined
def _ends(values: Ints) -> tuple[int, int]:
    least = most = values[0]
    for at in range(len(values)):
        least, most = min(least, values[at]), max(most, values[at])
    return least, most


@inlined
def _allows_all(
    row: Ints, start: int, features: tuple[int, int], places: tuple[int, int], limits: Limits
) -> bool:
    """Columns wholly to one side of a row are allowed if their ends are."""
    aside = (row[_FEATURE] < features[0]) | (row[_FEATURE] > features[1])
    aside &= (row[_PLACE] <= places[0]) | (row[_PLACE] >= places[1]) | (limits[0] <= 0)
    first = _allows(row, start, features[0], places[0], limits)
    return aside & first & _allows(row, start, features[1], places[1], limits)


@compiled_in_place
def _count(known: Ints, columns: Ints, start: int, stop: int, limits: Limits) -> int:
    features, places = columns[0, start:stop], columns[1, start:stop]
    feature_ends, place_ends = _ends(features), _ends(places)
    count = 0
    for i in range(len(known)):
        row = known[i]
        if _allows_all(row, start, feature_ends, place_ends, limits):
            count += len(features)
        else:
            for j in range(len(features)):
                count += _allows(row, start + j, features[j], places[j], limits)
    return count


@compiled_in_place
def _mask(known: Ints, rows: Ints, columns: Ints, start: int, limits: Limits, scores: Ints) -> None:
    stop = start + scores.shape[1]
    features, places = columns[0, start:stop], columns[1, start:stop]
    feature_ends, place_ends = _ends(features), _ends(places)
    for i in range(len(rows)):
        row, out = known[rows[i]], scores[i]
        if not _allows_all(row, start, feature_ends, place_ends, limits):
            for j in range(len(features)):
                allowed = _allows(row, start + j, features[j], places[j], limits)
                out[j] = out[j] if allowed else EXCLUDED
