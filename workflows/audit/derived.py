"""Scores and sets on neighbouring files, in which one carrier adds a site or an allele.

The files go through the product's own readers. Nobody else's value may move at all, and whole
releases must stay under their ε.
"""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from dpdask.analysis.facts import gather_facts
from dpdask.analysis.kinds.lookup import LookUp, LookupRequest
from dpdask.analysis.run import Analysis
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskWarning
from dpdask.inference.traits.release import release_lookup
from dpdask.io.inputs import Inputs
from dpdask.privacy.noise import SeededNoise
from dpdask.privacy.traits import sensitivity
from dpdask.scan.traits import derived
from dpdask.support.packed import pack
from workflows.audit.end_to_end import Seen, observed_epsilon
from workflows.audit.sensitivities import COUNTS, climb
from workflows.scans import adjusted, remembering, trait_scan

BOUNDS = ("M in groups", "M in private strata")
USES = ("scores", "sets", "covariate_scores")
_N = 120
_TRAIT = np.arange(_N)
# Everyone's calls but the first person's. Those of high traits fail where nobody else varies.
_COMMON = np.array(["0/0", "0/1", "1/1", "./."])[np.random.default_rng(0).integers(4, size=_N - 1)]
_RARE = np.where(_TRAIT[1:] < _N // 2, "0/0", "./.")
_SHARED = ("1 100 rs1 A G", "0/1", _COMMON)
# The records of each pair of files: a site, the first person's call, and the others' calls.
NEIGHBOURS = {
    "a new site": ([_SHARED], [_SHARED, ("1 200 rs2 C T", "1/1", _RARE)]),
    "a new site, listed by REF": ([_SHARED], [_SHARED, ("1 300 rs3 G A", "1/1", _RARE)]),
    "a new ALT, unlisted": (
        [_SHARED],
        [("1 100 rs1 A C,G", "1/1", np.char.replace(_COMMON, "1", "2"))],
    ),
    "a new ALT, listed": ([_SHARED], [("1 100 rs1 A G,T", "2/2", _COMMON)]),
    "a deletion that respells the site": ([_SHARED], [("1 100 rs1 AT GT,A", "2/2", _COMMON)]),
}
_SCORE = """chr_name chr_position effect_allele other_allele effect_weight
1 100 A G 0.3
1 100 T A 2
1 200 T C 1
1 300 G A 1.5
"""
_SET = "GENE 1 100 1:100:A:G,1:100:A:T,1:200:C:T,1:300:A:G\n"


def counting_ref() -> Any:
    """A planted fault: each called person counts REF, as a list's entry for REF does."""

    def turned(alleles: Any) -> Iterator[Any]:
        counts = np.concatenate(list(alleles.pieces()))
        yield pack(np.where(counts < 0, counts, 2 - counts)), 0

    return mock.patch.object(derived, "_packed", turned)


@contextlib.contextmanager
def _opened(use: str, records: list[Any]) -> Iterator[tuple[Any, ...]]:
    """A look-up's statistics, question and public facts."""
    people = [f"p{at}" for at in range(_N)]
    rows = [["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *people]]
    rows += [[*site.split(), *"...", "GT", first, *others] for site, first, others in records]
    text = "##fileformat=VCFv4.2\n" + "".join("\t".join(row) + "\n" for row in rows)
    with tempfile.TemporaryDirectory() as folder, Job() as job, warnings.catch_warnings():
        warnings.simplefilter("ignore", DpdaskWarning)
        (vcf := Path(folder, "cohort.vcf")).write_text(text)
        (listed := Path(folder, "listed.txt")).write_text(_SET if use == "sets" else _SCORE)
        asked: dict[str, Any] = {use: listed} | ({} if use == "sets" else {"min_matched": 0})
        asked |= {"variants": ["1:100:A:G"]} if use == "covariate_scores" else {}
        traits = pd.DataFrame({"IID": people, "y": _TRAIT})
        request = LookupRequest(vcf, phenotypes=traits, trait="y", rho=1, delta=0.1, **asked)
        opened = (analysis := Analysis(LookUp(), request)).open(Inputs(job), job)
        facts = gather_facts(opened, analysis.stated_on(opened))
        yield opened.statistics(Checkpoints()), request.only(LookUp.question), facts


def others_moved(use: str, neighbours: str) -> int:
    """How many of the other people have another value. A changed public fact counts them all."""
    values, public = [], []
    for records in NEIGHBOURS[neighbours]:
        with _opened(use, records) as (scan, _, facts):
            adjustment, first = scan.dataset.traits.adjustment, np.zeros(1, int)
            values.append(adjustment.covariates if adjustment else scan.dataset.values(first))
            stated = facts.options, facts.assumed_public, facts.stretches, facts.left_out
            public.append((*stated, facts.n_features, facts.sites(first)))
    return int((values[0] != values[1])[0, 1:].sum()) if public[0] == public[1] else _N - 1


def audit(use: str, neighbours: str, runs: int, fault: bool = False) -> tuple[float, float]:
    """The observed ε and the claimed one, as in `end_to_end`."""
    shown = []
    for seed, records in enumerate(NEIGHBOURS[neighbours]):
        with (
            counting_ref() if fault else contextlib.nullcontext(),
            _opened(use, records) as (scan, question, facts),
        ):
            scan = scan if use == "covariate_scores" else remembering(scan)
            noise = SeededNoise(seed)
            for release in (release_lookup(scan, question, facts, noise) for _ in range(runs)):
                (found,), (trait,) = release.findings, release.traits
                numbers = found.tau, found.z, found.concordance or 0, trait.variance_factor or 0
                shown.append(Seen(str(found.note), numbers, release.privacy))
    return observed_epsilon(shown)


TRIALS = list(itertools.product(USES, NEIGHBOURS))


def _shares(job: Job, *neighbours: np.ndarray) -> np.ndarray:
    """A row is a person's trait and private label."""

    def differing(people: np.ndarray) -> np.ndarray:
        scan = trait_scan(job, people[:, :1], people[:, 0])
        labelled = adjusted(scan, np.empty((0, len(people))), np.nan_to_num(people[:, 1], nan=-1))
        return np.append(scan.differing(), labelled.differing())

    limits = sensitivity.in_groups(), sensitivity.in_strata(genotypes=False, binary=False)
    return np.abs(np.subtract(*map(differing, neighbours))) / [each.differing for each in limits]


def search(quick: bool) -> np.ndarray:
    """The largest share of M's sensitivity that any neighbours were found to take."""
    sizes, steps = ((4,), 25) if quick else ((2, 5, 12), 400)
    with Job() as job:
        return np.max([climb(partial(_shares, job), (n, 2), COUNTS, steps, n) for n in sizes], 0)
