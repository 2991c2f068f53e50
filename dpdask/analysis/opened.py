"""An opened input: its data set, the hash of its values, and the checkpoints of a scan over it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

from dpdask.analysis import format1
from dpdask.analysis.keys import fingerprint
from dpdask.analysis.requests import DataRequest
from dpdask.compute.checkpoints import CheckpointFolder, Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset, FeatureNames
from dpdask.io.data.place_batches import PlaceBatches
from dpdask.scan.digests import Digests
from dpdask.support.chromosomes import HUMAN_AUTOSOMES
from dpdask.support.declared import flag_of

Request = TypeVar("Request", bound=DataRequest, covariant=True)


@dataclass(frozen=True)
class OpenedInput(ABC, Generic[Request]):
    """What an analysis runs on."""

    states_sites: ClassVar[bool] = False  # whether its release names contigs and positions
    saves_as_it_reads: ClassVar[bool] = False  # whether checkpoints come before the data's hash

    request: Request
    dataset: Dataset
    job: Job
    digests: Digests = field(default_factory=Digests)  # a scan's own read may fill them

    @property
    @abstractmethod
    def n_candidates(self) -> int:
        """How many statistics the analysis chooses among."""

    @abstractmethod
    def features(self, keys: Ints) -> Ints:
        """A row for each of some candidates, with the numbers of its features."""

    @abstractmethod
    def statistics(self, checkpoints: Checkpoints) -> object:
        """The exact statistics, as one of the protocols of `exact`."""

    @property
    def n_scanned(self) -> int:
        """How many of the features are scanned."""
        return self.dataset.n_features

    @property
    def uses_positions(self) -> bool:
        """Whether the result depends on where the variants lie."""
        return False

    def deciding_places(self) -> PlaceBatches | None:
        """Where the variants lie, if the result depends on that."""
        return PlaceBatches.of(self.dataset) if self.uses_positions else None

    @property
    def stated_keys(self) -> tuple[str, ...]:
        """Hashes of what a release says of its features, besides their names and places."""
        return ()

    @property
    def later_keys(self) -> tuple[str, ...]:
        """The same for what older releases did not say. Their entries stay repeats without it."""
        return ()

    def digest(self, feature_names: FeatureNames | None = None) -> str:
        """A hash of the values and their names, or other names. It reads unless a scan has."""
        dataset = replace(self.dataset, listed=feature_names) if feature_names else self.dataset
        if self.digests.found is None:
            self.digests.found = list(self.dataset.piece_digests(self.job))
        return dataset.digest_from(self.digests.found)

    def hash_ahead(self, checkpoints: Checkpoints) -> None:
        """Read for `digest` now, and save the progress. Only if it `saves_as_it_reads`."""
        raise NotImplementedError

    @cached_property
    def format1_digest(self) -> str:
        """The hash of the data in checkpoints with no outline, and in ledgers of format 1."""
        return format1.data_key(self.digest(), self.deciding_places())

    def checkpoints(self, purpose: object, name: str = "") -> Checkpoints:
        """The checkpoints kept under `name`. They are resumed for the same `purpose` alone."""
        if not (url := self.job.checkpoint_folder(name)) or not self.request.has_fingerprint:
            return Checkpoints()
        if strata := self.dataset.strata:  # by who is with whom, whatever the names
            purpose = [purpose, fingerprint(strata.group.tolist())]
        options = format1.checkpoint_key(self.request, purpose)
        outline = self._outline if self.saves_as_it_reads else None
        saved = Checkpoints(
            CheckpointFolder(
                url, options=options, data=lambda: self.format1_digest, outline=outline
            )
        )
        autosomes = self.dataset.autosomes
        return saved if autosomes == HUMAN_AUTOSOMES else saved.marked(f"{autosomes} autosomes")

    def wanted_digests(self, checkpoints: Checkpoints) -> Digests | None:
        """Where a scan should leave the hashes of what it reads, if anything will need them."""
        charged = getattr(self.request, "ledger", None) is not None
        names_checkpoints = checkpoints.folder and not self.saves_as_it_reads
        return self.digests if charged or names_checkpoints else None

    def _outline(self) -> str:
        """A hash of all that the data set holds but its features' values, so it reads none."""
        dataset = self.dataset
        no_values = [b""] * -(-dataset.n_features // dataset.digest_size)
        # The values are checked over all the input's people, so it matters which are selected.
        people = None if dataset.people is None else dataset.people.tolist()
        digest = fingerprint([dataset.digest_from(no_values), people, dataset.lists])
        return format1.data_key(digest, self.deciding_places())


def lacks_positions(dataset: Dataset, option: str) -> DpdaskError:
    """The error for an option that needs positions, on an input that has none."""
    wanted = "public positions, so list CHROM:POS:REF:ALT, not IDs"
    return DpdaskError(
        f"{dataset.origin}: {flag_of(option)} needs "
        + (wanted if dataset.listed else "variants with positions")
    )
