"""What a release states about its question. No path is among it, and nothing from a value."""

from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.strata import GIVEN_LABELS, Strata
from dpdask.io.options import InputOptions
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.strata_options import StrataOptions
from dpdask.io.traits.options import TraitOptions
from dpdask.releases.groups import Group, Grouping, LeftOut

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
        **{name: getattr(selection, name) for name in VALUE_OPTIONS},
        "half_calls": selection.half_calls or "missing",
    }


def stated_strata(options: StrataOptions) -> Stated:
    """The columns that form the groups. Without groups, a release says nothing of them."""
    if options.strata is None:
        return {}
    return {"strata": (GIVEN_LABELS,) if options.labels_everyone else options.strata}


def stated_traits(options: TraitOptions) -> Stated:
    """The traits' names and codes, and the column of sex. No value is among them."""
    return {
        "trait": tuple(map(str, options.declared_traits)),
        "keep_minus_nine": options.keep_minus_nine,
        "sex": options.sex,
    }


def stated_groups(strata: Strata | None) -> Grouping | None:
    """The groups as a release lists them. It follows from the labels alone."""
    if strata is None:
        return None
    sizes = sorted(zip(strata.names, strata.sizes.tolist(), strict=True))
    left_out = [("no label", strata.unlabelled), *strata.dropped]
    return Grouping(
        strata.columns,
        tuple(Group(*each) for each in sizes),
        tuple(LeftOut(reason, people) for reason, people in left_out if people),
    )


# Everyone counts 0 at a listed site that the input lacks, and a table of counts can show that.
LISTED_SITES_HELD = (
    "which of the listed sites the input holds, where those have missing calls "
    "or the list's ALT is the reference allele"
)


def assumed_public(dataset: Dataset, selection: SelectionOptions) -> tuple[str, ...]:
    """What the guarantee takes to be public about this input, in words."""
    facts = ["the number of people and their ids", "every option"]
    if selection.variants is not None:
        facts.append("the variant list, which alone fixes the features")
    elif isinstance(dataset.feature_names, Sites):
        facts.append(
            "the input's list of variant sites and alleles; "
            "if they were called on this cohort, that list is not protected"
        )
    else:
        facts.append("the list of features and their names")
    facts += dataset.assumed
    if selection.samples is not None:
        facts.append("the sample list")
    if selection.remove is not None:
        facts.append("the list of people to remove")
    facts += [f"each person's label in the column {column!r}" for column in dataset.picked_by]
    return tuple(facts)
