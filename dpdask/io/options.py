"""How to read an input, and which of its people and features to take. All of it is public."""

from dataclasses import dataclass

from dpdask.io.reading.call_options import CallOptions
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.strata_options import StrataOptions
from dpdask.io.tables.options import TableOptions
from dpdask.io.traits.options import TraitOptions
from dpdask.support.declared import own_names

TABLE_OPTIONS = own_names(TableOptions)


@dataclass(frozen=True, kw_only=True)
class InputOptions(TableOptions, CallOptions, SelectionOptions):
    """How to read an input, and what to select from it."""


@dataclass(frozen=True, kw_only=True)
class GroupedInputOptions(InputOptions, StrataOptions):
    """The same, for an analysis that can compare people within groups."""


@dataclass(frozen=True, kw_only=True)
class TraitInputOptions(TraitOptions, GroupedInputOptions):
    """The same, with the people's traits."""
