"""The public functions. Each takes the keywords of its request, and only wires what lies below."""

import os
from collections.abc import Callable
from functools import partial
from typing import cast

from dpdask.analysis.charging import perform
from dpdask.analysis.kinds.associate import AssociateRequest
from dpdask.analysis.kinds.discover import DiscoverRequest
from dpdask.analysis.kinds.locate import LocateRequest
from dpdask.analysis.kinds.lookup import LookupRequest
from dpdask.analysis.kinds.relevance import RelevanceRequest
from dpdask.analysis.kinds.table import kind_taking
from dpdask.analysis.pairs.requests import VectorRequest
from dpdask.analysis.pairs.vector import release_vector
from dpdask.analysis.requests import ConvertRequest, PlanRequest, PrivateRequest
from dpdask.analysis.run import Analysis
from dpdask.compute.job import Job
from dpdask.custodian.inspection import Inspection, InspectRequest
from dpdask.custodian.pairs.inspection import inspect_data
from dpdask.custodian.preview import Preview, preview
from dpdask.custodian.traits.inspection import inspect_traits
from dpdask.errors import check_texts
from dpdask.io.inputs import convert_files
from dpdask.io.options import InputOptions
from dpdask.releases.base import BaseRelease
from dpdask.releases.pairs.discovery import Discovery
from dpdask.releases.pairs.relevance import Location, Release
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.lookup import Lookup
from dpdask.schedule.plan import read_plan
from dpdask.schedule.run import PlanOutcome, PlanRun
from dpdask.study.forecast.results import Forecast
from dpdask.study.options import FORECASTS, SimulateRequest
from dpdask.study.pairs.results import Simulation
from dpdask.support import files
from dpdask.support.declared import Keywords, taking


@taking(AssociateRequest)
def associate(request: AssociateRequest) -> Association:
    """Find privately which variants go with a trait: a genome-wide association scan.

    It chooses up to `max_pairs` pairs of a variant and a trait, and gives each a p-value and an
    effect. The chance that any of them passes wrongly is at most `alpha`. The guarantee covers a
    person's genotypes and traits together. `phenotypes` may be a DataFrame.

    Returns
    -------
    Association
        Safe to publish as a whole. It has `findings`, `to_frame()` and `to_table()`.

    Raises
    ------
    DpdaskError
        For bad input or options. Its subclass BudgetError means that the ledger cannot pay.

    Examples
    --------
    >>> import numpy, pandas, dpdask
    >>> table = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(3000, 50)))
    >>> table = table.add_prefix("gene").assign(ill=(table[7] > 1).astype(int))
    >>> found = dpdask.associate(table, trait="ill=1/0", rho=1, max_pairs=1)
    >>> [(pair.variant, pair.trait) for pair in found.findings if pair.reject]
    [('gene7', 'ill')]
    """
    return cast(Association, _perform(request))


@taking(LookupRequest)
def lookup(request: LookupRequest) -> Lookup:
    """Measure listed variants against traits privately, to replicate them or join a meta-analysis.

    Each variant in `variants` gets an effect, a standard error, a frequency and a p-value for each
    trait, and each trait a noisy N. Nothing is spent on choosing, so it suits small cohorts. On a
    table, `variants` names columns. In place of `variants`, `scores` tests polygenic scores, each
    of which gets a concordance, and `sets` tests genes' rare variants.

    Returns
    -------
    Lookup
        Safe to publish as a whole. It has `findings`, `to_frame()` and `to_table()`.

    Raises
    ------
    DpdaskError
        For bad input or options. Its subclass BudgetError means that the ledger cannot pay.

    Examples
    --------
    >>> import pathlib, pandas, dpdask
    >>> people = pandas.DataFrame({"IID": [f"p{i}" for i in range(900)], "LDL": range(900)})
    >>> heading = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split() + list(people.IID)
    >>> record = "1 5 rs1 A G . . . GT".split() + ["0/0"] * 450 + ["0/1", "0/0"] * 225
    >>> lines = ["##fileformat=VCFv4.2", "\\t".join(heading), "\\t".join(record), ""]
    >>> _ = pathlib.Path("cohort.vcf").write_text("\\n".join(lines))
    >>> asked = {"variants": ["1:5:A:G", "1:9:C:T"], "phenotypes": people, "trait": "LDL"}
    >>> found = dpdask.lookup("cohort.vcf", rho=1, **asked)
    >>> found.findings[0].reject, found.findings[1].note
    (True, 'absent or too rare here')
    """
    return cast(Lookup, _perform(request))


@taking(DiscoverRequest)
def discover(request: DiscoverRequest) -> Discovery:
    """Find privately which pairs of features are dependent, and how strongly.

    Some of the people choose up to `max_pairs` pairs, and the others give each an estimate and
    a lower bound. The bounds hold together with probability 1 − `alpha`. With `measure="r2"`,
    every value is first rounded and clipped to a count from 0 to `ploidy`.

    Returns
    -------
    Discovery
        Safe to publish as a whole. It has `findings`, `to_frame()` and `to_table()`.

    Raises
    ------
    DpdaskError
        For bad input or options. Its subclass BudgetError means that the ledger cannot pay.

    Examples
    --------
    >>> import numpy, dpdask
    >>> counts = numpy.random.default_rng(0).binomial(2, 0.3, (3000, 50))  # people × variants
    >>> counts[:, 41] = counts[:, 7]
    >>> found = dpdask.discover(counts, measure="r2", threshold=0.5, rho=1, max_pairs=3)
    >>> [(pair.a, pair.b) for pair in found.findings if pair.reject]
    [('7', '41')]
    """
    return cast(Discovery, _perform(request))


@taking(RelevanceRequest)
def relevance_test(request: RelevanceRequest) -> Release:
    """Test privately whether any pair of features is more dependent than a threshold.

    The null hypothesis is that no pair's |Kendall's tau| exceeds `threshold`, the paper's Δ.

    Returns
    -------
    Release
        Safe to publish as a whole.

    Raises
    ------
    DpdaskError
        For bad input or options. Its subclass BudgetError means that the ledger cannot pay.

    Examples
    --------
    >>> import numpy, dpdask
    >>> table = numpy.random.default_rng(0).normal(size=(2000, 20))  # people × features
    >>> table[:, 1] += 3 * table[:, 0]
    >>> dpdask.relevance_test(table, threshold=0.4, rho=1).reject
    True
    """
    return cast(Release, _perform(request))


@taking(LocateRequest)
def locate(request: LocateRequest) -> Location:
    """Estimate privately which pairs stand above a gap and a threshold.

    There is no guarantee on the error rate. Real genotypes have no gap, so use `discover` there.

    Returns
    -------
    Location
        Safe to publish as a whole.

    Examples
    --------
    >>> import numpy, dpdask
    >>> table = numpy.random.default_rng(0).normal(size=(2000, 20))
    >>> table[:, 1] += 3 * table[:, 0]
    >>> dpdask.locate(table, threshold=0.4, rho=1).pairs
    (('0', '1'),)
    """
    return cast(Location, _perform(request))


def dry_run(
    analysis: Callable[Keywords, BaseRelease], /, *data: Keywords.args, **keywords: Keywords.kwargs
) -> Preview:
    """Show how an analysis would read its input and what it would cost, and spend nothing.

    What it shows is for the custodian alone.

    Parameters
    ----------
    analysis
        A private analysis, such as `discover`, followed by its own arguments.

    Returns
    -------
    Preview

    Examples
    --------
    >>> import numpy, dpdask
    >>> seen = dpdask.dry_run(dpdask.discover, numpy.eye(30), threshold=0.2, rho=0.5)
    >>> seen.n_samples, seen.n_pairs, seen.rho
    (30, 435, 0.5)
    """
    if not (kind := kind_taking(getattr(analysis, "takes", None))):
        raise TypeError("dry_run() takes a private analysis, such as dpdask.discover")
    return preview(Analysis(kind, kind.request(*data, **keywords)))


@taking(VectorRequest)
def relevance_test_vector(request: VectorRequest) -> Release:
    """`relevance_test` for any vector of `size` U-statistics.

    `kernel(rows, entries)` gets whole rows of people, with shape (subsets, order, features), and
    the numbers of some entries. It returns an array of shape (subsets, len(entries)), which is
    clipped to ±`bound`, with NaN read as 0. It must be symmetric in the people, and privacy rests
    on each value depending on its own subset only.

    Returns
    -------
    Release
        Each of its `pairs` holds one name, the entry's number.

    Examples
    --------
    >>> import numpy, dpdask
    >>> table = numpy.random.default_rng(0).uniform(-1, 1, (2000, 10))
    >>> table[:, 7] = 0.9
    >>> def means(rows, entries):
    ...     return rows[:, 0, entries]
    >>> options = {"order": 1, "bound": 1, "size": 10, "threshold": 0.5, "rho": 1}
    >>> dpdask.relevance_test_vector(table, means, **options).pairs
    (('7',),)
    """
    with Job(request) as job:
        return release_vector(request, job)


@taking(InspectRequest)
def inspect(request: InspectRequest) -> Inspection:
    """The exact top pairs and wide gaps, for the custodian alone: NOT PRIVATE.

    With `trait`, the pairs are of a feature and a trait, as in `associate`, and each has a `z`.

    Returns
    -------
    Inspection

    Examples
    --------
    >>> import dpdask
    >>> dpdask.inspect([[1, 9, 1], [2, 8, 3], [3, 7, 2]], top=1).top[0].value
    -1.0
    """
    with Job(request) as job:
        return (inspect_traits if request.trait else inspect_data)(request, job)


@taking(ConvertRequest)
def convert(request: ConvertRequest) -> None:
    """Write genotypes or a table as a store, which later analyses read in place.

    Examples
    --------
    >>> import numpy, dpdask
    >>> numpy.save("table.npy", numpy.eye(5))
    >>> dpdask.convert("table.npy", "table.zarr")
    >>> dpdask.inspect("table.zarr").n_pairs
    10
    """
    inputs = request.inputs
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    with Job(request) as job:
        convert_files(paths, request.output, request.only(InputOptions), job, request.force)


@taking(PlanRequest)
def run_plan(request: PlanRequest) -> PlanOutcome:
    """Run a plan's analyses under one budget. Running it again is free.

    Options of the cluster replace the plan's own. A failed analysis does not stop the others.

    Returns
    -------
    PlanOutcome
        With `costs`, `releases` and `failures`, each by the analysis's name.

    Raises
    ------
    BudgetError
        If the ledger cannot pay for the whole plan. Nothing is spent then.

    Examples
    --------
    >>> import pathlib, numpy, dpdask
    >>> numpy.save("table.npy", numpy.eye(30))
    >>> _ = pathlib.Path("plan.toml").write_text('''
    ... ledger = "cohort.sqlite"
    ... output = "releases"
    ... budget = { rho = 1, delta = 1e-5 }
    ... analysis = [{ name = "all", input = "table.npy", threshold = 0.5, rho = 0.25 }]
    ... ''')
    >>> dpdask.run_plan("plan.toml").releases["all"].n_pairs
    435
    >>> dpdask.run_plan("plan.toml", dry_run=True).costs["all"].rho
    0.0
    """
    plan = read_plan(request.path, request.data_version).only(check_texts("only", request.analyses))
    with Job(request.over(plan.cluster)) as job:
        return PlanRun(plan, job).carry_out(request.dry_run)


@taking(SimulateRequest)
def simulate(request: SimulateRequest) -> Simulation | Forecast:
    """Plan an analysis on simulated data. It spends no privacy.

    With `method="discover"`, `"associate"` or `"lookup"`, it forecasts the chance that the command
    finds a signal, by allele frequency and strength. Otherwise it gives level and power curves of
    `test`.

    Returns
    -------
    Simulation or Forecast
        With `to_frame()` and `to_csv()`: a row for each point of each curve.

    Examples
    --------
    >>> import dpdask
    >>> study = dpdask.simulate(n=300, d=5, method=["gap", "split"], threshold=0.1, runs=5)
    >>> study.to_frame()["rejection_rate"].tolist()
    [1.0, 1.0]
    >>> forecast = dpdask.simulate(method="discover", n=2500, frequency=[0.01, 0.3], r2=0.8)
    >>> forecast.to_frame()["found"].tolist()
    [0.0, 1.0]
    """
    from dpdask.support import figures  # matplotlib is slow to load

    files.check_output(request.output, [])
    extension = figures.figure_format(request.plot) if request.plot else ""
    result: Simulation | Forecast
    if request.forecast:
        from dpdask.report.forecast import draw_forecast
        from dpdask.study.pairs.forecast import forecast_discover
        from dpdask.study.traits.forecast import forecast_associate
        from dpdask.study.traits.lookup import forecast_lookup

        forecasts = forecast_discover, forecast_associate, forecast_lookup
        result = forecasts[FORECASTS.index(request.forecast)](request)
        draw = partial(draw_forecast, result)
    else:
        from dpdask.report.pairs.power import draw_power
        from dpdask.study.pairs.simulation import run_study

        with Job(request, holds_gil=True) as job:
            curves, thresholds = run_study(request, job)
        result, draw = Simulation(curves, thresholds), partial(draw_power, curves, thresholds)
    files.replace_files(
        (request.output, lambda: result.to_csv().encode()),
        (request.plot, lambda: figures.render(draw(), extension)),
    )
    return result


def _perform(request: PrivateRequest) -> BaseRelease:
    kind = kind_taking(type(request))
    assert kind
    return perform(Analysis(kind, request))
