"""The keys as format 1 made them, which its ledgers and its checkpoints still hold."""

from collections.abc import Iterable

import numpy as np

from dpdask.analysis.keys import changed_options, fingerprint, given_options, with_loci
from dpdask.analysis.public import Stated
from dpdask.analysis.requests import DataRequest
from dpdask.exact import Ints
from dpdask.io.data.places import CHROMOSOME_STRIDE, Places

_KINDS = {"RelevanceOptions": False, "LocateOptions": True}  # all that it knew, by stored name
_NEVER_COUNTED = {"decimal", "sheet"}
# Checkpoints count these even at their default.
_ALWAYS_COUNTED = {"kernel", "bounds", "min_distance", "min_distance_bp"}
_ALWAYS_COUNTED |= {"region", "where", "sample_list", "variant_list"}


def options_key(stored_name: str, request: DataRequest, stated: Stated) -> str | None:
    """A ledger's hash of the options. None for a kind of analysis that came later."""
    if stored_name not in _KINDS:
        return None
    given = {n: v for n, v in given_options(request, stated).items() if n not in _NEVER_COUNTED}
    return fingerprint([_KINDS[stored_name], given])


def checkpoint_key(request: DataRequest, purpose: object) -> str:
    """A manifest's hash of the options. Later formats keep it, so that old scans resume."""
    counted = _ALWAYS_COUNTED | changed_options(request) - _NEVER_COUNTED - {"strata"}
    stated = {name: value for name, value in request.stated_input().items() if name in counted}
    return fingerprint([stated, getattr(request, "exhaustive", False), purpose])


def data_key(digest: str, batches: Iterable[Places] | None) -> str:
    """The hash of the data, with the places that decide which pairs count, if any do."""
    return digest if batches is None else with_loci(digest, map(_loci, batches))


def _loci(places: Places) -> Ints:
    """It numbers the contigs by their sorted names, and does not know PLINK's codes."""
    bare = (name.upper().removeprefix("CHR") for name in places.contigs)
    numbers = np.unique(["M" if name == "MT" else name for name in bare], return_inverse=True)[1]
    return numbers[places.contig] * CHROMOSOME_STRIDE + places.position
