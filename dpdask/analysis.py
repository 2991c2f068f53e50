"""One analysis from input to release. This wires the packages together and draws no noise."""

import hashlib
import json
import logging
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, TypeVar

import numpy as np

from dpdask.errors import DpdaskError, check_count, warn
from dpdask.inference.options import LocateOptions, Question, RelevanceOptions
from dpdask.inference.release import (
    Location,
    PublicFacts,
    Release,
    read_release,
    release_location,
    release_test,
)
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Genotypes, Sites
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.io.region import MAX_POSITION
from dpdask.kernels.choice import StatisticOptions
from dpdask.privacy.ledger import Ledger
from dpdask.privacy.noise import noise_for
from dpdask.scan.checkpoints import Checkpoints
from dpdask.scan.job import Job
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs

Options = TypeVar("Options")
log = logging.getLogger("dpdask")


def option_names(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)]


def take(kind: type[Options], options: dict[str, Any]) -> Options:
    """Build one group of options, and remove its names from `options`."""
    return kind(**{name: options.pop(name) for name in option_names(kind) if name in options})


def refuse_unknown(options: Mapping[str, Any]) -> None:
    for name in options:
        raise TypeError(f"unexpected keyword argument {name!r}")


@dataclass(frozen=True)
class Subject:
    """Which statistic, on which data."""

    data: Any
    inputs: InputOptions
    statistic: StatisticOptions
    exhaustive: bool

    @classmethod
    def take(cls, data: Any, options: dict[str, Any]) -> "Subject":
        if not isinstance(exhaustive := options.pop("exhaustive", False), bool):
            raise DpdaskError(f"exhaustive must be true or false, not {exhaustive!r}")
        return cls(data, take(InputOptions, options), take(StatisticOptions, options), exhaustive)

    def public_options(self) -> dict[str, Any]:
        """No path is among them: a list shows only as having been given."""
        return {
            "kernel": self.statistic.build().name,
            "bounds": self.statistic.bounds,
            "min_distance": self.statistic.min_distance,
            "min_distance_bp": self.statistic.min_distance_bp,
            **selection_options(self.inputs),
        }

    def pairs(self, dataset: Dataset) -> Pairs:
        if dataset.n_features < 2:
            raise DpdaskError(
                f"{dataset.label}: fewer than two features are selected, so there is no pair"
            )
        distance = self.statistic.min_distance_bp
        places = dataset.loci() if distance else np.arange(dataset.n_features)
        if places is None:
            raise DpdaskError(f"{dataset.label}: --min-distance-bp needs variants with positions")
        distance = distance or self.statistic.min_distance or 1
        pairs = Pairs(places, min(distance, MAX_POSITION + 1))
        if not pairs.count:
            raise DpdaskError(f"{dataset.label}: no two features are a distance {distance:,} apart")
        return pairs

    def scan(self, dataset: Dataset, pairs: Pairs, job: Job, checkpoints: Checkpoints) -> PairScan:
        return PairScan(
            dataset,
            self.statistic.build(dataset.matrix.max_count),
            pairs,
            job,
            exhaustive=self.exhaustive,
            tile_bytes=job.tile_bytes,
            checkpoints=checkpoints,
        )

    def digest(self, dataset: Dataset, job: Job) -> str:
        """A hash of the data, and of the positions too if they decide which pairs count."""
        digest = dataset.digest(job)
        if self.statistic.min_distance_bp:
            places = self.pairs(dataset).places.astype("<i8")
            return hashlib.sha256(digest.encode() + places.tobytes()).hexdigest()
        return digest

    def checkpoints(
        self, dataset: Dataset, job: Job, question: object, name: str = "", digest: str = ""
    ) -> Checkpoints:
        url = job.checkpoint_folder(name)
        if not url or not isinstance(self.statistic.kernel, str):  # a function has no fingerprint
            return Checkpoints()
        options = _fingerprint([self.public_options(), self.exhaustive, question])
        return Checkpoints(url, data=digest or self.digest(dataset, job), options=options)


@dataclass(frozen=True)
class Analysis:
    subject: Subject
    question: Question
    seed: int | None

    @classmethod
    def take(cls, data: Any, kind: type[Question], options: dict[str, Any]) -> "Analysis":
        question, subject = take(kind, options), Subject.take(data, options)
        question.check_bound(subject.statistic.build().bound)
        return cls(subject, question, checked_seed(options.pop("seed", None)))

    def public_options(self) -> dict[str, Any]:
        return {**asdict(self.question), **self.subject.public_options()}

    @property
    def ledger_key(self) -> str:
        """Only options that differ from their default count, so new options keep old keys."""
        defaults = {each.name: each.default for each in fields(self.question)}
        given = {
            name: value
            for name, value in self.public_options().items()
            if value != defaults.get(name) and (name in defaults or value not in (False, {}))
        }
        return _fingerprint([isinstance(self.question, LocateOptions), given])

    def check_chargeable(self) -> None:
        if self.seed is not None:
            raise DpdaskError("a seeded run is not private, so it is refused under a ledger")
        if not isinstance(self.subject.statistic.kernel, str):
            raise DpdaskError("a ledger cannot tell two custom kernels apart, so it takes neither")

    def perform(
        self, job: Job, inputs: Inputs, ledger: Ledger | None = None, name: str = ""
    ) -> Release | Location:
        """Under a ledger, nothing is returned until it and its charge are committed."""
        cost = self.question.cost
        if ledger:
            self.check_chargeable()
            ledger.check_affordable(cost, self.ledger_key)
        dataset = inputs.open(self.subject.data, self.subject.inputs)
        if not ledger:
            return self._release(dataset, job, name)

        digest = self.subject.digest(dataset, job)
        ledger.check_affordable(cost, self.ledger_key, digest)
        if text := ledger.stored(self.ledger_key, digest):
            log.info(
                "%s: a repeat, so its stored release is used at no cost", name or dataset.label
            )
        else:
            drawn = self._release(dataset, job, name, digest).to_json()
            label = name or os.path.basename(dataset.label)
            text = ledger.commit(cost, label, self.ledger_key, digest, drawn)
        return read_release(text, str(ledger.path))

    def _release(
        self, dataset: Dataset, job: Job, name: str, digest: str = ""
    ) -> Release | Location:
        subject, question = self.subject, self.question
        pairs = subject.pairs(dataset)
        question.check_size(dataset.n_samples, subject.statistic.build().order, pairs.count)
        self._warn_if_out_of_reach(dataset)
        identity = [asdict(question), self.seed]
        checkpoints = subject.checkpoints(dataset, job, identity, name, digest)
        scan = subject.scan(dataset, pairs, job, checkpoints)
        public = assumed_public(dataset, subject.inputs)
        facts = PublicFacts(dataset.n_features, scan.names, self.public_options(), public)
        noise = noise_for(self.seed)
        release: Release | Location
        if isinstance(question, LocateOptions):
            release = release_location(scan, question, facts, noise)
        else:
            assert isinstance(question, RelevanceOptions)
            release = release_test(scan, question, facts, noise)
        checkpoints.discard()
        return release

    def _warn_if_out_of_reach(self, dataset: Dataset) -> None:
        if isinstance(dataset.matrix, Genotypes) and self.subject.statistic.kernel == "kendall":
            ploidy, threshold = dataset.matrix.max_count, self.question.threshold
            if threshold >= (reach := ploidy / (ploidy + 1)):
                warn(
                    f"the threshold {threshold:g} is out of reach: on counts 0 to {ploidy}, ties "
                    f"keep |tau| under {reach:.3f}, even in perfect LD"
                )


def checked_seed(seed: object) -> int | None:
    if seed is None:
        return None
    checked = check_count("seed", seed, least=0)
    warn("a seed makes the noise predictable, so this result is NOT PRIVATE")
    return checked


def selection_options(inputs: InputOptions) -> dict[str, Any]:
    return {
        "region": inputs.region and str(inputs.region),
        "where": dict(inputs.where),
        "sample_list": inputs.samples is not None,
        "variant_list": inputs.variants is not None,
    }


def assumed_public(dataset: Dataset, inputs: InputOptions) -> tuple[str, ...]:
    facts = ["the number of people and their ids", "every option"]
    if inputs.variants is not None:
        facts.append("the variant list, which alone fixes the features")
    elif isinstance(dataset.labels, Sites):
        facts.append(
            "the input's list of variant sites and alleles; "
            "if they were called on this cohort, that list is not protected"
        )
    else:
        facts.append("the list of features and their names")
    if inputs.samples is not None:
        facts.append("the sample list")
    facts += [f"each person's label in the column {column!r}" for column in dataset.picked_by]
    return tuple(facts)


def _fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
