"""`convert`, `budget`, `run`, `report` and `simulate`."""

import json
import os
from typing import Annotated, Any

import typer

import dpdask
from dpdask.analysis.requests import ConvertRequest, PlanRequest
from dpdask.cli import progress, terminal
from dpdask.cli.flags import Json, flag, flags_of
from dpdask.errors import BudgetError, DpdaskError
from dpdask.io.selection.options import CHOSEN_WHEN_READ
from dpdask.study.options import SimulateRequest
from dpdask.support.display import printable


@flags_of(ConvertRequest, without=CHOSEN_WHEN_READ)
def convert(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT... OUT.zarr", help="One file, or several of the same people; the store."
        ),
    ],
    **keywords: Any,
) -> None:
    """Write genotypes or a table as a chunked zarr store."""
    from dpdask.io.stores.datasets import reopen
    from dpdask.support.files import as_url

    *inputs, output = paths
    with progress.shown():
        dpdask.convert(inputs, output, **keywords)
    stored = reopen(output, as_url(output))
    sizes = f"{stored.n_features:,} features of {stored.n_samples:,} people"
    print(printable(f"Wrote {output}: {sizes}."))


def budget(
    path: Annotated[str, typer.Argument(metavar="LEDGER", help="The cohort's SQLite file.")],
    rho: Annotated[float | None, flag("ρ", "Create it with this total.")] = None,
    epsilon: Annotated[
        float | None, flag("ε", "Or with the largest ρ within this ε at --delta, or else at 1e-6.")
    ] = None,
    delta: Annotated[float | None, flag("δ", "The total δ. Default: 1e-5.")] = None,
    set_total: Annotated[
        bool, flag(None, "Change the total of an existing ledger.", "--set-total")
    ] = False,
    reason: Annotated[str | None, flag("TEXT", "Why, for the record.")] = None,
    show: Annotated[int | None, flag("N", "Print the N-th stored release.")] = None,
    as_json: Json = False,
) -> None:
    """Create a ledger, or list what was spent on what."""
    if set_total or reason:
        ledger = dpdask.Ledger(path)
        ledger.set_total(
            rho=rho, epsilon=epsilon, delta=delta, reason=reason if set_total and reason else ""
        )
    elif rho is None and epsilon is None and delta is None:
        ledger = dpdask.Ledger(path)
    else:
        ledger = dpdask.Ledger.create(path, rho=rho, epsilon=epsilon, delta=delta)

    if show is None:
        print(json.dumps(ledger.to_dict(), indent=2) if as_json else ledger)
    elif 1 <= show <= len(entries := ledger.entries):
        print(entries[show - 1].release.to_json(), end="")
    else:
        raise DpdaskError(f"{path}: has {len(ledger.entries)} releases, so no number {show}")


@flags_of(PlanRequest)
def run(
    path: Annotated[
        str, typer.Argument(metavar="PLAN.toml", help="The analyses and their budget.")
    ],
    **keywords: Any,
) -> None:
    """Run a plan's analyses under one budget. Running it again is free."""
    terminal.start_log()
    with progress.shown():
        outcome = dpdask.run_plan(path, **keywords)
    if keywords.get("dry_run"):
        print(outcome)
        for failure in outcome.failures.values():
            raise failure
    if failures := outcome.failures.values():
        raise typer.Exit(3 if any(isinstance(each, BudgetError) for each in failures) else 1)


def report(
    releases: Annotated[list[str], typer.Argument(metavar="RELEASE.json...", help="Releases.")],
    output: Annotated[str, flag("FILE", "The page. Default: report.html.")] = "report.html",
    title: Annotated[str | None, flag("TEXT", "Its heading.")] = None,
) -> None:
    """Build one self-contained HTML page from releases alone."""
    dpdask.write_report(releases, output, title=title)
    print(printable(f"Wrote {output}."))


@flags_of(SimulateRequest)
def simulate(**keywords: Any) -> None:
    """Forecast what an analysis would find. It spends no privacy."""
    output = keywords.setdefault("output", "simulation.csv")
    plot = keywords.setdefault("plot", os.path.splitext(output)[0] + ".png")
    with progress.shown():
        print(dpdask.simulate(**keywords))
    print(printable(f"Wrote {output} and {plot}."))
