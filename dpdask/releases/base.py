"""What every release holds, and its JSON."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, NamedTuple, NoReturn

from dpdask.privacy.budget import Privacy
from dpdask.releases import wording
from dpdask.releases.groups import Grouping
from dpdask.support.chromosomes import HUMAN_AUTOSOMES
from dpdask.support.display import Passage, Shown, Table

FORMAT_VERSION = 1
_PEOPLE_PER_ROOT_RHO = 50
_DISTANT_VARIANTS = ("min_distance_bp", "inter_chromosome", "between")
_GENOMIC = ("build", "region", "max_distance_bp", *_DISTANT_VARIANTS)
_POOLED = "ancestry alone can link distant variants; --strata removes what its labels capture"
_LONG = (
    "findings",
    "stretches",
    "groups",
    "options",
    "assumed_public",
    "assumptions",
    "software",
    "privacy_unit",
    "disclosure",
    "ledger",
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


class Description(NamedTuple):
    """A release in words, for the terminal, a plan's log and the report."""

    answer: Sequence[str]  # a sentence at a time. The first can stand alone.
    outcome: str  # the same in a few words
    passes: bool = False  # whether anything was shown to hold
    notes: Sequence[tuple[str, str]] = ()  # how to read it, each line with its heading
    table: Table | None = None
    # Whether it holds a noisy number that a second run would hardly draw again.
    is_unique: bool = False


@dataclass(frozen=True, kw_only=True, repr=False)
class BaseRelease(Shown):
    """The fields that every kind of release has. All are public, or were paid for.

    A field whose default is None came with a later dpdask, or does not always apply. The JSON
    leaves it out when it is None.
    """

    format_version: int = FORMAT_VERSION
    method: str
    n_samples: int
    n_features: int
    groups: Grouping | None = None
    options: Mapping[str, Any] = field(hash=False)
    assumed_public: tuple[str, ...]
    assumptions: tuple[str, ...]
    software: Mapping[str, str] | None = field(default=None, hash=False)
    privacy_unit: str | None = None
    disclosure: str | None = None
    ledger: bool | None = None  # whether one was charged for it
    privacy: Privacy
    _text: str = field(default="", init=False, compare=False)

    @abstractmethod
    def describe(self) -> Description:
        """The release in words."""

    @property
    def autosomes(self) -> int:
        """How many autosomes the species has, which says what a chromosome's number means."""
        stated = self.options.get("autosomes")
        return stated if isinstance(stated, int) else HUMAN_AUTOSOMES

    @property
    def is_about_variants(self) -> bool:
        """Whether it shows that its features are variants. With a list, it may not."""
        from_sites = any("list of variant sites" in fact for fact in self.assumed_public)
        return from_sites or any(map(self.options.get, _GENOMIC))

    @property
    def feature_noun(self) -> str:
        """What one of its features is called."""
        return "variant" if self.is_about_variants else "feature"

    def known_fault(self) -> str | None:
        """What is wrong with it, if an earlier dpdask made it with a fault that is mended since."""
        return None

    def to_dict(self) -> dict[str, Any]:
        """The release as plain JSON values."""
        return plain(self)

    def to_json(self) -> str:
        """The release as JSON. One that was read from JSON gives back the very same text."""
        lines = [
            f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False)}"
            for name, value in sorted(self.to_dict().items(), key=lambda item: item[0] in _LONG)
        ]
        return self._text or "{\n" + ",\n".join(lines) + "\n}\n"

    def _blocks(self) -> Iterable[Passage]:
        described = self.describe()
        if not self.privacy.private:
            yield "NOT PRIVATE: the noise came from a seed."
        yield from described.answer
        if described.table:
            yield from ("", described.table, "")
        yield Table([*notes_of(self), *self._listed(), ("Privacy", wording.spent(self.privacy))])

    def _listed(self) -> list[tuple[str, str]]:
        """Lines that the terminal adds to the notes, where the report has a section."""
        return []


@dataclass(frozen=True, kw_only=True, repr=False)
class PairRelease(BaseRelease):
    """A release about the pairs of features above a threshold."""

    threshold: float
    n_pairs: int

    def _data_notes(self, *, placed: bool = False) -> list[tuple[str, str]]:
        """The sizes, and a caution if distant variants were pooled. The options alone decide.

        `placed` says that the features are known to be variants.
        """
        distant = (*_DISTANT_VARIANTS, *["min_distance"] * placed)
        is_pooled = self.groups is None and any(map(self.options.get, distant))
        return [("Data", wording.sizes(self)), *[("Caution", _POOLED)] * is_pooled]

    def _is_noise_wide(self) -> bool:
        """Whether a statistic's noise, which comes in about n/√ρ whole steps, has many."""
        return self.n_samples >= _PEOPLE_PER_ROOT_RHO * self.privacy.rho**0.5


def notes_of(release: BaseRelease) -> list[tuple[str, str]]:
    """How to read a release, with its groups. Each line has its heading."""
    return [*release.describe().notes, *(release.groups.notes() if release.groups else [])]


def frozen(value: Any) -> Any:
    """A JSON value that cannot be changed."""
    if isinstance(value, Mapping):
        return _FrozenDict({name: frozen(inner) for name, inner in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def plain(value: Any) -> Any:
    """A record as JSON values, without the fields that are None by default."""
    if is_dataclass(value):
        given = ((each, getattr(value, each.name)) for each in fields(value) if each.init)
        value = {each.name: v for each, v in given if v is not None or each.default is not None}
    if isinstance(value, Mapping):
        return {name: plain(inner) for name, inner in value.items()}
    return list(map(plain, value)) if isinstance(value, tuple) else value
