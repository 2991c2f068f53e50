"""One private analysis, from its input to its release. It draws no noise itself."""

import logging
import os
from dataclasses import dataclass
from functools import cached_property, partial

from dpdask.analysis.discovery import reads_counts, sites_of
from dpdask.analysis.identity import ledger_key
from dpdask.analysis.public import assumed_public, stated_subject
from dpdask.analysis.requests import DiscoverRequest, LocateRequest, PrivateRequest
from dpdask.analysis.subject import Subject
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.inference.options import DiscoverOptions, LocateOptions, RelevanceOptions
from dpdask.inference.release import PublicFacts, release_discovery, release_location, release_test
from dpdask.io.genotypes import Genotypes
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.privacy.ledger import LedgerFile
from dpdask.privacy.noise import noise_for
from dpdask.releases.reading import AnyRelease, read_release
from dpdask.scan.cell_scan import CellScan

log = logging.getLogger("dpdask")


@dataclass(frozen=True)
class Analysis:
    request: PrivateRequest

    def __post_init__(self) -> None:
        request = self.request
        request.check_bound(request.build().bound)
        if request.ledger is not None and request.seed is not None:
            raise DpdaskError("a seeded run is not private, so it is refused under a ledger")
        if request.ledger is not None and not isinstance(request.kernel, str):
            raise DpdaskError("a ledger cannot tell two custom kernels apart, so it takes neither")

    @cached_property
    def question(self) -> RelevanceOptions | LocateOptions | DiscoverOptions:
        if isinstance(self.request, DiscoverRequest):
            return self.request.only(DiscoverOptions)
        if isinstance(self.request, LocateRequest):
            return self.request.only(LocateOptions)
        return self.request.only(RelevanceOptions)

    @cached_property
    def ledger_key(self) -> str:
        return ledger_key(self.request, self.question)

    def open(self, job: Job, inputs: Inputs) -> Subject:
        dataset = inputs.open(self.request.data, self.request.only(InputOptions))
        return Subject(self.request, dataset, job)

    def perform(self, job: Job, inputs: Inputs, name: str = "") -> AnyRelease:
        """Under a ledger, nothing is returned until it and its charge are committed."""
        if self.request.ledger is None:
            return self._release(self.open(job, inputs), name)
        ledger, cost = LedgerFile(self.request.ledger), self.question.cost
        ledger.check_affordable(cost, self.ledger_key)
        subject = self.open(job, inputs)
        ledger.check_affordable(cost, self.ledger_key, subject.digest)
        label = name or os.path.basename(subject.dataset.label)
        if text := ledger.stored(self.ledger_key, subject.digest):
            log.info("%s: a repeat, so its stored release is used at no cost", label)
        else:
            drawn = self._release(subject, name).to_json()
            text = ledger.commit(cost, label, self.ledger_key, subject.digest, drawn)
        return read_release(text, str(ledger.path))

    def _release(self, subject: Subject, name: str) -> AnyRelease:
        request, question, dataset = self.request, self.question, subject.dataset
        question.check_size(dataset.n_samples, request.build().order, subject.pairs.count)
        self._warn_if_out_of_reach(subject)
        noise = noise_for(request.seed)
        scan = subject.scan([question.stated(), request.seed], name)
        stated = question.stated() | stated_subject(request)
        facts = PublicFacts(
            dataset.n_features, scan.names, stated, assumed_public(dataset, request)
        )
        release: AnyRelease
        if isinstance(request, DiscoverRequest) and subject.cells:
            cells, counts = CellScan(scan, subject.cells), reads_counts(request, dataset)
            sites = partial(sites_of, dataset)
            release = release_discovery(cells, request, facts, noise, genotypes=counts, sites=sites)
        elif isinstance(request, LocateRequest):
            release = release_location(scan, request, facts, noise)
        else:
            assert isinstance(request, RelevanceOptions)
            release = release_test(scan, request, facts, noise)
        scan.checkpoints.discard()
        return release

    def _warn_if_out_of_reach(self, subject: Subject) -> None:
        matrix, threshold = subject.dataset.matrix, self.question.threshold
        on_tau = self.request.kernel == "kendall" and getattr(self.request, "measure", "") != "r2"
        if isinstance(matrix, Genotypes) and on_tau:
            ploidy = getattr(self.request, "ploidy", matrix.max_count)
            if threshold >= (reach := ploidy / (ploidy + 1)):
                warn(
                    f"the threshold {threshold:g} is out of reach: on counts 0 to {ploidy}, ties "
                    f"keep |tau| under {reach:.3f}, even in perfect LD"
                )
