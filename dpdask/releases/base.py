"""What every release holds, and its JSON."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, NoReturn

from dpdask.privacy.budget import Privacy
from dpdask.releases import wording
from dpdask.support.display import Passage, Shown

FORMAT_VERSION = 1
_LONG = (
    "findings",
    "options",
    "assumed_public",
    "assumptions",
    "privacy",
    "covariance",
    "pvalue_curve",
)


class _FrozenDict(dict[str, Any]):
    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a release cannot be changed")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True, kw_only=True, repr=False)
class Published(Shown):
    format_version: int = FORMAT_VERSION
    method: str
    threshold: float
    n_samples: int
    n_features: int
    n_pairs: int
    options: Mapping[str, Any] = field(hash=False)
    assumed_public: tuple[str, ...]
    assumptions: tuple[str, ...]
    privacy: Privacy
    _text: str = field(default="", init=False, compare=False)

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

    def _warned(self, *blocks: Passage) -> Iterable[Passage]:
        seeded = [] if self.privacy.private else ["NOT PRIVATE: the noise came from a seed."]
        return *seeded, *blocks

    def _data_and_privacy(self) -> list[tuple[str, str]]:
        return [("Data", wording.sizes(self)), ("Privacy", wording.spent(self.privacy))]


def frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _FrozenDict({name: frozen(inner) for name, inner in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
