"""What a report's tables say: the question asked, and the findings."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dpdask.releases import discovery, relevance, wording
from dpdask.releases.discovery import Discovery
from dpdask.releases.reading import AnyRelease
from dpdask.report.genome import chromosome_order, is_placed, natural_order
from dpdask.report.verdicts import VERDICTS

# Each option's heading, and how its value reads. An older release lacks some of them.
_OPTIONS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "data_version": ("Data version", str),
    "region": ("Region", str),
    "where": ("People", lambda where: ", ".join(f"{k} = {v}" for k, v in where.items())),
    "between": ("Pairs", lambda regions: "one variant in " + " and one in ".join(regions)),
    "inter_chromosome": ("Pairs", lambda _: "on different chromosomes"),
    "min_distance": ("Pairs", "at least {:,} places apart in the input".format),
    "min_distance_bp": ("Pairs", "at least {:,} bp apart, if on one chromosome".format),
    "max_distance_bp": ("Pairs", "on one chromosome, at most {:,} bp apart".format),
    "bounds": ("Values", lambda bounds: "clipped to " + " … ".join(map(str, bounds))),
    "half_calls": ("Half calls", str),
    "missing_calls": ("Missing calls", lambda _: "counted as homozygous reference"),
}
_UNBROKEN_LETTERS = 26


class ReportColumn(NamedTuple):
    heading: str
    kind: str  # its class in the style sheet
    texts: list[str]
    ranks: list[int]  # what it sorts by


def facts(release: AnyRelease) -> list[tuple[str, str]]:
    """How to read a release and what it was asked, each line with its heading."""
    rows = []
    if isinstance(release, Discovery):
        rows = discovery.explanation(release)
    elif isinstance(release, relevance.Release):
        rows = relevance.explanation(release)
        if not release.reject:
            rows.append(("What would help", "more people, a larger ρ, or fewer pairs"))
    rows.append(("Data", wording.sizes(release)))
    for option, (heading, phrase) in _OPTIONS.items():
        if (value := release.options.get(option)) and value != "missing":
            rows.append((heading, _phrased(phrase, value)))
    if isinstance(release, Discovery) and is_placed(release.findings):
        window = _phrased("{:,}".format, release.options.get("window"))
        rows.append(("Windows", f"{window} bp; any two, with their neighbours, give one finding"))
    return rows


def findings(release: Discovery) -> list[ReportColumn]:
    """The columns of the table, with the rows as `ranked` has them."""
    rows, measure = discovery.ranked(release), discovery.symbol(release)
    columns = [_numbers("#", range(1, len(rows) + 1), str)]
    for side, sites in (
        ("A", [(each.a, str(each.chrom_a), each.pos_a) for each in rows]),
        ("B", [(each.b, str(each.chrom_b), each.pos_b) for each in rows]),
    ):
        names = [name for name, _, _ in sites]
        order = list(map(natural_order, names))
        along = [(chromosome_order(chromosome), position) for _, chromosome, position in sites]
        if not is_placed(rows):
            columns.append(_names(side, names, order))
        elif discovery.needs_places(release):
            places = [f"{chromosome}:{position:,}" for _, chromosome, position in sites]
            columns += [_names(side, names, order), _names(f"Position {side}", places, along)]
        else:
            columns.append(_names(side, names, along))
    verdicts = [VERDICTS[each.reject] for each in rows]
    return [
        *columns,
        _numbers("Sign", [each.sign for each in rows], lambda sign: "+" if sign > 0 else "−"),
        _numbers(measure, [each.estimate for each in rows], "{:.3f}".format),
        _numbers("Lower bound", [each.lower_bound for each in rows], "{:.3f}".format),
        _numbers("p", [each.pvalue for each in rows], wording.pvalue),
        ReportColumn(f"Threshold {release.threshold:g}", "verdict", verdicts, _ranks(verdicts)),
    ]


def _phrased(phrase: Callable[[Any], str], value: object) -> str:
    """Nothing checks the types of a saved release's options."""
    try:
        return phrase(value)
    except (AttributeError, TypeError, ValueError):
        return str(value)


def _names(heading: str, texts: list[str], keys: Sequence[Any]) -> ReportColumn:
    wraps = any(len(text) > _UNBROKEN_LETTERS for text in texts)
    return ReportColumn(heading, "name" if wraps else "unbroken", texts, _ranks(keys))


def _numbers(heading: str, values: Sequence[float], text: Callable[[Any], str]) -> ReportColumn:
    return ReportColumn(heading, "number", list(map(text, values)), _ranks(values))


def _ranks(keys: Sequence[Any]) -> list[int]:
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return [ranks[key] for key in keys]
