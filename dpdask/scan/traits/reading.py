"""What a task of an association scan does: read an excerpt once, and sum it against traits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Floats, Ints, TraitSums
from dpdask.io.data.excerpts import Excerpt, Fingerprint
from dpdask.kernels.traits.counts import allele_counts, count_sums
from dpdask.kernels.traits.order import TraitOrder, order_by_trait, order_in_strata
from dpdask.kernels.traits.panels import genotype_sums
from dpdask.kernels.traits.values import value_sums
from dpdask.support.packed import pack

_MOST_COLUMNS_A_PERSON = 4  # up to this, laying out all of a file's people costs less than picking


class ExcerptSums(NamedTuple):
    """An excerpt's T and V in the order of its features, and its hashes."""

    statistic: Ints  # traits × features
    variance: Ints
    digests: list[bytes]


@dataclass(frozen=True)
class TraitReader:
    """Reads excerpts, and scores their features against each trait."""

    group: Ints | None  # by person. Private strata differ by trait, and only `orders` has them.
    orders: tuple[TraitOrder, ...]  # by trait
    has_value: Array  # traits × people. A person in no private stratum has none.

    @classmethod
    def of(cls, values: Floats, group: Ints) -> "TraitReader":
        """A reader for these traits × people."""
        return cls(group, tuple(order_by_trait(each, group) for each in values), ~np.isnan(values))

    @classmethod
    def in_strata(cls, values: Floats, strata: Array) -> "TraitReader":
        """The same within private strata: a row for each trait, or one for all. −1 is none."""
        orders = tuple(map(order_in_strata, values, np.broadcast_to(strata, values.shape)))
        return cls(None, orders, ~np.isnan(values) & (strata >= 0))

    def only(self, trait: int) -> "TraitReader":
        """The same reader for one of its traits."""
        return replace(self, orders=(self.orders[trait],), has_value=self.has_value[[trait]])

    def read(self, excerpt: Excerpt, digest_size: int = 0) -> ExcerptSums:
        """Score an excerpt's features.

        `digest_size` is as `Fingerprint` takes it. Counts above 2 are clipped.
        """
        orders, people = self.orders, excerpt.people
        takes_most = excerpt.matrix.shape[1] <= _MOST_COLUMNS_A_PERSON * excerpt.n_samples
        if people is not None and takes_most and excerpt.can_pack and not digest_size:
            orders = tuple(order._replace(people=people[order.people]) for order in orders)
            excerpt = replace(excerpt, people=None)
        fingerprint = Fingerprint(excerpt, digest_size)
        sums: Iterator[Ints]
        if excerpt.can_pack:
            sums = genotype_sums(fingerprint.packed_pieces(), orders)
        elif excerpt.matrix.max_count:
            sums = genotype_sums((pack(np.minimum(p, 2)) for p in fingerprint.pieces()), orders)
        else:
            sums = (value_sums(piece, self.group, orders) for piece in fingerprint.pieces())
        statistic, variance = np.concatenate(list(sums), axis=2)
        return ExcerptSums(statistic, variance, fingerprint.digests)

    def differing(self, values: Floats) -> Ints:
        """M for each of these traits × people, which is its T with itself."""
        pairs = zip(values, self.orders, strict=True)
        return np.array([value_sums(y[None], self.group, [order])[0, 0, 0] for y, order in pairs])

    def measure(self, excerpt: Excerpt, rows: Ints, traits: Ints) -> Ints:
        """The `TraitSums` × pairs, of each of these rows of an excerpt with its own trait."""
        values = np.concatenate(list(excerpt.pieces()))
        sums = np.zeros((len(TraitSums._fields), len(rows)), np.int64)
        for trait in np.unique(traits).tolist():
            own, order = traits == trait, self.orders[trait]
            if excerpt.matrix.max_count:
                counts = values[rows[own]]
                sums[:4, own] = count_sums(counts, order)
                sums[4:, own] = allele_counts(counts, self.has_value[trait])
            else:
                sums[:2, own] = value_sums(values[rows[own]], self.group, [order])[:, 0]
        return sums
