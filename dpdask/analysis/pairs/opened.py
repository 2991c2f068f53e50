"""An opened input whose candidates are pairs of features."""

from functools import cached_property

from dpdask.analysis.opened import OpenedInput
from dpdask.analysis.pairs.candidates import candidate_pairs
from dpdask.analysis.pairs.requests import PairRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.errors import warn
from dpdask.exact import Ints
from dpdask.inference.pairs.question import PairQuestion
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes
from dpdask.scan.pairs.keys import pair_of
from dpdask.scan.pairs.rule import Pairs
from dpdask.scan.pairs.scan import PairScan


class PairInput(OpenedInput[PairRequest]):
    """What `test`, `locate` and `inspect` run on."""

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs that the options allow."""
        return candidate_pairs(self.dataset, self.request)

    @property
    def n_candidates(self) -> int:
        return self.pairs.count

    @property
    def uses_positions(self) -> bool:
        return bool(self.request.by_position)

    @property
    def scanned(self) -> Dataset:
        """The values as the kernel gets them."""
        return self.dataset

    def features(self, keys: Ints) -> Ints:
        return pair_of(keys, self.dataset.n_features)

    def statistics(self, checkpoints: Checkpoints) -> object:
        return self.scan(checkpoints)

    def check_size(self, question: PairQuestion) -> None:
        """Refuse too few people, or a number of pairs that the question cannot take."""
        question.check_size(
            self.dataset.n_samples, self.request.make_kernel().order, self.pairs.count
        )

    def warn_if_out_of_reach(self, threshold: float, ploidy: int | None = None) -> None:
        """Warn of a threshold on tau that genotypes cannot pass."""
        matrix = self.dataset.matrix
        if isinstance(matrix, Genotypes) and self.request.kernel == "kendall":
            ploidy = ploidy or matrix.max_count
            if threshold >= (reach := ploidy / (ploidy + 1)):
                warn(
                    f"the threshold {threshold:g} is out of reach: on counts 0 to {ploidy}, ties "
                    f"keep |tau| under {reach:.3f}, even in perfect LD"
                )

    def scan(self, checkpoints: Checkpoints) -> PairScan:
        """The exact statistics of the pairs."""
        dataset = self.scanned
        return PairScan(
            dataset,
            self.request.make_kernel(dataset.matrix.max_count),
            self.pairs,
            self.job,
            exhaustive=self.request.exhaustive,
            tile_bytes=self.job.tile_bytes,
            checkpoints=checkpoints,
            digests=self.wanted_digests(checkpoints) if dataset is self.dataset else None,
        )
