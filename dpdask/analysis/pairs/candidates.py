"""The pairs that the options ask for, among a data set's features."""

from dataclasses import replace

from dpdask.analysis.opened import lacks_positions
from dpdask.errors import DpdaskError, warn
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.place_batches import PlaceBatches
from dpdask.io.data.places import CHROMOSOME_STRIDE
from dpdask.io.data.region import MAX_POSITION, Region
from dpdask.scan.pairs.counting import Counting
from dpdask.scan.pairs.options import PairOptions
from dpdask.scan.pairs.rule import PairRule, Pairs, Span
from dpdask.support.chromosomes import contig_key, whole_chromosome
from dpdask.support.declared import flag_of


def candidate_pairs(dataset: Dataset, options: PairOptions, *, placed: bool = False) -> Pairs:
    """The pairs that the options allow. With `placed`, they have loci even if none needs them."""
    if dataset.n_features < 2:
        raise DpdaskError(
            f"{dataset.origin}: fewer than two features are selected, so there is no pair"
        )
    apart = min(options.min_distance or 1, dataset.n_features)
    if placed or options.by_position:
        pairs = _by_position(dataset, options, apart)
    else:
        pairs = Pairs(Counting(dataset.n_features), PairRule(apart=apart))
    if not pairs.count:
        given = ["min_distance"] * bool(options.min_distance) + options.by_position
        flags = " and ".join(map(flag_of, given))
        raise DpdaskError(f"{dataset.origin}: no two features make a pair under {flags}")
    return pairs


def _by_position(dataset: Dataset, options: PairOptions, apart: int) -> Pairs:
    if (places := PlaceBatches.of(dataset)) is None:
        raise lacks_positions(dataset, options.by_position[0])
    chromosomes = places.chromosomes()
    if "0" in chromosomes:
        warn(
            f"{dataset.origin}: PLINK's chromosome 0 holds unplaced variants, which may lie next "
            "to any other, but counts as a chromosome; leave it out with --region"
        )

    def span(region: Region) -> Span:
        if (key := contig_key(region.contig, dataset.autosomes)) != whole_chromosome(key):
            raise DpdaskError(f"--between {region}: give this part of X as a range, X:START-END")
        if key not in chromosomes:
            raise DpdaskError(
                f"{dataset.origin}: --between {region} is empty: "
                f"no selected variant is on {region.contig!r}"
            )
        start = chromosomes.index(key) * CHROMOSOME_STRIDE
        return start + region.start, start + region.end

    beyond = MAX_POSITION + 1  # only another chromosome is this far
    nearest = beyond if options.inter_chromosome else min(options.min_distance_bp or 0, beyond)
    rule = PairRule(nearest, apart=apart)
    if options.max_distance_bp is not None:
        rule = replace(rule, farthest=min(options.max_distance_bp, MAX_POSITION))
    if options.between is not None:
        one, other = (span(Region.parse(text)) for text in options.between)
        rule = replace(rule, between=((one, other),))
    return Pairs(places.loci(chromosomes), rule)
