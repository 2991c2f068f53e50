"""The public question of each kind of analysis."""

from dpdask.inference.options.association import AssociateOptions
from dpdask.inference.options.discovery import DiscoverOptions
from dpdask.inference.options.question import MAX_RHO, PairQuestion, Question
from dpdask.inference.options.relevance import (
    METHODS,
    GapOptions,
    LocateOptions,
    RelevanceOptions,
    Tuning,
)

__all__ = [
    "MAX_RHO",
    "METHODS",
    "AssociateOptions",
    "DiscoverOptions",
    "GapOptions",
    "LocateOptions",
    "PairQuestion",
    "Question",
    "RelevanceOptions",
    "Tuning",
]
