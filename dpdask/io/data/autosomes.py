"""How many autosomes an input's species has, as its files or the user declare it."""

import re
from collections.abc import Iterable

from dpdask.errors import DpdaskError

_COUNT = re.compile(rb"^##chrSet=<.*?\b(?:autosomePairCt|haploidAutosomeCt)=([0-9]{1,9})\b", re.M)


def autosomes_in_header(origin: str, header: bytes) -> int | None:
    """The count on plink2's ##chrSet line, if these lines of a VCF or .pvar have one."""
    counts = [int(count) for count in _COUNT.findall(header)]
    if 0 in counts or len(counts) < len(re.findall(rb"(?m)^##chrSet=", header)):
        raise DpdaskError(
            f"{origin}: its ##chrSet line gives no number of autosomes, as in autosomePairCt=29"
        )
    return agreed_autosomes((origin, count) for count in counts)


def agreed_autosomes(
    declared: Iterable[tuple[str, int | None]], given: int | None = None
) -> int | None:
    """The one count of some (file, count) and of --autosomes. None if none has any."""
    source, agreed = "--autosomes", given
    for origin, count in declared:
        if agreed is None:
            source, agreed = origin, count
        elif count not in (None, agreed):
            raise DpdaskError(f"{origin}: declares {count} autosomes, but {source} says {agreed}")
    return agreed
