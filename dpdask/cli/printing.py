"""Results as text for people."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dpdask.cli.terminal import printable
from dpdask.inference.release import Location, Release, read_release
from dpdask.privacy.budget import compose
from dpdask.privacy.ledger import Account, Amount
from dpdask.report import wording

if TYPE_CHECKING:
    from dpdask.custodian.inspection import Inspection
    from dpdask.schedule.run import Price
    from dpdask.study.results import Curve

NOT_PRIVATE = "NOT PRIVATE: these are exact values, for the custodian alone. Do not publish them."
_SHOWN_PAIRS, _SHOWN_GAPS = 30, 5


def release(result: Release | Location) -> str:
    rows = []
    if isinstance(result, Release):
        rows += [("Lower bound", wording.lower_bound(result)), ("Method", wording.method(result))]
    pairs = [" and ".join(pair) for pair in result.pairs[:_SHOWN_PAIRS]] or ["none released"]
    if len(result.pairs) > _SHOWN_PAIRS:
        pairs.append(f"and {len(result.pairs) - _SHOWN_PAIRS:,} more, in the JSON")
    rows += [("" if index else "Pairs", pair) for index, pair in enumerate(pairs)]
    rows += [("Data", _sizes(result)), ("Privacy", wording.spent(result.privacy))]
    seeded = [] if result.privacy.private else ["NOT PRIVATE: the noise came from a seed."]
    return _lines(*seeded, wording.decision(result), *_table(rows))


def inspection(found: "Inspection") -> str:
    top = [(pair.a, pair.b, f"{pair.value:+.6f}") for pair in found.top]
    gaps = [(f"{gap.rank:,}", f"{gap.size:.6f}") for gap in found.gaps[:_SHOWN_GAPS]]
    return _lines(
        NOT_PRIVATE,
        f"{_sizes(found)}, of which {found.pairs_computed:,} had to be computed.",
        "",
        *_table([("a", "b", found.kernel), *top]),
        "",
        f"{len(found.gaps):,} gaps are wider than {found.gap_floor:.3g}. "
        f"Only one well over 2t = {2 * found.gap_sensitivity:.3g} can be released.",
        *(_table([("rank", "size"), *gaps]) if gaps else ()),
    )


def account_facts(ledger: Account) -> dict[str, Any]:
    def amount(of: Amount, suffix: str = "") -> dict[str, float]:
        return {f"rho{suffix}": float(of.rho), f"delta{suffix}": float(of.delta)}

    def as_epsilon(of: Amount) -> dict[str, float]:
        privacy = compose(float(of.rho), float(of.delta))
        return {"epsilon": privacy.epsilon, "epsilon_delta": privacy.epsilon_delta}

    releases = []
    for number, entry in enumerate(ledger.releases, 1):
        stored = read_release(entry.release, entry.note)
        what = {"method": stored.method, "threshold": stored.threshold}
        releases.append(
            {"number": number, "time": entry.time, "name": entry.note, **what}
            | {"region": stored.options["region"], **amount(entry.amount)}
            | as_epsilon(entry.amount)
        )
    return {
        **amount(ledger.total, "_total"),
        **amount(ledger.spent, "_spent"),
        **amount(ledger.left, "_left"),
        **as_epsilon(ledger.spent),
        "releases": releases,
        "totals": [{"time": t.time, **amount(t.amount), "reason": t.note} for t in ledger.totals],
    }


def account(facts: dict[str, Any]) -> str:
    def amount(suffix: str) -> str:
        return f"ρ = {facts[f'rho_{suffix}']:g}, δ = {facts[f'delta_{suffix}']:g}"

    def listing(title: str, entries: list[dict[str, Any]]) -> list[str]:
        rows = [[_cell(value) for value in entry.values()] for entry in entries]
        return ["", title, *_table([list(entries[0]), *rows])] if entries else []

    epsilon = f"which gives (ε, δ) = ({facts['epsilon']:.3g}, {facts['epsilon_delta']:.3g})"
    return _lines(
        f"Total  {amount('total')}",
        f"Spent  {amount('spent')}, {epsilon}",
        f"Left   {amount('left')}",
        *listing("Releases", facts["releases"]),
        *listing("Totals", facts["totals"]),
    )


def price(plan: "Price") -> str:
    rows = [
        (name, str(cost) if cost.rho else "free: a repeat") for name, cost in plan.costs.items()
    ]
    summary = f"The plan would cost {plan.total}. The budget left is {plan.left}."
    return _lines(*_table(rows), summary, "Nothing was spent.")


def curves(study: Iterable["Curve"]) -> str:
    heading = ("design", "n", "d", "method", "ρ", "gap found", "median lower bound", "level")
    rows = [
        (
            *map(_cell, (curve.design, curve.n, curve.d, curve.method, curve.rho)),
            f"{curve.gap_found:.0%}" if curve.method == "gap" else "",
            f"{np.median(curve.lower_bounds):.3f}",
            f"{np.mean(curve.lower_bounds > curve.true_maximum):.3f}",
        )
        for curve in study
    ]
    return _lines(*_table([heading, *rows]))


def _sizes(of: "Release | Location | Inspection") -> str:
    return f"{of.n_samples:,} people, {of.n_features:,} features, {of.n_pairs:,} pairs"


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _lines(*lines: str) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)
