"""The options that several commands share. Each is named as in the Python API."""

import functools
import inspect
import itertools
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

Command = Callable[..., None]


def option(panel: str | None, metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(
        *flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT", help="A VCF, BCF, zarr store, PLINK .bed, CSV, TSV, xlsx or .npy file."
    ),
]
Json = Annotated[bool, option(None, None, "Print one JSON object.", "--json")]
Output = Annotated[str | None, option(None, "FILE", "Also write the JSON to this file.")]

Threshold = Annotated[float, option(None, "Δ", "The dependence that counts as relevant.")]
Rho = Annotated[float, option(None, "ρ", "The privacy to spend (zCDP). Every run spends it again.")]
Delta = Annotated[float | None, option(None, "δ", "The chance that privacy fails. Default 1e-6.")]
Alpha = Annotated[float | None, option(None, "α", "The level of the test. Default 0.05.")]
Seed = Annotated[int | None, option(None, "N", "Repeatable noise. The result is NOT PRIVATE.")]
LedgerFile = Annotated[str | None, option(None, "FILE", "Charge this ledger. Repeats are free.")]

_METHOD = "Method"
Method = Annotated[
    str | None,
    option(
        _METHOD,
        "NAME",
        "gap (default): when a few pairs may stand clear of the rest. split: for genotypes and "
        "other data with no gap. gumbel: for few people or a small ρ. hoeffding: valid at any n, "
        "and the weakest. bootstrap: for a handful of pairs. Choose from public facts alone: "
        "trying several spends the budget several times.",
    ),
]
Fallback = Annotated[
    str | None, option(_METHOD, "NAME", "With no stable gap: gumbel (default) or hoeffding.")
]
BudgetShares = Annotated[
    str | None,
    option(_METHOD, "A,B,C", "The gap test's shares for selection, covariance and statistic."),
]
Regulariser = Annotated[
    str | None,
    option(
        _METHOD,
        "NAME",
        "Which gaps to favour: uniform (default), harmonic (few strong pairs) or linear.",
        "--regulariser",
        "--regularizer",
    ),
]
RegulariserWeight = Annotated[
    float | None, option(_METHOD, "C", "The linear regulariser's c in c(1 − rank/p).")
]
Gamma = Annotated[
    float | None, option(_METHOD, "γ", "The Gumbel bound's margin. Default 0.05 of the bound.")
]

_STATISTIC = "Statistic"
Kernel = Annotated[
    str | None, option(_STATISTIC, "NAME", "kendall (default), spearman or covariance.")
]
Bounds = Annotated[
    str | None, option(_STATISTIC, "LOW,HIGH", "Public limits that covariance clips values to.")
]
MinDistance = Annotated[
    int | None, option(_STATISTIC, "M", "Only pairs of features at least M places apart.")
]
MinDistanceBp = Annotated[
    int | None, option(_STATISTIC, "BP", "Only variants this far apart, or on two chromosomes.")
]

_SELECTION = "Selection"
Region = Annotated[str | None, option(_SELECTION, "CHROM:A-B", "Only variants in this region.")]
Samples = Annotated[str | None, option(_SELECTION, "FILE", "Only these people, one a line.")]
Variants = Annotated[
    str | None, option(_SELECTION, "FILE", "Exactly these variants: IDs or CHROM:POS:REF:ALT.")
]

_TABLES = "Tables"
Where = Annotated[
    list[str] | None, option(_TABLES, "COLUMN=VALUE", "Only rows with this label. Can repeat.")
]
IdColumn = Annotated[str | None, option(_TABLES, "NAME", "The column of people's ids.")]
IgnoreColumns = Annotated[
    list[str] | None, option(_TABLES, "A,B", "Columns that are not features.")
]
Transpose = Annotated[
    bool, option(_TABLES, None, "Features are in rows, people in columns.", "--transpose")
]
Header = Annotated[
    bool | None, option(_TABLES, None, "Whether the first row is names.", "--header/--no-header")
]
Decimal = Annotated[str | None, option(_TABLES, "MARK", "The decimal mark, if it is in doubt.")]
Encoding = Annotated[str | None, option(_TABLES, "NAME", "A legacy code page, such as cp1250.")]
Sheet = Annotated[str | None, option(_TABLES, "NAME", "The sheet of an xlsx workbook.")]

_COMPUTE = "Computation (never changes a result)"
Workers = Annotated[
    int | None,
    option(_COMPUTE, "N", "Local worker processes. Default: one a core, and none for a small job."),
]
Scheduler = Annotated[
    str | None, option(_COMPUTE, "ADDRESS", "Join a Dask scheduler, by address or scheduler file.")
]
WorkerTimeout = Annotated[
    float | None, option(_COMPUTE, "SECONDS", "How long to wait with no worker. Default 30.")
]
MemoryLimit = Annotated[
    str | None, option(_COMPUTE, "SIZE", "Memory for each worker, such as 2GB. Sizes the tiles.")
]
WorkDir = Annotated[
    str | None, option(_COMPUTE, "DIR", "For checkpoints and scratch stores. Workers must see it.")
]
Exhaustive = Annotated[
    bool, option(_COMPUTE, None, "Compute every pair, with no pruning.", "--exhaustive")
]


def group(**options: Any) -> list[inspect.Parameter]:
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if get_args(annotation)[0] is bool else None,
            annotation=annotation,
        )
        for name, annotation in options.items()
    ]


def taking(*groups: list[inspect.Parameter]) -> Callable[[Command], Command]:
    """Declare groups of options, which the command gets in `**options` if the user set them."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()

        @functools.wraps(command)
        def with_given(**values: Any) -> None:
            # The library owns the defaults of the rest.
            names = {parameter.name for parameter in own}
            command(**{k: v for k, v in values.items() if k in names or v is not None})

        parameters = [*own, *itertools.chain(*groups)]
        with_given.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_given.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_given

    return declare


PRIVACY = group(delta=Delta, seed=Seed, ledger=LedgerFile)
REGULARISER = group(regulariser=Regulariser, regulariser_weight=RegulariserWeight)
TUNING = [
    *group(alpha=Alpha, fallback=Fallback, budget_shares=BudgetShares, gamma=Gamma),
    *REGULARISER,
]
TABLE = group(
    where=Where,
    id_column=IdColumn,
    ignore_columns=IgnoreColumns,
    transpose=Transpose,
    header=Header,
    decimal=Decimal,
    encoding=Encoding,
    sheet=Sheet,
)
CLUSTER = group(
    workers=Workers,
    scheduler=Scheduler,
    worker_timeout=WorkerTimeout,
    memory_limit=MemoryLimit,
    work_dir=WorkDir,
)
SUBJECT = [
    *group(kernel=Kernel, bounds=Bounds, min_distance=MinDistance, min_distance_bp=MinDistanceBp),
    *group(region=Region, samples=Samples, variants=Variants),
    *TABLE,
    *group(exhaustive=Exhaustive),
]
