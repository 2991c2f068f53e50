"""What a task of an association scan does: read an excerpt once, and sum it against traits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.exact import Ints, TraitSums
from dpdask.io.data.excerpts import Excerpt, Fingerprint
from dpdask.kernels.traits.counts import allele_counts, count_sums
from dpdask.kernels.traits.order import TraitOrder
from dpdask.kernels.traits.panels import genotype_sums
from dpdask.kernels.traits.values import value_sums
from dpdask.support.packed import pack

_MOST_COLUMNS_A_PERSON = 4  # up to this, laying out all of a file's people costs less than picking
_MOST_RENUMBERED = 16  # traits, since that takes a copy of each one's order


class ExcerptSums(NamedTuple):
    """An excerpt's T and V in the order of its features, and its hashes."""

    statistic: Ints  # traits × features
    variance: Ints
    digests: list[bytes]


@dataclass(frozen=True)
class TraitReader:
    """Reads excerpts, and scores their features against each trait."""

    group: Ints | None  # by person. Private strata differ by trait, and only `orders` has them.
    orders: Mapping[int, TraitOrder]  # by trait

    @classmethod
    def joined(cls, parts: Sequence["TraitReader"]) -> "TraitReader":
        """One reader for the traits of all these, with the first one's groups."""
        orders = {trait: order for part in parts for trait, order in part.orders.items()}
        return cls(parts[0].group, dict(sorted(orders.items())))

    def only(self, trait: int) -> "TraitReader":
        """The same reader for one of its traits."""
        return replace(self, orders={trait: self.orders[trait]})

    def read(self, excerpt: Excerpt, digest_size: int = 0) -> ExcerptSums:
        """Score an excerpt's features.

        `digest_size` is as `Fingerprint` takes it. Counts above 2 are clipped.
        """
        orders, people = list(self.orders.values()), excerpt.people
        takes_most = excerpt.matrix.shape[1] <= _MOST_COLUMNS_A_PERSON * excerpt.n_samples
        may_renumber = takes_most and len(orders) <= _MOST_RENUMBERED and not digest_size
        if people is not None and may_renumber and excerpt.can_pack:
            columns = people.astype(np.int32)
            orders = [order._replace(people=columns[order.people]) for order in orders]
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

    def measure(self, excerpt: Excerpt, rows: Ints, traits: Ints) -> Ints:
        """The `TraitSums` × pairs, of each of these rows of an excerpt with its own trait."""
        values = np.concatenate(list(excerpt.pieces()))
        sums = np.zeros((len(TraitSums._fields), len(rows)), np.int64)
        for trait in np.unique(traits).tolist():
            own, order = traits == trait, self.orders[trait]
            if excerpt.matrix.max_count:
                counts = values[rows[own]]
                sums[:4, own] = count_sums(counts, order)
                has_value = np.unpackbits(order.has_value, count=counts.shape[1], bitorder="little")
                sums[4:, own] = allele_counts(counts, has_value.view(bool))
            else:
                sums[:2, own] = value_sums(values[rows[own]], self.group, [order])[:, 0]
        return sums
