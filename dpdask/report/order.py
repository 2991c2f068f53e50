"""The order in which people expect names and chromosomes."""

import re

Order = tuple[tuple[int, str], ...]


_AFTER_AUTOSOMES = {"X": 1, "Y": 2, "XY": 3, "M": 4}


def natural_order(name: str) -> Order:
    """rs9 comes before rs10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else (0, part)
        for index, part in enumerate(parts)
    )


def chromosome_order(name: str) -> tuple[int, Order]:
    """1 to 22, X, Y, MT and then the rest. It is equal for chr22 and 22."""
    bare = re.sub("^MT$", "M", name.upper().removeprefix("CHR"))
    return 0 if bare[:1].isdigit() else _AFTER_AUTOSOMES.get(bare, 5), natural_order(bare)
