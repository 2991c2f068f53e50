"""The order in which people expect names and chromosomes."""

import re

from dpdask.support.chromosomes import contig_key

Order = tuple[tuple[int, str], ...]


_AFTER_AUTOSOMES = {
    key: at for at, key in enumerate(("X", "Y", "Z", "W", "XY", "PAR1", "PAR2", "M"), 1)
}


def natural_order(name: str) -> Order:
    """rs9 comes before rs10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else (0, part)
        for index, part in enumerate(parts)
    )


def chromosome_order(name: str, autosomes: int) -> tuple[int, Order]:
    """The autosomes, the sex chromosomes, MT and then the rest. It is equal for chr22 and 22."""
    key = contig_key(name, autosomes)
    rank = 0 if key[:1].isdigit() else _AFTER_AUTOSOMES.get(key, len(_AFTER_AUTOSOMES) + 1)
    return rank, natural_order(key)
