"""When two runs ask the same. Ledgers and checkpoints store these keys, so they must not drift."""

import hashlib
import json
from dataclasses import fields

from dpdask.analysis.public import stated_subject
from dpdask.analysis.requests import PairRequest
from dpdask.inference.options import DiscoverOptions, LocateOptions, Question

# In a checkpoint's key, any other option counts only when it is given.
_ALWAYS_COUNTED = {"kernel", "bounds", "min_distance", "min_distance_bp"}
_ALWAYS_COUNTED |= {"region", "where", "sample_list", "variant_list"}


def ledger_key(request: PairRequest, question: Question) -> str:
    """Only options that differ from their default count, so new options keep old keys."""
    defaults = {each.name: each.default for each in fields(question)}
    given = {
        name: value
        for name, value in (question.stated() | stated_subject(request)).items()
        if value != defaults.get(name) and (name in defaults or value not in (False, {}))
    }
    discovering = ["discover"] * isinstance(question, DiscoverOptions)
    return _fingerprint([isinstance(question, LocateOptions), given, *discovering])


def checkpoint_key(request: PairRequest, purpose: object) -> str:
    stated = {n: v for n, v in stated_subject(request).items() if v or n in _ALWAYS_COUNTED}
    return _fingerprint([stated, request.exhaustive, purpose])


def _fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
