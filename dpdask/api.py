"""The public functions. They only wire the packages below."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, cast

from dpdask.analysis import (
    Analysis,
    Subject,
    assumed_public,
    checked_seed,
    refuse_unknown,
    selection_options,
    take,
)
from dpdask.custodian.inspection import Inspection, inspect_subject
from dpdask.errors import check_count
from dpdask.files import PathLike
from dpdask.inference.options import LocateOptions, Question, RelevanceOptions
from dpdask.inference.release import Location, PublicFacts, Release, release_test
from dpdask.io.inputs import Inputs, convert_files
from dpdask.io.options import InputOptions
from dpdask.kernels.custom import Enumeration
from dpdask.privacy.ledger import Ledger
from dpdask.privacy.noise import noise_for
from dpdask.scan.job import ComputeOptions, Job
from dpdask.scan.vector_scan import VectorKernel, VectorScan


def relevance_test(
    data: Any,
    *,
    threshold: float,
    rho: float,
    delta: float = 1e-6,
    alpha: float = 0.05,
    method: str = "gap",
    seed: int | None = None,
    client: Any = None,
    **options: Any,
) -> Release:
    """Test privately whether any pair of features is more dependent than a threshold.

    Parameters
    ----------
    data
        A path or URL, a samples × features array (NumPy, pandas or Dask, with NaN for missing),
        or a scikit-allel GenotypeArray.
    threshold
        The paper's Δ. The null hypothesis is that no pair's |Kendall's tau| exceeds it.
    rho, delta
        The privacy to spend, as δ-approximate ρ-zCDP. Every call spends it again.
    alpha
        The level of the test.
    method
        "gap", "gumbel", "hoeffding", "bootstrap" or "split". Choose from public facts alone.
    seed
        Makes the noise repeatable, and the result NOT PRIVATE.
    client
        A `distributed.Client` to run on. Without one, all work stays in this process.
    **options
        Any option of `dpdask test`, with underscores, such as `region`, `kernel` or `ledger`.

    Returns
    -------
    Release
        Safe to publish as a whole.

    Raises
    ------
    DpdaskError
        For bad input or options. Its subclass BudgetError means that the ledger cannot pay.
    """
    options.update(threshold=threshold, rho=rho, delta=delta, alpha=alpha, method=method)
    return cast(
        Release, _perform(data, RelevanceOptions, {**options, "seed": seed, "client": client})
    )


def locate(
    data: Any,
    *,
    threshold: float,
    rho: float,
    delta: float = 1e-6,
    max_pairs: int = 1000,
    seed: int | None = None,
    client: Any = None,
    **options: Any,
) -> Location:
    """Estimate privately which pairs exceed a threshold, with no guarantee on the error rate.

    A set larger than `max_pairs` is subsampled uniformly. The rest is as in `relevance_test`.
    """
    options.update(threshold=threshold, rho=rho, delta=delta, max_pairs=max_pairs)
    return cast(
        Location, _perform(data, LocateOptions, {**options, "seed": seed, "client": client})
    )


def relevance_test_vector(
    data: Any,
    kernel: VectorKernel,
    *,
    order: int,
    bound: float,
    size: int,
    threshold: float,
    rho: float,
    seed: int | None = None,
    **options: Any,
) -> Release:
    """`relevance_test` for any vector of `size` U-statistics.

    `kernel(rows, entries)` gets whole rows of people, with shape (subsets, order, features), and
    the numbers of some entries. It returns an array of shape (subsets, len(entries)), which is
    clipped to ±`bound`, with NaN read as 0. It must be symmetric in the people, and privacy rests
    on each value depending on its own subset only. Each of the release's `pairs` then holds one
    name, the entry's number.
    """
    question = take(RelevanceOptions, options := {**options, "threshold": threshold, "rho": rho})
    selection, compute = take(InputOptions, options), take(ComputeOptions, options)
    refuse_unknown(options)
    sums, size = Enumeration(order, bound), check_count("size", size)
    question.check_bound(sums.bound)
    noise = noise_for(checked_seed(seed))
    with Job(compute) as job:
        dataset = Inputs(job).open(data, selection)
        question.check_size(dataset.n_samples, sums.order, size)
        scan = VectorScan(dataset, kernel, sums, size, job)
        public = {**asdict(question), "kernel": "vector", **selection_options(selection)}
        facts = PublicFacts(
            dataset.n_features, scan.names, public, assumed_public(dataset, selection)
        )
        return release_test(scan, question, facts, noise)


def inspect(data: Any, *, top: int = 10, **options: Any) -> Inspection:
    """The exact top pairs and wide gaps, for the custodian alone: NOT PRIVATE."""
    subject, compute = Subject.take(data, options), take(ComputeOptions, options)
    refuse_unknown(options)
    with Job(compute) as job:
        return inspect_subject(subject, top, job)[0]


def convert(
    inputs: PathLike | Sequence[PathLike], output: PathLike, *, force: bool = False, **options: Any
) -> None:
    """Write VCF or BCF files of the same samples, or one other input, as a store."""
    reading, compute = take(InputOptions, options), take(ComputeOptions, options)
    refuse_unknown(options)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    with Job(compute) as job:
        convert_files(paths, output, reading, job, force)


def _perform(data: Any, kind: type[Question], options: dict[str, Any]) -> Release | Location:
    analysis, compute = Analysis.take(data, kind, options), take(ComputeOptions, options)
    ledger = options.pop("ledger", None)
    refuse_unknown(options)
    with Job(compute) as job:
        return analysis.perform(job, Inputs(job), None if ledger is None else Ledger(ledger))
