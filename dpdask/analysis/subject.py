"""An opened input with its candidate pairs: what every analysis scans."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from dpdask.analysis.candidates import candidate_pairs
from dpdask.analysis.discovery import cells_of, reads_counts
from dpdask.analysis.identity import checkpoint_key, first_loci, with_loci
from dpdask.analysis.requests import DiscoverRequest, PairRequest
from dpdask.compute.checkpoints import CheckpointFolder, Checkpoints
from dpdask.compute.job import Job
from dpdask.io.data.counts import as_counts
from dpdask.io.data.dataset import Dataset, FeatureNames
from dpdask.scan.cells import PairCells, WindowCells
from dpdask.scan.feature_cache import Digests
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs


@dataclass(frozen=True)
class Subject:
    request: PairRequest
    dataset: Dataset
    job: Job
    _digests: Digests = field(default_factory=Digests)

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

    def digest_with(self, feature_names: FeatureNames | None = None) -> str:
        """A hash of the values and names, or of other names. It reads unless a scan has."""
        dataset = replace(self.dataset, listed=feature_names) if feature_names else self.dataset
        if self._digests.found is None:
            self._digests.found = list(self.dataset.piece_digests(self.job))
        return dataset.digest_from(self._digests.found)

    @cached_property
    def digest(self) -> str:
        """A hash of the data, and of the positions too if they decide which pairs count."""
        if self.uses_positions and (places := self.dataset.places()):
            return with_loci(self.digest_with(), first_loci(places))
        return self.digest_with()

    def scan(self, purpose: object, name: str = "") -> PairScan:
        """Checkpoints are kept under `name`, and resumed for the same `purpose` alone."""
        url, checkpoints = self.job.checkpoint_folder(name), Checkpoints()
        if url and isinstance(self.request.kernel, str):  # a function has no fingerprint
            options = checkpoint_key(self.request, purpose)
            checkpoints = Checkpoints(
                CheckpointFolder(url, options=options, data=lambda: self.digest)
            )
        dataset, request = self.dataset, self.request
        if isinstance(request, DiscoverRequest) and reads_counts(request, dataset):
            dataset = as_counts(dataset, request.ploidy)
        hashed = url or getattr(request, "ledger", None) is not None
        return PairScan(
            dataset,
            request.build(dataset.matrix.max_count),
            self.pairs,
            self.job,
            exhaustive=self.request.exhaustive,
            tile_bytes=self.job.tile_bytes,
            checkpoints=checkpoints,
            digests=self._digests if hashed and dataset is self.dataset else None,
        )
