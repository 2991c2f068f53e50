"""An opened input with its candidate pairs: what every analysis scans."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdask.analysis.identity import checkpoint_key
from dpdask.analysis.requests import PairRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError
from dpdask.io.dataset import Dataset
from dpdask.io.region import MAX_POSITION
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs


@dataclass(frozen=True)
class Subject:
    request: PairRequest
    dataset: Dataset
    job: Job

    @cached_property
    def pairs(self) -> Pairs:
        dataset = self.dataset
        if dataset.n_features < 2:
            raise DpdaskError(
                f"{dataset.label}: fewer than two features are selected, so there is no pair"
            )
        distance = self.request.min_distance_bp
        places = dataset.loci() if distance else np.arange(dataset.n_features)
        if places is None:
            raise DpdaskError(f"{dataset.label}: --min-distance-bp needs variants with positions")
        distance = distance or self.request.min_distance or 1
        pairs = Pairs(places, min(distance, MAX_POSITION + 1))
        if not pairs.count:
            raise DpdaskError(f"{dataset.label}: no two features are a distance {distance:,} apart")
        return pairs

    @cached_property
    def digest(self) -> str:
        """A hash of the data, and of the positions too if they decide which pairs count."""
        digest = self.dataset.digest(self.job)
        if self.request.min_distance_bp:
            places = self.pairs.places.astype("<i8")
            return hashlib.sha256(digest.encode() + places.tobytes()).hexdigest()
        return digest

    def scan(self, purpose: object, name: str = "") -> PairScan:
        """Checkpoints are kept under `name`, and resumed for the same `purpose` alone."""
        url, checkpoints = self.job.checkpoint_folder(name), Checkpoints()
        if url and isinstance(self.request.kernel, str):  # a function has no fingerprint
            options = checkpoint_key(self.request, purpose)
            checkpoints = Checkpoints(url, data=self.digest, options=options)
        return PairScan(
            self.dataset,
            self.request.build(self.dataset.matrix.max_count),
            self.pairs,
            self.job,
            exhaustive=self.request.exhaustive,
            tile_bytes=self.job.tile_bytes,
            checkpoints=checkpoints,
        )
