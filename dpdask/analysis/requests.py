"""What the public functions and commands take: groups of options, joined.

Each family adds its own groups in its `requests` module.
"""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Annotated, Any

from dpdask.analysis.public import Stated, stated_selection, stated_strata
from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, check_count
from dpdask.inference.question import Question
from dpdask.io.options import GroupedInputOptions, InputOptions
from dpdask.support.declared import Help, Options, PathLike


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


@dataclass(frozen=True)
class DataRequest(ComputeOptions, GroupedInputOptions):
    """Which data, how to read it, and where to compute. The data alone needs no keyword."""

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
