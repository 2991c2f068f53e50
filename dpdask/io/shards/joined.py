"""The variants of several datasets, one after another, read where they are."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.autosomes import agreed_autosomes
from dpdask.io.data.chunking import chunk_length
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.file_rows import FileRows
from dpdask.io.data.genotypes import MISSING, PADDING, Genotypes, Rows, Sites, all_rows
from dpdask.io.data.places import Places
from dpdask.io.shards.people import LACKING, People, PeopleMatcher
from dpdask.io.shards.repeats import first_copies, site_keys
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, chromosome_key
from dpdask.support.packed import Packed, packed_width, take_people

_TURNS = 24


@dataclass(frozen=True)
class _Layout:
    """Which row of which shard each joined row is."""

    starts: Ints  # of each shard, among the joined rows
    gaps: Sequence[Ints]  # for each row that a shard leaves out, how many it keeps before that

    def split(self, rows: Ints) -> Iterator[tuple[int, slice, Ints]]:
        """For each shard that holds any: its number, which of `rows`, and its own rows."""
        numbers = np.searchsorted(self.starts, rows, side="right") - 1
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(rows)], strict=False):
            number = int(numbers[first])
            kept = rows[first:stop] - self.starts[number]
            yield number, slice(first, stop), kept + self.gaps[number].searchsorted(kept, "right")


@dataclass(frozen=True)
class _JoinedNumbers:
    """The shards' whole numbers, which stay in few bytes each and are read as int64."""

    layout: _Layout
    arrays: Sequence[Rows]
    shape: tuple[int, ...]
    renumbered: Sequence[Ints] = ()  # for each shard, what its numbers become

    def __getitem__(self, rows: Ints) -> Ints:
        numbers = np.empty(len(rows), np.int64)
        for shard, which, own in self.layout.split(rows):
            found = self.arrays[shard][own]
            numbers[which] = self.renumbered[shard][found] if self.renumbered else found
        return numbers


class _Shard(NamedTuple):
    genotypes: Genotypes
    people: Ints | None  # its columns in the joined order; None if that is its own

    def counts(self, rows: Ints) -> Array:
        counts = self.genotypes.read(rows)
        return counts if self.people is None else counts.take(self.people.clip(0), axis=1)

    def packed(self, rows: Ints) -> Packed:
        packed = self.genotypes.read_packed(rows)
        return packed if self.people is None else take_people(packed, self.people.clip(0))


@dataclass(frozen=True)
class _JoinedCalls:
    layout: _Layout
    shards: Sequence[_Shard]
    shape: tuple[int, ...]

    @property
    def is_diploid(self) -> bool:
        return all(shard.genotypes.is_diploid for shard in self.shards)

    @property
    def urls(self) -> tuple[str | None, ...]:
        return tuple(url for shard in self.shards for url in shard.genotypes.urls)

    def narrowed(self, rows: Ints) -> "_JoinedCalls":
        numbers, shards = [], []
        for number, _, own in self.layout.split(rows):
            genotypes, people = self.shards[number]
            numbers.append(number)
            shards.append(_Shard(genotypes.narrowed(own), people))
        layout = _Layout(self.layout.starts[numbers], [self.layout.gaps[n] for n in numbers])
        return _JoinedCalls(layout, shards, self.shape)

    def __getitem__(self, rows: Ints) -> Array:
        calls = np.full((len(rows), *self.shape[1:]), PADDING, np.int8)
        for number, which, own in self.layout.split(rows):
            genotypes, people = self.shards[number]
            some = genotypes.calls[own]
            calls = calls.astype(np.promote_types(calls.dtype, some.dtype), copy=False)
            calls[which, :, : some.shape[2]] = some if people is None else some[:, people]
            if people is not None:  # so that nobody seems to carry an allele twice over
                calls[which, people == LACKING] = MISSING
        return calls

    def counts(self, rows: Ints) -> Array:
        return self._gather(_Shard.counts, rows, np.empty((0, self.shape[1]), np.int8))

    def packed(self, rows: Ints) -> Packed:
        none = np.empty((0, packed_width(self.shape[1])), np.uint8)
        return self._gather(_Shard.packed, rows, none)

    def _gather(self, read: Callable[[_Shard, Ints], Array], rows: Ints, none: Array) -> Array:
        pieces = [read(self.shards[number], own) for number, _, own in self.layout.split(rows)]
        return pieces[0] if len(pieces) == 1 else np.concatenate([none, *pieces])


@dataclass(frozen=True)
class _JoinedTexts:
    layout: _Layout
    arrays: Sequence[Rows | None]
    shape: tuple[int, ...]

    def __getitem__(self, rows: Ints) -> Array:
        texts = np.full((len(rows), *self.shape[1:]), "", object)
        for number, which, own in self.layout.split(rows):
            if (array := self.arrays[number]) is not None:
                texts[(which, *map(slice, array.shape[1:]))] = array[own]
        return texts


class Joined(NamedTuple):
    dataset: Dataset
    repeats: int = 0  # records that were left out, as an earlier file holds them
    in_some_only: Mapping[str, str] = {}  # as in `PeopleMatcher`

    def check_selected(self, ids: Iterable[str]) -> None:
        """Refuse people whom a file lacks. Their values in `dataset` mean nothing."""
        for name in filter(self.in_some_only.__contains__, ids):
            raise DpdaskError(self.in_some_only[name])


def join(
    origin: str,
    datasets: Iterable[Dataset],
    *,
    keep_repeats: bool,
    people_may_differ: bool,
    autosomes: int | None,
) -> Joined:
    """Whole datasets of genotypes as one.

    People come in the first one's order. Each dataset is dropped once it is seen, as its ids
    alone could fill the memory.
    """
    shards: list[_Shard] = []
    sites, files, repeats_at, declared = [], [], [], []
    assumed: dict[str, None] = {}
    picked_by: dict[str, None] = {}
    matcher, people_file = PeopleMatcher(people_may_differ), None
    for number, dataset in enumerate(datasets, 1):
        if not isinstance(dataset.matrix, Genotypes) or not isinstance(
            own := dataset.feature_names, Sites
        ):
            raise DpdaskError(f"{dataset.origin}: holds no genotypes, and only those can be joined")
        people = matcher.columns(dataset.origin, People(dataset.sample_ids, dataset.families))
        shards.append(_Shard(dataset.matrix, people))
        sites.append(_narrowed(replace(own, contigs=own.contigs_among_files(number))))
        files.append(dataset.file_rows)
        declared.append((dataset.origin, dataset.declared_autosomes))
        repeats_at += [] if dataset.repeats_at is None else [dataset.repeats_at]
        assumed |= dict.fromkeys(dataset.assumed)
        picked_by |= dict.fromkeys(dataset.picked_by)
        people_file = people_file or dataset.people_file
    ids, families = matcher.everyone
    autosomes = agreed_autosomes(declared, autosomes)
    repeats = np.empty(0, np.int64)
    if not keep_repeats:
        repeats = _repeats(sites, not assumed, autosomes or HUMAN_AUTOSOMES)
    genotypes, joined = _stack(_padded(shards, len(ids)), sites, repeats)
    every = _JoinedNumbers(_layout(sites, repeats[:0]), [each.position for each in sites], ())
    repeats_at.append(every[repeats])
    whole = Dataset(
        origin,
        genotypes,
        joined,
        ids,
        families=families,
        assumed=tuple(assumed),
        picked_by=tuple(picked_by),
        people_file=people_file,
        files=FileRows.chained(files) if keep_repeats else None,
        repeats_at=np.unique(np.concatenate(repeats_at, dtype=np.int64)),
        declared_autosomes=autosomes,
    )
    return Joined(whole, len(repeats), matcher.in_some_only)


def _padded(shards: list[_Shard], n: int) -> list[_Shard]:
    """With columns for the people whom the first one lacks."""
    known = shards[0].genotypes.shape[1]
    if known == n:
        return shards
    orders = {id(people): np.arange(known) if people is None else people for _, people in shards}
    padded = {key: np.append(order, [LACKING] * (n - known)) for key, order in orders.items()}
    return [_Shard(genotypes, padded[id(people)]) for genotypes, people in shards]


def without_rows(dataset: Dataset, rows: Ints) -> Dataset:
    """A whole dataset of genotypes, as if its file lacked these rows."""
    shard, sites = (
        _Shard(cast(Genotypes, dataset.matrix), None),
        [_narrowed(cast(Sites, dataset.feature_names))],
    )
    genotypes, kept = _stack([shard], sites, rows)
    return replace(dataset, matrix=genotypes, feature_names=kept)


def _narrowed(sites: Sites) -> Sites:
    """The same, with the contigs and positions in memory and in the smallest types."""

    def narrow(numbers: Array) -> Array:
        reach = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
        return numbers.astype(np.min_scalar_type(-1 - reach))

    contig, position = narrow(all_rows(sites.contig)), narrow(all_rows(sites.position))
    return replace(sites, contig=contig, position=position)


def _contigs(sites: Sequence[Sites]) -> tuple[list[str], list[Ints]]:
    """The contigs of all, and for each shard the numbers of its own among them."""
    numbers: dict[str, int] = {}
    own = [[numbers.setdefault(name, len(numbers)) for name in each.contigs] for each in sites]
    return list(numbers), [np.array(each, np.min_scalar_type(len(numbers))) for each in own]


def _places(sites: Sequence[Sites]) -> Places:
    """Those of `_narrowed` sites, still in small types."""
    names, numbers = _contigs(sites)
    contigs = [own[np.asarray(each.contig)] for own, each in zip(numbers, sites, strict=True)]
    position = np.concatenate([np.asarray(each.position) for each in sites])
    return Places(names, np.concatenate(contigs), position)


def _repeats(sites: Sequence[Sites], trusts_ref: bool, autosomes: int) -> Ints:
    """Only records that share their place with another need their alleles read."""
    if not (shared := _shared_chromosomes(sites, autosomes)):
        return np.empty(0, np.int64)
    rows = _sharing_a_place(places := _places(sites), shared, autosomes)
    layout = _layout(sites, rows[:0])
    keys = [site_keys([])]
    for number, which, own in layout.split(rows):
        each, at = sites[number], rows[which]
        contigs = (places.contigs[contig] for contig in places.contig[at].tolist())
        columns = places.position[at].tolist(), each.alleles(own), each.identifiers(own)
        keys.append(site_keys(zip(contigs, *columns, strict=True), trusts_ref, autosomes))
    return rows[~first_copies(np.concatenate(keys), layout.starts.searchsorted(rows, "right"))]


def _shared_chromosomes(sites: Sequence[Sites], autosomes: int) -> list[str]:
    """Those that several files hold."""
    held = (Places(each.contigs, np.asarray(each.contig), np.empty(0, int)) for each in sites)
    files = Counter(key for places in held for key in places.chromosomes(autosomes))
    return [key for key, count in files.items() if count > 1]


def _sharing_a_place(places: Places, shared: list[str], autosomes: int) -> Ints:
    """Only on the shared chromosomes, and a few of those at a time to save memory."""
    found = [np.empty(0, np.int64)]
    for turn in range(min(_TURNS, len(shared))):
        some = set(shared[turn::_TURNS])
        is_wanted = np.array([chromosome_key(name, autosomes) in some for name in places.contigs])
        rows = np.flatnonzero(is_wanted[places.contig])
        wanted = Places(places.contigs, places.contig[rows], places.position[rows])
        loci = wanted.loci(shared, autosomes)
        ordered = np.sort(loci)
        found.append(rows[np.isin(loci, ordered[1:][ordered[1:] == ordered[:-1]])])
    return np.sort(np.concatenate(found))


def _layout(sites: Sequence[Sites], left_out: Ints) -> _Layout:
    starts = np.cumsum([0, *(each.position.shape[0] for each in sites[:-1])])
    before = left_out.searchsorted(starts)
    own = zip(np.split(left_out, before[1:]), starts, strict=True)
    return _Layout(starts - before, [rows - start - np.arange(len(rows)) for rows, start in own])


def _stack(
    shards: Sequence[_Shard], sites: Sequence[Sites], left_out: Ints
) -> tuple[Genotypes, Sites]:
    layout = _layout(sites, left_out)
    count = sum(each.position.shape[0] for each in sites) - len(left_out)
    contigs, renumbered = _contigs(sites)
    contig = _JoinedNumbers(layout, [each.contig for each in sites], (count,), renumbered)
    position = _JoinedNumbers(layout, [each.position for each in sites], (count,))
    matrices = [shard.genotypes for shard in shards]
    width = max(each.allele.shape[1] for each in sites)
    ids = _JoinedTexts(layout, [each.ids for each in sites], (count,))
    alleles = _JoinedTexts(layout, [each.allele for each in sites], (count, width))
    n = matrices[0].shape[1] if shards[0].people is None else len(shards[0].people)
    ploidy = max(each.max_count for each in matrices)
    length = max(chunk_length(count, 2 * n), *(each.chunk_length for each in matrices))
    genotypes = Genotypes(matrices[0].url, _JoinedCalls(layout, shards, (count, n, ploidy)), length)
    return genotypes, Sites(contigs, contig, position, ids, alleles)
