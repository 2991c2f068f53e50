"""How to read an input, and which of its people and features to take. All of it is public."""

from dataclasses import dataclass

from dpdask.io.call_options import CallOptions
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.tables.options import TableOptions
from dpdask.support.declared import own_names

TABLE_OPTIONS = own_names(TableOptions)


@dataclass(frozen=True, kw_only=True)
class InputOptions(TableOptions, CallOptions, SelectionOptions):
    pass
