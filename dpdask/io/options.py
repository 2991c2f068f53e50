"""How to read an input, and which of its people and features to take. All of it is public."""

from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import DpdaskError
from dpdask.io.reading.call_options import CallOptions
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.strata_options import StrataOptions
from dpdask.io.tables.options import TableOptions
from dpdask.io.traits.options import TraitOptions
from dpdask.support.declared import Help, Options, PathLike, own_names

TABLE_OPTIONS = own_names(TableOptions)


@dataclass(frozen=True, kw_only=True)
class BgenOptions(Options):
    heading = CallOptions.heading

    bgen_sample: Annotated[
        PathLike | None,
        Help("The .sample file of every BGEN, if it has another name.", "FILE", file=True),
    ] = None
    bgen_chromosome: Annotated[
        str | None,
        Help("The chromosome where a BGEN leaves it blank, or from-name for each file's.", "CHROM"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bgen_chromosome is not None:
            self._set("bgen_chromosome", name := str(self.bgen_chromosome))  # it may be a number
            if name.split() != [name]:
                raise DpdaskError(f"bgen_chromosome takes one name, such as 21, but it is {name!r}")


@dataclass(frozen=True, kw_only=True)
class InputOptions(TableOptions, BgenOptions, CallOptions, SelectionOptions):
    """How to read an input, and what to select from it."""


@dataclass(frozen=True, kw_only=True)
class GroupedInputOptions(InputOptions, StrataOptions):
    """The same, for an analysis that can compare people within groups."""


@dataclass(frozen=True, kw_only=True)
class TraitInputOptions(TraitOptions, GroupedInputOptions):
    """The same, with the people's traits."""
