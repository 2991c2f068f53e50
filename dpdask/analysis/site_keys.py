"""How a ledger counts where the variants lie, and what their contigs' names mean.

An entry always has the `places_key`. Later ones of kinds that name sites add `stated_sites_key`,
and the earlier ones are checked against their own release instead.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dpdask.analysis.facts import stretches, unplaced_on_sex_chromosomes
from dpdask.analysis.keys import fingerprint, with_loci
from dpdask.analysis.run import AnyInput
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.data.place_batches import PlaceBatches
from dpdask.io.data.region import Region, Regions
from dpdask.releases.base import BaseRelease
from dpdask.releases.pairs.discovery import Discovery
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.records import Stretch
from dpdask.support.chromosomes import (
    HUMAN_AUTOSOMES,
    chromosome_key,
    contig_key,
    stored_key,
    whole_chromosome,
)


def places_key(opened: AnyInput) -> str:
    """A hash of each variant's chromosome and position, if the result depends on them."""
    if not (batches := opened.deciding_places()):
        return ""
    # The loci say which variants share a chromosome. The names are as ledgers have always had them.
    names: dict[str, str] = {}
    for _, name in _contig_runs(batches):
        key = chromosome_key(name, opened.dataset.autosomes)
        names.setdefault(key, whole_chromosome(stored_key(name)))
    loci = (places.loci(list(names), opened.dataset.autosomes) for places in batches)
    return with_loci(" ".join(names.values()), loci)


def between_keys(opened: AnyInput) -> list[object]:
    """The contigs of --between, where the key of the options cannot tell which they are."""
    autosomes, given = opened.dataset.autosomes, getattr(opened.request, "between", None) or ()
    regions = list(map(Region.parse, given))
    if autosomes <= HUMAN_AUTOSOMES or all(contig_key(r.contig).isdigit() for r in regions):
        return []
    return [*sorted((contig_key(r.contig, autosomes), r.start, r.end) for r in regions)]


def stated_sites_key(dataset: Dataset) -> str:
    """A hash of each variant's contig, which tells the ends of X from the rest, and of whether
    the values are genotypes. Both decide what is scanned or stated.
    """
    runs: list[tuple[int, str]] = []
    for first, name in _contig_runs(PlaceBatches.of(dataset)):
        key = contig_key(name, dataset.autosomes)
        if not runs or runs[-1][1] != key:
            runs.append((first, key))
    return fingerprint([isinstance(dataset.matrix, Genotypes), dataset.autosomes, runs])


def with_hidden_contigs(digest: str, dataset: Dataset) -> str:
    """The hash of the values, with which listed IDs are on a sex chromosome. That is private."""
    if not (dataset.traits and dataset.listed) or PlaceBatches.of(dataset):
        return digest
    return fingerprint([digest, unplaced_on_sex_chromosomes(dataset).tolist()])


def still_holds(release: BaseRelease, opened: AnyInput) -> bool:
    """Whether a release has as many candidates as this input, and names sites that it has."""
    if not isinstance(release, Association | Discovery) or release.n_pairs != opened.n_candidates:
        return False
    if not (batches := PlaceBatches.of(dataset := opened.dataset)):
        return True
    if isinstance(release, Association):
        ours = _extents(stretches(dataset, within_sex=True), dataset.autosomes)
        return _extents(release.stretches, release.autosomes) <= ours
    named = {s for f in release.findings for s in ((f.chrom_a, f.pos_a), (f.chrom_b, f.pos_b))}
    sites = Regions((Region(str(name), at or 0, at or 0) for name, at in named), dataset.autosomes)
    held = set[int]().union(*(np.unique(sites.which(*places)).tolist() for places in batches))
    return held.issuperset(range(len(sites)))


def _extents(rising: Sequence[Stretch], autosomes: int) -> set[tuple[str, int, int]]:
    """Each contig's first position and its last, however it is cut into stretches."""
    starts = {each.chrom: each.start for each in reversed(rising)}
    ends = {each.chrom: each.end for each in rising}
    return {(contig_key(name, autosomes), starts[name], end) for name, end in ends.items()}


def _contig_runs(batches: PlaceBatches | None) -> Iterator[tuple[int, str]]:
    """The first feature and the contig of each run of features that share one."""
    done = 0
    for places in batches or ():
        firsts: Ints = np.flatnonzero(np.diff(places.contig, prepend=-1))
        yield from ((done + at, places.contigs[places.contig[at]]) for at in firsts.tolist())
        done += len(places.contig)
