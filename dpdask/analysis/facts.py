"""All that a release may say without paying for it, gathered from the input.

Each fact follows from the options, the labels, and the list of sites or features. Nothing here
reads a call, a value or a trait. docs/design/readers.md says why those lists are public.
"""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial
from typing import TypeVar

import numpy as np

from dpdask.analysis.opened import OpenedInput
from dpdask.analysis.public import Stated
from dpdask.analysis.requests import DataRequest
from dpdask.exact import Floats, Ints
from dpdask.inference.facts import PublicFacts, Site
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.derived import DerivedNames
from dpdask.io.data.excerpts import ABSENT
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.data.place_batches import PlaceBatches
from dpdask.io.data.strata import Strata
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.variants.listed import PUBLIC_IDS, ListedNames
from dpdask.releases.groups import Group, Grouping, LeftOut
from dpdask.releases.traits.derived import SCORE_UNITS
from dpdask.releases.traits.records import Stretch, Trait
from dpdask.scan.traits.stretches import occupied
from dpdask.scan.traits.windows import on_sex_chromosome
from dpdask.support.chromosomes import differs_by_sex, is_haploid, is_in_one_sex

Fact = TypeVar("Fact")

NEED_SEX = "which are scanned only within sex; name its column in --sex"
_NO_ALLELE = ("0", ".")  # as PLINK and VCF write it

# Everyone counts 0 at a listed site that the input lacks, and a table of counts can show that.
_LISTED_SITES_HELD = (
    "which of the listed sites the input holds, where those have missing calls "
    "or the list's ALT is the reference allele"
)


def gather_facts(opened: OpenedInput[DataRequest], options: Stated) -> PublicFacts:
    """The facts of an analysis whose release states these options."""
    dataset, request = opened.dataset, opened.request
    counts = are_counts(dataset, request)
    shows_sites = counts and "measure" in options and dataset.listed is not None
    shows_sites &= request.missing_calls != "reference"
    facts = PublicFacts(
        dataset.n_features,
        lambda keys: _by_candidate(opened.features(keys), dataset.names),
        options,
        (*assumed_public(dataset, request), *[_LISTED_SITES_HELD] * shows_sites),
        stated_groups(dataset.strata),
        lambda keys: _by_candidate(opened.features(keys), partial(_sites, dataset)),
        counts,
    )
    if not (traits := dataset.traits):
        has_map = "measure" in options
        return replace(facts, stretches=stretches(dataset, within_sex=True)) if has_map else facts
    declared, within_sex = zip(traits.names, traits.binary, strict=True), bool(options["sex"])
    stated = tuple(Trait.declared(*each, has_effects=counts) for each in declared)
    if facts.are_scores:
        stated = tuple(replace(each, beta_unit=SCORE_UNITS[each.binary]) for each in stated)
    return replace(
        facts,
        traits=stated,
        stretches=stretches(dataset, within_sex=within_sex),
        left_out=() if within_sex else _left_out(dataset, opened.n_scanned),
        numbered_groups=numbered_groups(dataset.strata) if dataset.strata else (),
        published=partial(_published, dataset),
    )


def feature_noun(dataset: Dataset) -> str:
    """What one of the features is called."""
    if isinstance(named := dataset.feature_names, DerivedNames):
        return named.kind
    return "variant" if isinstance(dataset.matrix, Genotypes) else "feature"


def are_counts(dataset: Dataset, request: DataRequest) -> bool:
    """Whether the values are taken for counts of alleles.

    The format and the options decide, because it is private that a table holds only 0, 1 and 2.
    """
    on_tau = getattr(request, "kernel", "kendall") == "kendall"
    is_r2 = getattr(request, "measure", None) == "r2"
    are_sets = isinstance(named := dataset.feature_names, DerivedNames) and named.kind == "set"
    return (isinstance(dataset.matrix, Genotypes) and on_tau) or are_sets or is_r2


def assumed_public(dataset: Dataset, selection: SelectionOptions) -> tuple[str, ...]:
    """What the guarantee takes to be public about this input, in words."""
    facts = ["the number of people and their ids", "every option"]
    if selection.variants is not None:
        facts.append("the variant list, which alone fixes the features")
        if isinstance(dataset.listed, ListedNames) and dataset.listed.has_ids:
            facts.append(PUBLIC_IDS)
    elif isinstance(dataset.feature_names, Sites):
        facts.append(
            "the input's list of variant sites and alleles; "
            "if they were called on this cohort, that list is not protected"
        )
    else:
        facts.append("the list of features and their names")
    facts += dataset.assumed
    if selection.exclude is not None:
        facts.append("the list of variants to exclude")
    if selection.samples is not None:
        facts.append("the sample list")
    if selection.remove is not None:
        facts.append("the list of people to remove")
    facts += [f"each person's label in the column {column!r}" for column in dataset.picked_by]
    return tuple(facts)


def stated_groups(strata: Strata | None) -> Grouping | None:
    """The groups as a release lists them. It follows from the labels alone."""
    if strata is None:
        return None
    left_out = [("no label", strata.unlabelled), *strata.dropped]
    return Grouping(
        strata.columns,
        tuple(sorted(numbered_groups(strata), key=astuple)),
        tuple(LeftOut(reason, people) for reason, people in left_out if people),
    )


def stretches(dataset: Dataset, *, within_sex: bool) -> tuple[Stretch, ...]:
    """The parts of the chromosomes that are scanned. X and Y count only `within_sex`."""
    found = occupied(
        PlaceBatches.of(dataset) or (),
        lambda contig: within_sex or not differs_by_sex(contig, dataset.autosomes),
        whole=isinstance(dataset.feature_names, DerivedNames),  # a set reaches beyond its place
    )
    return tuple(Stretch(chrom=name, start=start, end=end) for name, start, end in found)


def unplaced_on_sex_chromosomes(dataset: Dataset) -> Ints:
    """The listed variants that only the input shows to be on a sex chromosome. That is private.

    To leave them out would show that the input holds them, so they must count as absent.
    """
    rows, sites = dataset.rows, dataset.feature_names
    if rows is None or not isinstance(sites, Sites) or _is_placed(dataset):
        return np.empty(0, np.int64)
    held = np.unique(rows[rows != ABSENT])
    places = sites.places(held) if len(held) else None
    hidden = held[on_sex_chromosome(places, dataset.autosomes)] if places else held
    return np.flatnonzero(np.isin(rows, hidden))


def sex_chromosomes(dataset: Dataset) -> str:
    """Their names in words, as far as the public positions show which pair the species has."""
    held = batches.chromosomes() if (batches := PlaceBatches.of(dataset)) else []
    return "X or Y" if {"Z", "W"}.isdisjoint(held) else "Z or W"


def _published(dataset: Dataset, features: Ints, trait: str) -> Floats:
    if not (isinstance(listed := dataset.listed, ListedNames) and dataset.traits):
        return np.full(len(features), np.nan)
    return listed.published_betas(features, listed.as_published(dataset.traits.names).get(trait))


def numbered_groups(strata: Strata) -> tuple[Group, ...]:
    """Each group's name and size, in the order of their numbers."""
    return tuple(map(Group, strata.names, strata.sizes.tolist()))


def _left_out(dataset: Dataset, n_scanned: int) -> tuple[str, ...]:
    if isinstance(named := dataset.feature_names, DerivedNames):
        sets = f"{named.left_out:,} set{'s' * (named.left_out > 1)} and " * bool(named.left_out)
        return (f"{sets}any variants of a {named.kind} on sex chromosomes, {NEED_SEX}",)
    if count := dataset.n_features - n_scanned:
        return (f"{count:,} variant{'s' * (count > 1)} on {sex_chromosomes(dataset)}, {NEED_SEX}",)
    if isinstance(dataset.feature_names, Sites) and not _is_placed(dataset):
        return (f"any listed variants on X or Y, {NEED_SEX}",)
    return ()


def _is_placed(dataset: Dataset) -> bool:
    return dataset.places(np.zeros(1, np.int64)) is not None


def _by_candidate(features: Ints, of: Callable[[Ints], list[Fact]]) -> list[tuple[Fact, ...]]:
    facts, width = of(features.ravel()), features.shape[1]
    return [tuple(facts[at : at + width]) for at in range(0, len(facts), width)]


def _sites(dataset: Dataset, features: Ints) -> list[Site]:
    """With a list, the alleles are the list's. The input's own may hang on one carrier."""
    sites = [Site(name) for name in dataset.names(features)]
    if places := dataset.places(features):
        where = zip(sites, places.contig.tolist(), places.position.tolist(), strict=True)
        named_places = ((site.name, str(places.contigs[contig]), at) for site, contig, at in where)
        sites = [
            Site(
                *place,
                is_haploid=is_haploid(place[1], dataset.autosomes),
                is_in_one_sex=is_in_one_sex(place[1], dataset.autosomes),
            )
            for place in named_places
        ]
    if isinstance(dataset.listed, ListedNames):
        rows, alleles_of = features, dataset.listed.alleles
    elif isinstance(dataset.feature_names, Sites):
        rows = features if dataset.rows is None else dataset.rows[features]
        alleles_of = dataset.feature_names.named_alleles
    else:
        return sites
    distinct, repeats = np.unique(rows, return_inverse=True)
    alleles = [
        [None if each in _NO_ALLELE else each for each in row] for row in alleles_of(distinct)
    ]
    return [
        site._replace(
            counted_allele=",".join(filter(None, alleles[at][1:])) or None,
            other_allele=next(iter(alleles[at]), None),
        )
        for site, at in zip(sites, repeats.tolist(), strict=True)
    ]
