"""Derived features: scores and sets, each a sum over one person's own ALT alleles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from dpdask.exact import Ints
from dpdask.io.data.places import Places


@dataclass(frozen=True)
class DerivedNames:
    """The `FeatureNames` that a file of scores or sets gives, whatever the input holds."""

    kind: Literal["score", "set"]
    every: Sequence[str]
    where: Places | None = None
    left_out: int = 0  # how many more lie on sex chromosomes, and are no features

    def names(self, rows: Ints) -> list[str]:
        return [self.every[row] for row in rows.tolist()]

    def places(self, rows: Ints) -> Places | None:
        where = self.where
        return where and Places(where.contigs, where.contig[rows], where.position[rows])
