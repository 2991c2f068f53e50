"""An opened input with its candidate pairs: what every analysis scans."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from dpdask.analysis.candidates import candidate_pairs
from dpdask.analysis.identity import checkpoint_key
from dpdask.analysis.requests import PairRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.io.dataset import Dataset
from dpdask.io.region import contig_key
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs


@dataclass(frozen=True)
class Subject:
    request: PairRequest
    dataset: Dataset
    job: Job

    @cached_property
    def pairs(self) -> Pairs:
        return candidate_pairs(self.dataset, self.request)

    @cached_property
    def digest(self) -> str:
        """A hash of the data, and of the positions too if they decide which pairs count."""
        digest = self.dataset.digest(self.job)
        if self.request.by_position and (places := self.dataset.places()):
            loci = places.loci(sorted(set(map(contig_key, places.contigs)))).astype("<i8")
            return hashlib.sha256(digest.encode() + loci.tobytes()).hexdigest()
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
