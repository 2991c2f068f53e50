"""A public panel's allele frequencies, which scale the weights of its principal components."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Floats, Ints
from dpdask.io.selection.lines import lines_of
from dpdask.support import files

_FREQUENCIES = re.compile(r".*\.(afreq|acount)(\.gz|\.zst)?")
_COMPONENTS = re.compile(r"(.*)\.eigenvec\.allele(\.gz|\.zst)?")
_MOST_IN_ALL = 1.01  # of a variant's frequencies, which are rounded


class AlleleSpreads(NamedTuple):
    """The standard deviation √(2p(1 − p)) of each allele's count, by ID and allele."""

    origin: str
    spreads: dict[tuple[str, str], float]

    @classmethod
    def read(cls, path: str) -> "AlleleSpreads":
        """From plink2's .afreq or .acount."""
        heading, *rows = lines_of("frequencies", path)
        names, spreads = heading.text.lstrip("#").split(), {}
        column = "ALT_FREQS" if "ALT_FREQS" in names else "ALT_CTS"
        if not {"ID", "REF", "ALT", column, "OBS_CT"} <= set(names):
            raise DpdaskError(f"{heading.place}: is not the heading of plink2's --freq")
        for place, text in rows:
            try:
                row = dict(zip(names, text.split(), strict=True))
                whole = 1 if column == "ALT_FREQS" else float(row["OBS_CT"]) or 1
                shares = [float(each) / whole for each in row[column].split(",")]
                if min(shares) < 0 or sum(shares) > _MOST_IN_ALL:
                    raise ValueError
                alleles = [*row["ALT"].split(","), row["REF"]]
                for allele, p in zip(alleles, [*shares, 1 - sum(shares)], strict=True):
                    spreads[row["ID"], allele] = (
                        math.sqrt(2 * p * (1 - p)) if 0 < p < 1 else math.inf
                    )
            except ValueError:
                raise DpdaskError(f"{place}: the row has no frequency for each allele") from None
        return cls(path, spreads)

    def of(self, prefix: str, lines: Ints, ids: Sequence[str], alleles: Sequence[str]) -> Floats:
        """Those of some rows of weights. It is infinite where the panel does not vary."""
        found = np.array([self.spreads.get(each, 0) for each in zip(ids, alleles, strict=True)])
        for at in np.flatnonzero(found == 0)[:1]:
            raise DpdaskError(
                f"{prefix} {lines[at]}: {self.origin} has no frequency for {alleles[at]!r} of "
                f"{ids[at]!r}; make both files in one run of plink2"
            )
        return found


def with_frequencies(paths: Sequence[str]) -> list[tuple[str, str | None]]:
    """Each file of weights with that of its frequencies: the next one listed, or one beside it."""
    paired: list[tuple[str, str | None]] = []
    for path in paths:
        if not _FREQUENCIES.fullmatch(path):
            paired.append((path, None))
        elif paired and paired[-1][1] is None:
            paired[-1] = paired[-1][0], path
        else:
            raise DpdaskError(f"{path}: list frequencies after the weights that they scale")
    return [(path, frequencies or _beside(path)) for path, frequencies in paired]


def _beside(path: str) -> str | None:
    if not (named := _COMPONENTS.fullmatch(files.require_file(path) and path)):
        return None
    for kind in ("afreq", "acount"):
        for packing in ("", ".zst", ".gz"):
            if files.exists(files.as_url(beside := f"{named[1]}.{kind}{packing}")):
                return beside
    raise DpdaskError(
        f"{path}: the weights of components need the panel's frequencies; put {named[1]}.afreq "
        "beside it (plink2 --freq), or list such a file after it"
    )
