"""Which pairs are candidates, and whether all of them are computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import DpdaskError, check_count, check_texts
from dpdask.io.data.region import Region
from dpdask.support.declared import Help, Options


@dataclass(frozen=True, kw_only=True)
class PairOptions(Options):
    """The options that say which pairs are candidates."""

    heading = "Pairs"

    min_distance: Annotated[
        int | None, Help("Only features at least M places apart in the input.", "M")
    ] = None
    min_distance_bp: Annotated[
        int | None, Help("Only variants this far apart, or on two chromosomes.", "BP")
    ] = None
    max_distance_bp: Annotated[
        int | None, Help("Only variants on one chromosome, at most this far apart.", "BP")
    ] = None
    inter_chromosome: Annotated[bool, Help("Only variants on different chromosomes.")] = False
    between: Annotated[
        Sequence[str] | None, Help("Only one variant from each of two regions.", "A B", values=2)
    ] = None
    exhaustive: Annotated[
        bool, Help("Compute every pair, with no pruning. The result is the same.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("exhaustive", "inter_chromosome"):
            if not isinstance(getattr(self, name), bool):
                raise DpdaskError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.min_distance is not None and self.min_distance_bp is not None:
            raise DpdaskError("give --min-distance or --min-distance-bp, not both")
        for name in ("min_distance", "min_distance_bp", "max_distance_bp"):
            if (distance := getattr(self, name)) is not None:
                self._set(name, check_count(name, distance))
        if self.max_distance_bp and self.inter_chromosome:
            raise DpdaskError("no pair meets both --max-distance-bp and --inter-chromosome")
        if self.max_distance_bp and self.max_distance_bp < (self.min_distance_bp or 0):
            raise DpdaskError("--max-distance-bp is under --min-distance-bp, so no pair meets both")
        if self.between is not None:
            if len(regions := check_texts("between", self.between)) != 2:
                raise DpdaskError(f"between must be two regions, not {self.between!r}")
            self._set("between", tuple(str(Region.parse(text)) for text in regions))

    @property
    def by_position(self) -> list[str]:
        """The options given that need to know where the variants lie."""
        names = ("min_distance_bp", "max_distance_bp", "inter_chromosome", "between")
        return [name for name in names if getattr(self, name)]
