"""What the questions about features and traits take."""

from dataclasses import dataclass

from dpdask.analysis.public import Stated, stated_traits
from dpdask.analysis.requests import DataRequest, PrivateRequest
from dpdask.errors import DpdaskError
from dpdask.inference.traits.options import TraitQuestion
from dpdask.io.options import InputOptions, TraitInputOptions


@dataclass(frozen=True, kw_only=True)
class TraitRequest(DataRequest, TraitInputOptions):
    """Which traits, against the features of which data."""

    @property
    def input_options(self) -> InputOptions:
        return self.only(TraitInputOptions)

    def stated_input(self) -> Stated:
        named = {"match": tuple(s.given for s in self.matching), "covariates": self.covariate_names}
        adjustment = {option: names for option, names in named.items() if names}
        return super().stated_input() | stated_traits(self) | adjustment


@dataclass(frozen=True, kw_only=True)
class PrivateTraitRequest(TraitRequest, PrivateRequest, TraitQuestion):
    """A private question about features against traits."""

    def __post_init__(self) -> None:
        if not self.trait:
            raise DpdaskError("give --trait NAME, or NAME=CASE/CONTROL for a binary trait")
        super().__post_init__()
