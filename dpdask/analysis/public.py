"""What a release states about its question. No path is among it, and nothing from a value."""

from dpdask.analysis.requests import PairRequest
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.options import InputOptions
from dpdask.io.selection.options import SelectionOptions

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


def stated_subject(request: PairRequest) -> Stated:
    return {
        "kernel": request.build().name,
        "bounds": request.bounds,
        "min_distance": request.min_distance,
        "min_distance_bp": request.min_distance_bp,
        "max_distance_bp": request.max_distance_bp,
        "inter_chromosome": request.inter_chromosome,
        "between": request.between,
        **stated_selection(request),
    }


def stated_selection(selection: InputOptions) -> Stated:
    return {
        "region": selection.regions and str(selection.regions),
        "where": dict(selection.conditions),
        "sample_list": selection.samples is not None,
        **({} if selection.remove is None else {"remove_list": True}),
        "variant_list": selection.variants is not None,
        **{name: getattr(selection, name) for name in VALUE_OPTIONS},
        "half_calls": selection.half_calls or "missing",
    }


# A listed site that the input lacks has no missing calls, and a table of counts can show that.
LISTED_SITES_HELD = "which of the listed sites the input holds, where those have missing calls"


def assumed_public(dataset: Dataset, selection: SelectionOptions) -> tuple[str, ...]:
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
