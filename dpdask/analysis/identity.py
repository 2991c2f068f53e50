"""When two runs ask the same. Ledgers and checkpoints store these keys, so they must not drift.

Only options that differ from their default count, so that a new option leaves old keys as they are.
"""

import hashlib
import json
from dataclasses import fields

import numpy as np

from dpdask.analysis.public import VALUE_OPTIONS, stated_subject
from dpdask.analysis.requests import PairRequest
from dpdask.exact import Ints
from dpdask.inference.options import DiscoverOptions, LocateOptions, Question
from dpdask.io.data.places import CHROMOSOME_STRIDE, Places
from dpdask.io.data.region import Region, contig_key
from dpdask.io.options import TABLE_OPTIONS

# Format 1 of the checkpoints counts these even at their default.
_ALWAYS_COUNTED = {"kernel", "bounds", "min_distance", "min_distance_bp"}
_ALWAYS_COUNTED |= {"region", "where", "sample_list", "variant_list"}
_NEVER_COUNTED = {"decimal", "sheet"}  # by format 1, of the checkpoints or the ledger


def options_key(request: PairRequest, question: Question) -> str:
    """All but what the lists and regions hold, since those have many spellings."""
    given = _given(request, question)
    given |= {name: True for name in ("region", "where") if name in given}
    if request.between:
        regions = map(Region.parse, request.between)
        given["between"] = sorted((contig_key(r.contig), r.start, r.end) for r in regions)
    return fingerprint([type(question).__name__, given])


def first_options_key(request: PairRequest, question: Question) -> str:
    """As format 1 of the ledger has it, which knew no `discover`."""
    given = {n: v for n, v in _given(request, question).items() if n not in _NEVER_COUNTED}
    discovering = ["discover"] * isinstance(question, DiscoverOptions)
    return fingerprint([isinstance(question, LocateOptions), given, *discovering])


def reading_key(request: PairRequest, lists: tuple[str, ...]) -> str:
    changed = _changed(request) & {*TABLE_OPTIONS, *VALUE_OPTIONS}
    return fingerprint([lists, {name: getattr(request, name) for name in changed}])


def checkpoint_key(request: PairRequest, purpose: object) -> str:
    counted = _ALWAYS_COUNTED | _changed(request) - _NEVER_COUNTED
    stated = {name: value for name, value in stated_subject(request).items() if name in counted}
    return fingerprint([stated, request.exhaustive, purpose])


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def first_loci(places: Places) -> Ints:
    """As format 1 hashed them: by the sorted names of all contigs, and without PLINK's codes."""
    bare = (name.upper().removeprefix("CHR") for name in places.contigs)
    numbers = np.unique(["M" if name == "MT" else name for name in bare], return_inverse=True)[1]
    return numbers[places.contig] * CHROMOSOME_STRIDE + places.position


def with_loci(digest: str, loci: Ints) -> str:
    return hashlib.sha256(digest.encode() + loci.astype("<i8").tobytes()).hexdigest()


def _changed(request: PairRequest) -> set[str]:
    """Saying that half calls are missing only silences a warning."""
    return set(request.changed()) - ({"half_calls"} if request.half_calls == "missing" else set())


def _given(request: PairRequest, question: Question) -> dict[str, object]:
    defaults = {each.name: each.default for each in fields(request)}
    defaults |= {"kernel": None, "where": {}, "sample_list": False, "variant_list": False}
    defaults["half_calls"] = "missing"
    stated = question.stated() | stated_subject(request)
    return {name: value for name, value in stated.items() if value != defaults.get(name)}
