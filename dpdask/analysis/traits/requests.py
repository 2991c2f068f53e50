"""What the questions about features and traits take."""

from dataclasses import dataclass, replace
from typing import Any

from dpdask.analysis.public import Stated, stated_traits
from dpdask.analysis.requests import DataRequest, PrivateRequest
from dpdask.errors import DpdaskError
from dpdask.inference.traits.options import TraitQuestion
from dpdask.io.derived.options import DerivedOptions
from dpdask.io.options import InputOptions, TraitInputOptions


@dataclass(frozen=True, kw_only=True)
class TraitRequest(DataRequest, DerivedOptions, TraitInputOptions):
    """Which traits, against the features of which data."""

    @property
    def input_options(self) -> InputOptions:
        has_list = self.variants is not None or self.exclude is not None
        return (self if has_list else replace(self, variant_columns=())).only(TraitInputOptions)

    @property
    def whole_input_options(self) -> InputOptions:
        """The same with no selection of variants, which scores and sets make for themselves."""
        unselected: dict[str, Any] = dict.fromkeys(("region", "variants", "exclude"))
        return replace(self.input_options, variant_columns=(), **unselected)

    def stated_input(self) -> Stated:
        named = {"match": tuple(s.given for s in self.matching), "covariates": self.covariate_names}
        derived = {
            "scores": bool(self.scores),
            "sets": self.sets is not None,
            "mask": self.mask,
            "covariate_scores": bool(self.covariate_scores),
        }
        given = {option: value for option, value in (named | derived).items() if value}
        return super().stated_input() | stated_traits(self) | given


@dataclass(frozen=True, kw_only=True)
class PrivateTraitRequest(TraitRequest, PrivateRequest, TraitQuestion):
    """A private question about features against traits."""

    def __post_init__(self) -> None:
        if not self.trait and self.trait_list is None:
            raise DpdaskError("give --trait NAME, or NAME=CASE/CONTROL for a binary trait")
        super().__post_init__()
