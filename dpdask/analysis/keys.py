"""The hashes that say when two runs ask the same. Ledgers and checkpoints store them.

They must never drift, so no Python name goes into one. Only options that differ from their default
count, so that a new option leaves old keys as they are.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import fields

import numpy as np

from dpdask.analysis.public import VALUE_OPTIONS, Stated
from dpdask.analysis.requests import DataRequest
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites, texts
from dpdask.io.data.region import Region
from dpdask.io.options import TABLE_OPTIONS
from dpdask.support.chromosomes import stored_key

_NAMES_AT_ONCE = 1 << 16
# What is stated for an option that was left alone, where that is not its default.
_UNCHANGED: Stated = {"kernel": None, "where": {}, "sample_list": False, "variant_list": False}
_UNCHANGED |= {"half_calls": "missing"}
# These have many spellings, so they count by what they select, in `Dataset.lists`.
_SELECTING = ("region", "where", "strata", "match", "covariates")


def options_key(stored_name: str, request: DataRequest, stated: Stated) -> str:
    """A hash of the kind of analysis, and of what is known of it before any file is read."""
    given = given_options(request, stated)
    given |= {name: True for name in _SELECTING if name in given}
    if isinstance(traits := given.get("trait"), tuple):  # a name with a comma, in quotes or not
        given["trait"] = [part.strip() for part in ",".join(traits).split(",")]
    if isinstance(between := given.get("between"), tuple):
        regions = map(Region.parse, between)
        given["between"] = sorted((stored_key(r.contig), r.start, r.end) for r in regions)
    return fingerprint([stored_name, given])


def reading_key(request: DataRequest, lists: tuple[str, ...]) -> str:
    """A hash of the options that select and read the values."""
    changed = changed_options(request) & {*TABLE_OPTIONS, *VALUE_OPTIONS, "autosomes"}
    return fingerprint([lists, {name: getattr(request, name) for name in changed}])


def given_options(request: DataRequest, stated: Stated) -> Stated:
    """Those of the stated options that are not at their default."""
    defaults = {each.name: each.default for each in fields(request)} | _UNCHANGED
    return {name: value for name, value in stated.items() if value != defaults.get(name)}


def changed_options(request: DataRequest) -> set[str]:
    """The names of the options that were changed to some effect.

    Saying that half calls are missing only silences a warning.
    """
    return set(request.changed()) - ({"half_calls"} if request.half_calls == "missing" else set())


def shape_key(dataset: Dataset, *, with_names: bool) -> str:
    """The `fingerprint` of [ids] or [ids, names]. A genome's names do not fit in memory at once."""
    if not with_names:
        return fingerprint([dataset.selected_ids])
    total = hashlib.sha256(f"[{json.dumps(dataset.selected_ids)}, [".encode())
    for start in range(0, dataset.n_features, _NAMES_AT_ONCE):
        names = dataset.names(np.arange(start, min(start + _NAMES_AT_ONCE, dataset.n_features)))
        total.update(f"{', ' if start else ''}{json.dumps(names)[1:-1]}".encode())
    total.update(b"]]")
    return total.hexdigest()


def alleles_key(dataset: Dataset) -> str:
    """A hash of the input's own alleles, the same in any format. A list's are in `lists`."""
    sites = dataset.feature_names
    if dataset.listed or not isinstance(sites, Sites):
        return ""
    total = hashlib.sha256()
    for start in range(0, dataset.n_features, _NAMES_AT_ONCE):
        features = np.arange(start, min(start + _NAMES_AT_ONCE, dataset.n_features))
        held = sites.allele[features if dataset.rows is None else dataset.rows[features]]
        alleles = np.array(texts(np.ravel(held)), object).reshape(len(features), -1)
        named = (alleles != "") & (alleles != ".")  # formats pad a row differently
        total.update(named.sum(axis=1).astype("<i4").tobytes())
        total.update(json.dumps(alleles[named].tolist()).encode())
    return total.hexdigest()


def fingerprint(value: object) -> str:
    """A hash of a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def with_loci(digest: str, loci: Iterable[Ints]) -> str:
    """A hash of a text and of the variants' places, which may be cut into any batches."""
    total = hashlib.sha256(digest.encode())
    for batch in loci:
        total.update(batch.astype("<i8").tobytes())
    return total.hexdigest()
