"""What a forecast found, as text and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dpdask.support.display import Passage, Shown, Table, data_frame

FORMAT_VERSION = 1
STRENGTH_NAMES = {"r2": "r²", "effect": "effect", "odds_ratio": "odds ratio", "auc": "AUC"}
_FEWEST_LISTINGS = 0.01  # of the runs. A pair that is listed less often shows no bound.


class PairChances(NamedTuple):
    """What becomes of one sort of pair."""

    chosen: float  # the share of runs that list it
    found: float  # the share in which it also passes
    median_lower_bound: float | None  # over the runs that list it


class LocusChances(NamedTuple):
    """What becomes of one sort of variant."""

    chosen: float  # the share of runs that list it
    found: float  # the share in which it also passes
    median_z: float  # as if every run listed it
    open_found: float  # by a scan without privacy, at the same significance
    open_median_z: float


class ListedChances(NamedTuple):
    """What becomes of one sort of listed variant."""

    found: float  # the share of runs in which it is significant
    estimated: float  # the share in which it has an effect
    standard_error: float | None  # the median of those, if they are most of the runs
    open_found: float  # without privacy, at the same significance
    open_standard_error: float


Chances = PairChances | LocusChances | ListedChances


class Scenario(NamedTuple):
    """One cohort and one call of a command, with what becomes of each sort of signal."""

    title: str
    notes: tuple[str, ...]
    columns: Mapping[str, Any]  # the same facts, for the CSV
    chances: Mapping[tuple[float, float], Chances]  # by frequency and strength


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Shown):
    """The chance that a command finds a signal, by its frequency and strength."""

    scenarios: Sequence[Scenario]
    strength: str  # a key of `STRENGTH_NAMES`
    legend: Sequence[str]  # the lines above the tables
    rows: str = "frequency"  # or a set's "carriers", or the number of "scores"

    def to_csv(self) -> str:
        """A row for each scenario, allele frequency and strength."""
        rows = self._rows()
        writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        rows = self._rows()
        values = ([float("nan") if v is None else v for v in row.values()] for row in rows)
        return data_frame(values, list(rows[0]))

    def row_text(self, value: float) -> str:
        """A frequency, or the count that stands in for it."""
        return percent(value) if self.rows == "frequency" else f"{value:,}"

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                **scenario.columns,
                self.rows: frequency,
                self.strength: strength,
                **{name: v and round(v, 4) for name, v in chances._asdict().items()},
                "format_version": FORMAT_VERSION,
            }
            for scenario in self.scenarios
            for (frequency, strength), chances in scenario.chances.items()
        ]

    def _blocks(self) -> Iterable[Passage]:
        yield from self.legend
        for scenario in self.scenarios:
            yield from ("", scenario.title, *scenario.notes)
            yield self._table(scenario)

    def _table(self, scenario: Scenario) -> Table:
        frequencies, strengths = axes_of(scenario)
        heading = (f"{STRENGTH_NAMES[self.strength]} {strength:g}" for strength in strengths)
        rows = [
            (
                self.row_text(frequency),
                *(_cell(scenario.chances[frequency, each]) for each in strengths),
            )
            for frequency in frequencies
        ]
        return Table(rows, (self.rows, *heading))


def axes_of(scenario: Scenario) -> Iterator[list[float]]:
    """Its frequencies, and its strengths."""
    return (sorted(set(values)) for values in zip(*scenario.chances, strict=True))


def percent(frequency: float) -> str:
    return f"{100 * frequency:g}%"


def shown_bound(chances: PairChances) -> float | None:
    """The median bound, unless the pair is hardly ever listed."""
    return chances.median_lower_bound if chances.chosen >= _FEWEST_LISTINGS else None


def _cell(chances: Chances) -> str:
    found = f"{chances.found:4.0%}"
    if isinstance(chances, PairChances):
        return found if (bound := shown_bound(chances)) is None else f"{found} ({bound:.2f})"
    error = chances.standard_error if isinstance(chances, ListedChances) else None
    return f"{found} ({chances.open_found:.0%})" + (f" ±{error:.3f}" if error else "")
