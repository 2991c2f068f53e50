"""`convert`, `budget`, `run` and `report`."""

import json
from typing import Annotated, Any

import typer

from dpdask.cli import options as o
from dpdask.cli import terminal
from dpdask.cli.analyse import check_output
from dpdask.errors import BudgetError, DpdaskError

_DEFAULT_TOTAL_DELTA = 1e-5


@o.taking(o.group(region=o.Region), o.TABLE, o.CLUSTER)
def convert(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT... OUT.zarr",
            help="VCF or BCF files of the same samples, or one other input; then the store.",
        ),
    ],
    *,
    force: Annotated[bool, o.option(None, None, "Replace an existing store.", "--force")] = False,
    **options: Any,
) -> None:
    """Write genotypes or a table as a chunked zarr store."""
    from dpdask.analysis import take
    from dpdask.io.inputs import convert_files
    from dpdask.io.options import InputOptions

    *inputs, output = paths
    reading = take(InputOptions, options)
    with terminal.job(options) as job:
        stored = convert_files(inputs, output, reading, job, force)
    sizes = f"{stored.n_features:,} features of {stored.n_samples:,} people"
    print(terminal.printable(f"Wrote {output}: {sizes}."))


def budget(
    path: Annotated[str, typer.Argument(metavar="LEDGER", help="The cohort's SQLite file.")],
    rho: Annotated[float | None, o.option(None, "ρ", "Create it with this total.")] = None,
    delta: Annotated[float | None, o.option(None, "δ", "The total δ. Default 1e-5.")] = None,
    set_total: Annotated[
        bool, o.option(None, None, "Change the total of an existing ledger.", "--set-total")
    ] = False,
    reason: Annotated[str | None, o.option(None, "TEXT", "Why, for the record.")] = None,
    show: Annotated[int | None, o.option(None, "N", "Print the N-th stored release.")] = None,
    as_json: o.Json = False,
) -> None:
    """Create a ledger, or list what was spent on what."""
    from dpdask.cli import printing
    from dpdask.privacy.ledger import Amount, Ledger

    ledger = Ledger(path)
    if set_total != bool(reason) or (set_total and rho is None and delta is None):
        raise DpdaskError("--set-total needs a new --rho or --delta, and a --reason for the record")
    if rho is not None and not set_total and not ledger.exists():
        ledger.create(Amount.total(rho, _DEFAULT_TOTAL_DELTA if delta is None else delta))
    total = ledger.account().total
    wanted = Amount.total(
        float(total.rho) if rho is None else rho, float(total.delta) if delta is None else delta
    )
    if reason:
        ledger.set_total(wanted, reason)
    elif wanted != total:
        raise DpdaskError(
            f"{path}: exists with a total of {total}; to change that, add --set-total and --reason"
        )

    account = ledger.account()
    if show is None:
        facts = printing.account_facts(account)
        print(json.dumps(facts, indent=2) + "\n" if as_json else printing.account(facts), end="")
    elif 1 <= show <= len(account.releases):
        print(account.releases[show - 1].release, end="")
    else:
        raise DpdaskError(f"{path}: has {len(account.releases)} releases, so no number {show}")


@o.taking(o.CLUSTER)
def run(
    path: Annotated[
        str, typer.Argument(metavar="PLAN.toml", help="The analyses and their budget.")
    ],
    *,
    dry_run: Annotated[
        bool, o.option(None, None, "Check the plan and print its cost.", "--dry-run")
    ] = False,
    **options: Any,
) -> None:
    """Run a plan's analyses under one budget. Running it again is free."""
    from dpdask.cli import printing
    from dpdask.schedule.plan import read_plan
    from dpdask.schedule.run import PlanRun

    terminal.start_log()
    plan = read_plan(path)
    replaced = ("workers", "scheduler") if options.keys() & {"workers", "scheduler"} else ()
    cluster = {key: value for key, value in plan.cluster.items() if key not in replaced}
    with terminal.job({**cluster, **options}) as job:
        running = PlanRun(plan, job)
        if dry_run:
            print(printing.price(price := running.price()), end="")
            running.require(price)
        elif failures := running.run():
            raise typer.Exit(3 if any(isinstance(f, BudgetError) for f in failures.values()) else 1)


def report(
    releases: Annotated[list[str], typer.Argument(metavar="RELEASE.json...", help="Releases.")],
    output: Annotated[
        str, o.option(None, "FILE", "The page. Default report.html.")
    ] = "report.html",
    title: Annotated[str, o.option(None, "TEXT", "Its heading.")] = "Private dependence report",
) -> None:
    """Build one self-contained HTML page from releases alone."""
    from dpdask import files
    from dpdask.report.page import build_page

    check_output(output, *releases)
    files.replace_file(output, build_page(releases, title).encode(errors="replace"))
    print(terminal.printable(f"Wrote {output}."))
