"""What may be published: noisy values, public values, and functions of them."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, NoReturn, get_origin

from dpdask.errors import DpdaskError, warn
from dpdask.exact import ExactStatistics, Ints
from dpdask.inference.assumptions import CHANCE_GAP, admits_chance_gaps, assumptions_of
from dpdask.inference.methods import gather_evidence, locate_pairs
from dpdask.inference.options import LocateOptions, RelevanceOptions
from dpdask.inference.pvalues import decide
from dpdask.privacy.budget import Budget, Privacy, Step
from dpdask.privacy.noise import Noise

FORMAT_VERSION = 1


class _FrozenDict(dict[str, Any]):
    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a release cannot be changed")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True)
class CurvePoint:
    threshold: float
    pvalue: float


@dataclass(frozen=True, kw_only=True)
class _Published:
    format_version: int = FORMAT_VERSION
    method: str
    threshold: float
    pairs: tuple[tuple[str, ...], ...]
    n_samples: int
    n_features: int
    n_pairs: int
    options: Mapping[str, Any] = field(hash=False, repr=False)
    assumed_public: tuple[str, ...] = field(repr=False)
    assumptions: tuple[str, ...] = field(repr=False)
    privacy: Privacy
    _text: str = field(default="", init=False, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The release as plain JSON values."""
        return _plain(self)

    def to_json(self) -> str:
        """The release as JSON. One that was read from JSON gives back the very same text."""
        lines = [
            f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False)}"
            for name, value in sorted(self.to_dict().items(), key=lambda item: item[0] in _LONG)
        ]
        return self._text or "{\n" + ",\n".join(lines) + "\n}\n"


_LONG = ("options", "assumed_public", "assumptions", "privacy", "covariance", "pvalue_curve")


@dataclass(frozen=True, kw_only=True)
class Release(_Published):
    """The result of a test. Its attributes are the JSON fields in docs/reference.md."""

    branch: str
    alpha: float
    reject: bool
    statistic: float
    pvalue: float
    lower_bound: float
    covariance: tuple[tuple[float, ...], ...] | None = field(repr=False)
    pvalue_curve: tuple[CurvePoint, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Location(_Published):
    """The result of `locate`. `found` is false when no set was stable enough to release."""

    found: bool
    subsampled: bool


@dataclass(frozen=True)
class PublicFacts:
    """What the caller knows without looking at any value."""

    n_features: int
    names: Callable[[Ints], list[tuple[str, ...]]]
    options: Mapping[str, Any]
    assumed_public: tuple[str, ...]


def release_test(
    data: ExactStatistics, options: RelevanceOptions, facts: PublicFacts, noise: Noise
) -> Release:
    budget = Budget(options.rho, options.delta, noise)
    evidence = gather_evidence(data, options, budget)
    verdict = decide(evidence.pvalues, options.threshold, options.alpha, data.scale.bound)
    assumptions = assumptions_of(evidence.branch)
    if evidence.branch == "gap" and admits_chance_gaps(data.scale, options):
        assumptions += (CHANCE_GAP,)
        warn(CHANCE_GAP)
    return Release(
        method=options.method,
        branch=evidence.branch,
        threshold=options.threshold,
        alpha=options.alpha,
        reject=verdict.reject,
        statistic=evidence.statistic,
        pvalue=verdict.pvalue,
        lower_bound=verdict.lower_bound,
        pvalue_curve=tuple(CurvePoint(*point) for point in verdict.curve),
        pairs=tuple(facts.names(evidence.keys)),
        covariance=None if evidence.covariance is None else _frozen(evidence.covariance.tolist()),
        assumptions=assumptions,
        **_common(data, facts, budget),
    )


def release_location(
    data: ExactStatistics, options: LocateOptions, facts: PublicFacts, noise: Noise
) -> Location:
    budget = Budget(options.rho, options.delta, noise)
    located = locate_pairs(data, options, budget)
    return Location(
        method="locate",
        threshold=options.threshold,
        found=located is not None,
        subsampled=located is not None and located.size > options.max_pairs,
        pairs=() if located is None else tuple(facts.names(located.keys)),
        assumptions=assumptions_of("locate"),
        **_common(data, facts, budget),
    )


def _common(data: ExactStatistics, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    return {
        "n_samples": data.scale.n,
        "n_features": facts.n_features,
        "n_pairs": data.n_candidates,
        "options": _frozen(facts.options),
        "assumed_public": facts.assumed_public,
        "privacy": budget.statement(),
    }


def read_release(text: str, label: str) -> Release | Location:
    try:
        document = dict(_frozen(json.loads(text)))
        if (version := document["format_version"]) != FORMAT_VERSION:
            raise DpdaskError(f"{label}: release format {version!r} needs a newer dpdask")
        steps = tuple(Step(**step) for step in document["privacy"]["steps"])
        document["privacy"] = Privacy(**{**document["privacy"], "steps": steps})
        kind = Location if document["method"] == "locate" else Release
        if kind is Release:
            document["pvalue_curve"] = tuple(CurvePoint(**p) for p in document["pvalue_curve"])
        release = kind(**{each.name: document[each.name] for each in fields(kind) if each.init})
        _check_types(release)
    except DpdaskError:
        raise
    except json.JSONDecodeError as error:
        raise DpdaskError(f"{label}, line {error.lineno}: is not JSON ({error.msg})") from None
    except KeyError as name:
        raise DpdaskError(f"{label}: is not a release: it has no field {name}") from None
    except (TypeError, ValueError) as error:
        raise DpdaskError(f"{label}: is not a release ({error})") from None
    object.__setattr__(release, "_text", text)
    return release


def _check_types(record: Any) -> None:
    accepted = {float: (int, float), int: int, str: str, bool: bool, tuple: tuple, Mapping: dict}
    for each in fields(record):
        value = getattr(record, each.name)
        kind = get_origin(each.type) or each.type
        if not isinstance(value, accepted.get(kind, object)):  # type: ignore[arg-type]
            raise TypeError(f"its {each.name} is {value!r}")
        for inner in value if isinstance(value, tuple) else [value]:
            if is_dataclass(inner):
                _check_types(inner)


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _FrozenDict({name: _frozen(inner) for name, inner in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
