"""What a task of an association scan does: read a part once, for T and V against every trait."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.exact import Floats, Ints
from dpdask.io.data.parts import Fingerprint, Part
from dpdask.kernels.trait_order import TraitOrder, order_by_trait
from dpdask.kernels.trait_panels import genotype_sums
from dpdask.kernels.trait_values import value_sums
from dpdask.support.packed import pack

_MOST_COLUMNS_A_PERSON = 4  # up to this, laying out all of a file's people costs less than picking


class PartSums(NamedTuple):
    """In the order of the part's features."""

    statistic: Ints  # traits × features
    variance: Ints
    digests: list[bytes]


@dataclass(frozen=True)
class TraitReader:
    group: Ints  # by person
    orders: tuple[TraitOrder, ...]  # by trait

    @classmethod
    def of(cls, values: Floats, group: Ints) -> "TraitReader":
        """From traits × people."""
        return cls(group, tuple(order_by_trait(each, group) for each in values))

    def only(self, trait: int) -> "TraitReader":
        return replace(self, orders=(self.orders[trait],))

    def read(self, part: Part, digest_size: int = 0) -> PartSums:
        """`digest_size` is as `Fingerprint` takes it. Counts above 2 are clipped."""
        orders, people = self.orders, part.people
        takes_most = part.matrix.shape[1] <= _MOST_COLUMNS_A_PERSON * part.n_samples
        if people is not None and takes_most and part.can_pack and not digest_size:
            orders = tuple(order._replace(people=people[order.people]) for order in orders)
            part = replace(part, people=None)
        fingerprint = Fingerprint(part, digest_size)
        sums: Iterator[Ints]
        if part.can_pack:
            sums = genotype_sums(fingerprint.packed_pieces(), orders)
        elif part.matrix.max_count:
            sums = genotype_sums((pack(np.minimum(p, 2)) for p in fingerprint.pieces()), orders)
        else:
            sums = (value_sums(piece, self.group, orders) for piece in fingerprint.pieces())
        statistic, variance = np.concatenate(list(sums), axis=2)
        return PartSums(statistic, variance, fingerprint.digests)
