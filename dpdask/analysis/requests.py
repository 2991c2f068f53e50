"""What each public function and command takes: groups of options, joined."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Annotated, Any

from numpy.typing import ArrayLike

from dpdask.analysis.public import Stated, stated_selection, stated_strata, stated_traits
from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, check_count
from dpdask.exact import Floats, Ints
from dpdask.inference.pairs.relevance_options import RelevanceOptions
from dpdask.inference.question import Question
from dpdask.io.options import GroupedInputOptions, InputOptions, TraitInputOptions
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.scan.pairs.options import PairOptions
from dpdask.support.declared import Help, Options, PathLike, own_names


@dataclass(frozen=True)
class DataArgument(Options):
    """The data, which is the one argument that needs no keyword."""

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
    """A seed for the noise, for tests and simulations."""

    seed: Annotated[int | None, Help("Repeatable noise. The result is NOT PRIVATE.", "N")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is not None:
            self._set("seed", check_count("seed", self.seed, least=0))


@dataclass(frozen=True, kw_only=True)
class Versioned(Options):
    """The custodian's name for the state of the data."""

    data_version: Annotated[
        str | None,
        Help("A public name for this state of the data. Only the same name is a repeat.", "NAME"),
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
    """The ledger that pays for an analysis."""

    ledger: Annotated[PathLike | None, Help("Charge this ledger. Repeats are free.", "FILE")] = None


@dataclass(frozen=True, kw_only=True)
class DataRequest(ComputeOptions, GroupedInputOptions, DataArgument):
    """Which data, how to read it, and where to compute."""

    @property
    def has_fingerprint(self) -> bool:
        """Whether a ledger or a checkpoint can tell it from every other request."""
        return True

    @property
    def input_options(self) -> InputOptions:
        """The options that the readers get."""
        return self.only(GroupedInputOptions)

    def stated_input(self) -> Stated:
        """What a release says of the input's options."""
        return stated_selection(self) | stated_strata(self)


@dataclass(frozen=True, kw_only=True)
class PrivateRequest(DataRequest, Charged, Question):
    """What every kind of analysis takes. A kind's own request adds its question to this."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ledger is not None and self.seed is not None:
            raise DpdaskError("a seeded run is not private, so it is refused under a ledger")
        if self.ledger is not None and not self.has_fingerprint:
            raise DpdaskError("a ledger cannot tell two custom kernels apart, so it takes neither")


@dataclass(frozen=True, kw_only=True)
class PairRequest(DataRequest, PairOptions, StatisticOptions):
    """Which statistic, on which pairs of features of which data."""

    @property
    def has_fingerprint(self) -> bool:
        return isinstance(self.kernel, str)  # a user's function has none

    def stated_input(self) -> Stated:
        return {
            "kernel": self.build().name,
            "bounds": self.bounds,
            "min_distance": self.min_distance,
            "min_distance_bp": self.min_distance_bp,
            "max_distance_bp": self.max_distance_bp,
            "inter_chromosome": self.inter_chromosome,
            "between": self.between,
            **super().stated_input(),
        }


@dataclass(frozen=True, kw_only=True)
class TraitRequest(DataRequest, TraitInputOptions):
    """Which traits, against the features of which data."""

    @property
    def input_options(self) -> InputOptions:
        return self.only(TraitInputOptions)

    def stated_input(self) -> Stated:
        return super().stated_input() | stated_traits(self)


@dataclass(frozen=True, kw_only=True)
class InspectRequest(PairRequest, TraitRequest):
    """What `inspect` takes."""

    top: Annotated[int, Help("How many pairs to list.", "K")] = 10
    plot: Annotated[PathLike | None, Help("Draw a full scan, as .png, .svg or .pdf.", "FILE")] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("top", check_count("top", self.top, least=0))
        if self.trait:
            for_pairs = own_names(PairOptions) + own_names(StatisticOptions)
            self.refuse("--trait", for_pairs, "applies to pairs of features only")


@dataclass(frozen=True)
class VectorRequest(ComputeOptions, GroupedInputOptions, Seeded, RelevanceOptions, DataArgument):
    """What `relevance_test_vector` takes."""

    kernel: Annotated[
        Callable[[Floats, Ints], ArrayLike], Help("The function `kernel(rows, entries)`.")
    ]
    _: KW_ONLY
    order: Annotated[int, Help("How many people the kernel takes.")]
    bound: Annotated[float, Help("Its values are clipped to ±bound.")]
    size: Annotated[int, Help("How many entries the vector has.")]


@dataclass(frozen=True)
class ConvertRequest(ComputeOptions, InputOptions):
    """What `convert` takes."""

    inputs: Annotated[
        PathLike | Sequence[PathLike],
        Help("One file, or several of the same people.", python_only=True),
    ]
    output: Annotated[PathLike, Help("The store to write.", python_only=True)]
    _: KW_ONLY
    force: Annotated[bool, Help("Replace an existing store.")] = False


@dataclass(frozen=True)
class PlanRequest(ComputeOptions, Versioned):
    """What `run_plan` takes."""

    path: Annotated[PathLike, Help("The plan's TOML file.", python_only=True)]
    _: KW_ONLY
    analyses: Annotated[
        Sequence[str], Help("Only the analyses of these names.", "NAME", ("--only",), repeats=True)
    ] = ()
    dry_run: Annotated[bool, Help("Check the plan and work out its cost, and spend nothing.")] = (
        False
    )
