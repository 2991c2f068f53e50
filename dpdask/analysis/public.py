"""The options as a release states them. No path is among them."""

from dpdask.io.data.strata import GIVEN_LABELS
from dpdask.io.options import InputOptions
from dpdask.io.selection.strata_options import StrataOptions
from dpdask.io.traits.options import TraitOptions
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

Stated = dict[str, object]  # as JSON

# These decide which number a call or a cell becomes, and leave the names as they are.
VALUE_OPTIONS = (
    "hard_call_threshold",
    "half_calls",
    "missing_calls",
    "decimal",
    "missing",
    "sheet",
)


def stated_selection(selection: InputOptions) -> Stated:
    """What a release says of how the input was selected and read."""
    return {
        "region": selection.regions and str(selection.regions),
        "where": dict(selection.conditions),
        "sample_list": selection.samples is not None,
        **({} if selection.remove is None else {"remove_list": True}),
        "variant_list": selection.variants is not None,
        **({} if selection.exclude is None else {"exclude_list": True}),
        **({} if selection.build is None else {"build": selection.build}),
        **{name: getattr(selection, name) for name in VALUE_OPTIONS},
        "half_calls": selection.half_calls or "missing",
    }


def stated_species(selection: InputOptions, autosomes: int) -> Stated:
    """The input's number of autosomes, with the regions as that reads them. Humans' is unsaid."""
    if autosomes == HUMAN_AUTOSOMES:
        return {}
    regions = selection.regions and str(selection.regions.with_autosomes(autosomes))
    return {"region": regions, "autosomes": autosomes}


def stated_strata(options: StrataOptions) -> Stated:
    """The columns that form the groups. Without groups, a release says nothing of them."""
    if options.strata is None:
        return {}
    columns = tuple(each.given for each in options.declared_strata)
    return {"strata": (GIVEN_LABELS,) if options.labels_everyone else columns}


def stated_traits(options: TraitOptions) -> Stated:
    """The traits' names and codes, and the column of sex. No value is among them."""
    return {
        "trait": tuple(map(str, options.declared_traits)),
        "keep_minus_nine": options.keep_minus_nine,
        "sex": options.sex,
    }
