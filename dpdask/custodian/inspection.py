"""What `inspect` takes, and its result."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Annotated, Any

from dpdask.analysis.pairs.requests import PairRequest
from dpdask.analysis.traits.requests import TraitRequest
from dpdask.errors import check_count
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.releases import wording
from dpdask.releases.base import plain
from dpdask.releases.groups import Grouping
from dpdask.scan.pairs.options import PairOptions
from dpdask.support.declared import Help, PathLike, own_names
from dpdask.support.display import Passage, Shown, Table, data_frame

NOT_PRIVATE = "NOT PRIVATE"
WARNING = f"{NOT_PRIVATE}: these are exact values, for the custodian alone. Do not publish them."
_SHOWN_GAPS = 5


@dataclass(frozen=True, kw_only=True)
class InspectRequest(PairRequest, TraitRequest):
    """What `inspect` takes."""

    top: Annotated[int, Help("How many pairs to list.", "K")] = 10
    plot: Annotated[PathLike | None, Help("Draw a full scan, as .png, .svg or .pdf.", "FILE")] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("top", check_count("top", self.top, least=0))
        if self.trait:
            for_pairs = own_names(PairOptions) + own_names(StatisticOptions)
            self.refuse("--trait", for_pairs, "applies to pairs of features only")


@dataclass(frozen=True)
class TopPair:
    a: str
    b: str
    value: float
    r2: float | None = field(default=None, compare=False)  # on genotypes that both vary


@dataclass(frozen=True)
class WideGap:
    rank: int
    size: float


@dataclass(frozen=True, repr=False)
class Inspection(Shown):
    """Exact values: NOT PRIVATE. Its attributes are in docs/reference/releases.md."""

    kernel: str
    n_samples: int
    n_features: int
    n_pairs: int
    pairs_computed: int
    gap_floor: float | None  # None with traits
    gap_sensitivity: float | None
    top: tuple[TopPair, ...]
    gaps: tuple[WideGap, ...]
    groups: Grouping | None = None
    feature_noun: str = field(default="feature", compare=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The inspection as plain JSON values."""
        return {
            "warning": NOT_PRIVATE,
            "private": False,
            **plain(self),
            "top": list(map(asdict, self.top)),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2) + "\n"

    def to_frame(self) -> Any:
        """A pandas DataFrame of the top pairs. A column warns, so that a saved copy does too."""
        rows = [(pair.a, pair.b, pair.value, pair.r2, NOT_PRIVATE) for pair in self.top]
        frame = data_frame(rows, ("a", "b", "value", "r2", "warning"))
        return frame.rename_axis(columns=NOT_PRIVATE)

    def _blocks(self) -> Iterable[Passage]:
        yield WARNING
        yield f"{wording.sizes(self)}, of which {self.pairs_computed:,} had to be scanned."
        if self.groups:
            yield Table(self.groups.notes())
        linked = any(pair.r2 is not None for pair in self.top)
        top = [
            (pair.a, pair.b, f"{pair.value:+.6f}", "" if pair.r2 is None else f"{pair.r2:.6f}")
            for pair in self.top
        ]
        yield from ("", Table(top, ("a", "b", self.kernel, "r²" * linked)), "")
        yield (
            f"{len(self.gaps):,} gaps are wider than {self.gap_floor:.3g}. "
            f"Only one well over 2t = {2 * (self.gap_sensitivity or 0):.3g} can be released."
        )
        if gaps := [(f"{gap.rank:,}", f"{gap.size:.6f}") for gap in self.gaps[:_SHOWN_GAPS]]:
            yield Table(gaps, ("rank", "size"))
