"""An opened input with its candidate pairs: what every analysis scans."""

from dataclasses import dataclass
from functools import cached_property

from dpdask.analysis.candidates import candidate_pairs
from dpdask.analysis.discovery import cells_of, reads_counts
from dpdask.analysis.identity import checkpoint_key, with_loci
from dpdask.analysis.requests import DiscoverRequest, PairRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.io.counts import as_counts
from dpdask.io.dataset import Dataset
from dpdask.io.region import contig_key
from dpdask.scan.cells import PairCells, WindowCells
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs


@dataclass(frozen=True)
class Subject:
    request: PairRequest
    dataset: Dataset
    job: Job

    @cached_property
    def pairs(self) -> Pairs:
        return self.cells.pairs if self.cells else candidate_pairs(self.dataset, self.request)

    @cached_property
    def cells(self) -> PairCells | WindowCells | None:
        """Only `discover` has any."""
        request = self.request
        return cells_of(request, self.dataset) if isinstance(request, DiscoverRequest) else None

    @property
    def uses_positions(self) -> bool:
        return bool(self.request.by_position) or isinstance(self.cells, WindowCells)

    @cached_property
    def values_digest(self) -> str:
        return self.dataset.digest(self.job)

    @cached_property
    def digest(self) -> str:
        """A hash of the data, and of the positions too if they decide which pairs count."""
        if self.uses_positions and (places := self.dataset.places()):
            loci = places.loci(sorted(set(map(contig_key, places.contigs))))
            return with_loci(self.values_digest, loci)
        return self.values_digest

    def scan(self, purpose: object, name: str = "") -> PairScan:
        """Checkpoints are kept under `name`, and resumed for the same `purpose` alone."""
        url, checkpoints = self.job.checkpoint_folder(name), Checkpoints()
        if url and isinstance(self.request.kernel, str):  # a function has no fingerprint
            options = checkpoint_key(self.request, purpose)
            checkpoints = Checkpoints(url, data=self.digest, options=options)
        dataset, request = self.dataset, self.request
        if isinstance(request, DiscoverRequest) and reads_counts(request, dataset):
            dataset = as_counts(dataset, request.ploidy)
        return PairScan(
            dataset,
            request.build(dataset.matrix.max_count),
            self.pairs,
            self.job,
            exhaustive=self.request.exhaustive,
            tile_bytes=self.job.tile_bytes,
            checkpoints=checkpoints,
        )
