"""A release's options, in a report's words."""

from collections.abc import Callable
from typing import Any

from dpdask.releases.base import BaseRelease

PAIR_OPTIONS = "Pairs"  # the heading of those that limit the pairs
# Each option's heading, and how its value reads. An older release lacks some of them.
_OPTIONS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "data_version": ("Data version", str),
    "build": ("Genome build", str),
    "region": ("Region", str),
    "mask": ("Mask", ", ".join),
    "autosomes": ("Autosomes", str),
    "where": ("People", lambda where: ", ".join(f"{k} = {v}" for k, v in where.items())),
    "between": (PAIR_OPTIONS, lambda regions: "one variant in " + " and one in ".join(regions)),
    "inter_chromosome": (PAIR_OPTIONS, lambda _: "on different chromosomes"),
    "min_distance": (PAIR_OPTIONS, "at least {:,} places apart in the input".format),
    "min_distance_bp": (PAIR_OPTIONS, "at least {:,} bp apart, if on one chromosome".format),
    "max_distance_bp": (PAIR_OPTIONS, "on one chromosome, at most {:,} bp apart".format),
    "bounds": ("Values", lambda bounds: "clipped to " + " … ".join(map(str, bounds))),
    "rare": ("Choice", lambda _: "rare variants competed with common ones (--rare)"),
    "half_calls": ("Half calls", str),
    "missing_calls": ("Missing calls", lambda _: "counted as homozygous reference"),
}


def option_lines(release: BaseRelease) -> list[tuple[str, str]]:
    """The options that a reader needs to understand the answer, each with its heading."""
    return [
        (heading, phrased(phrase, value))
        for option, (heading, phrase) in _OPTIONS.items()
        if (value := release.options.get(option)) and value != "missing"
    ]


def phrased(phrase: Callable[[Any], str], value: object) -> str:
    """An option's value in words. Nothing checks the types of a saved release's options."""
    try:
        return phrase(value)
    except (AttributeError, TypeError, ValueError):
        return str(value)
