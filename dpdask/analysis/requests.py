"""What each public function and command takes: groups of options, joined."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Annotated, Any

from numpy.typing import ArrayLike

from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, check_count
from dpdask.exact import Floats, Ints
from dpdask.inference.options import DiscoverOptions, LocateOptions, RelevanceOptions
from dpdask.io.options import InputOptions
from dpdask.kernels.options import StatisticOptions
from dpdask.scan.options import PairOptions
from dpdask.support.declared import Help, Options, PathLike


@dataclass(frozen=True)
class DataArgument(Options):
    data: Annotated[
        Any,
        Help(
            "A path or URL or several, a people × features array (NumPy, pandas or Dask, with "
            "NaN for missing), or a scikit-allel GenotypeArray.",
            python_only=True,
        ),
    ]

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.data, Iterator):  # such as Path.glob's
            self._set("data", list(self.data))


@dataclass(frozen=True, kw_only=True)
class Seeded(Options):
    seed: Annotated[int | None, Help("Repeatable noise. The result is NOT PRIVATE.", "N")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is not None:
            self._set("seed", check_count("seed", self.seed, least=0))


@dataclass(frozen=True, kw_only=True)
class Versioned(Options):
    data_version: Annotated[
        str | None,
        Help("A public name for this state of the data. Only the same name is a repeat.", "LABEL"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        version: object = self.data_version
        if isinstance(version, date | int) and not isinstance(version, bool):  # as TOML reads them
            self._set("data_version", str(version))
        elif version is not None and not (isinstance(version, str) and version.strip()):
            raise DpdaskError(f"data_version must be some text, not {version!r}")


@dataclass(frozen=True, kw_only=True)
class Charged(Versioned, Seeded):
    ledger: Annotated[PathLike | None, Help("Charge this ledger. Repeats are free.", "FILE")] = None


@dataclass(frozen=True, kw_only=True)
class PairRequest(ComputeOptions, InputOptions, PairOptions, StatisticOptions, DataArgument):
    """Which statistic, on which pairs of which data, and where."""


@dataclass(frozen=True, kw_only=True)
class RelevanceRequest(PairRequest, Charged, RelevanceOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class LocateRequest(PairRequest, Charged, LocateOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class DiscoverRequest(PairRequest, Charged, DiscoverOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.measure == "r2" and self.kernel != "kendall":
            raise DpdaskError("--measure r2 takes no --kernel: its pairs are chosen on tau")


PrivateRequest = RelevanceRequest | LocateRequest | DiscoverRequest


@dataclass(frozen=True, kw_only=True)
class InspectRequest(PairRequest):
    top: Annotated[int, Help("How many pairs to list.", "K")] = 10
    plot: Annotated[PathLike | None, Help("Draw a full scan, as .png, .svg or .pdf.", "FILE")] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("top", check_count("top", self.top, least=0))


@dataclass(frozen=True)
class VectorRequest(ComputeOptions, InputOptions, Seeded, RelevanceOptions, DataArgument):
    kernel: Annotated[
        Callable[[Floats, Ints], ArrayLike], Help("The function `kernel(rows, entries)`.")
    ]
    _: KW_ONLY
    order: Annotated[int, Help("How many people the kernel takes.")]
    bound: Annotated[float, Help("Its values are clipped to ±bound.")]
    size: Annotated[int, Help("How many entries the vector has.")]


@dataclass(frozen=True)
class ConvertRequest(ComputeOptions, InputOptions):
    inputs: Annotated[
        PathLike | Sequence[PathLike],
        Help("One file, or several of the same people.", python_only=True),
    ]
    output: Annotated[PathLike, Help("The store to write.", python_only=True)]
    _: KW_ONLY
    force: Annotated[bool, Help("Replace an existing store.")] = False


@dataclass(frozen=True)
class PlanRequest(ComputeOptions, Versioned):
    path: Annotated[PathLike, Help("The plan's TOML file.", python_only=True)]
    _: KW_ONLY
    analyses: Annotated[
        Sequence[str], Help("Only the analyses of these names.", "NAME", ("--only",), repeats=True)
    ] = ()
    dry_run: Annotated[bool, Help("Check the plan and work out its cost, and spend nothing.")] = (
        False
    )
