"""An opened input whose pairs of features fall into cells, as `discover` needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdask.analysis.facts import are_counts
from dpdask.analysis.keys import alleles_key
from dpdask.analysis.opened import lacks_positions
from dpdask.analysis.pairs.candidates import candidate_pairs
from dpdask.analysis.pairs.opened import PairInput
from dpdask.compute.checkpoints import Checkpoints
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.io.data.counts import as_counts, warn_of_other_values
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.region import MAX_POSITION
from dpdask.scan.pairs.cell_scan import CellScan
from dpdask.scan.pairs.cells import PairCells, WindowCells
from dpdask.scan.pairs.options import PairOptions
from dpdask.scan.pairs.rule import Pairs


def cells_of(dataset: Dataset, options: PairOptions, window: int) -> PairCells | WindowCells:
    """Pairs of windows if the features have positions, and otherwise single pairs."""
    if dataset.places(np.zeros(1, np.int64)) is not None:
        pairs = candidate_pairs(dataset, options, placed=True)
        return WindowCells(pairs, min(window, MAX_POSITION + 1))
    if window != DiscoverOptions.window:
        raise lacks_positions(dataset, "window")
    return PairCells(candidate_pairs(dataset, options))


@dataclass(frozen=True, kw_only=True)
class CellInput(PairInput):
    """What `discover` runs on."""

    states_sites = True

    question: DiscoverOptions
    cells: PairCells | WindowCells

    @cached_property
    def pairs(self) -> Pairs:
        return self.cells.pairs

    @property
    def uses_positions(self) -> bool:
        return isinstance(self.cells, WindowCells)

    @cached_property
    def later_keys(self) -> tuple[str, ...]:
        return (alleles_key(self.dataset),)

    @property
    def reads_counts(self) -> bool:
        """Whether the values are taken for counts of alleles."""
        return are_counts(self.dataset, self.request)

    @property
    def scanned(self) -> Dataset:
        return as_counts(self.dataset, self.question.ploidy) if self.reads_counts else self.dataset

    def warn_of_other_values(self) -> None:
        """Warn the custodian if values are to be read as counts, but are none."""
        if self.reads_counts:
            warn_of_other_values(self.dataset, self.question.ploidy)

    def statistics(self, checkpoints: Checkpoints) -> CellScan:
        return CellScan(self.scan(checkpoints), self.cells)
