"""Which pairs are candidates, and whether all of them are computed."""

from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import DpdaskError, check_count
from dpdask.support.declared import Help, Options


@dataclass(frozen=True, kw_only=True)
class PairOptions(Options):
    heading = "Pairs"

    min_distance: Annotated[
        int | None, Help("Only features at least M places apart in the input.", "M")
    ] = None
    min_distance_bp: Annotated[
        int | None, Help("Only variants this far apart, or on two chromosomes.", "BP")
    ] = None
    exhaustive: Annotated[
        bool, Help("Compute every pair, with no pruning. The result is the same.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.exhaustive, bool):
            raise DpdaskError(f"exhaustive must be true or false, not {self.exhaustive!r}")
        if self.min_distance is not None and self.min_distance_bp is not None:
            raise DpdaskError("give --min-distance or --min-distance-bp, not both")
        for name in ("min_distance", "min_distance_bp"):
            if (distance := getattr(self, name)) is not None:
                self._set(name, check_count(name, distance))
