"""The commands that read data. One is made for each kind of analysis in the table."""

from typing import Annotated, Any

import typer

import dpdask
from dpdask.analysis.kinds.table import AnyKind
from dpdask.cli import progress, terminal
from dpdask.cli.flags import Command, Json, Output, flag, flags_of
from dpdask.custodian.inspection import InspectRequest
from dpdask.errors import DpdaskError
from dpdask.support import files

Input = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...",
        help="VCF, BCF, PLINK, BGEN or zarr files of the same people, a file that lists them, "
        "or a table.",
    ),
]
TableFile = Annotated[
    str | None,
    flag(
        "FILE",
        "Also write the findings as tab-separated text. "
        "With traits, {trait} and {group} in the name give a file for each.",
    ),
]
DryRun = Annotated[
    bool, flag(None, "Show how the input is read and the cost, and spend nothing.", "--dry-run")
]


def command_of(kind: AnyKind) -> Command:
    """The command of one kind of analysis. It has `--table` if its release can be one."""

    def command(
        data: Input,
        *,
        dry_run: DryRun = False,
        as_json: Json = False,
        output: Output = None,
        table: TableFile = None,
        **keywords: Any,
    ) -> None:
        _release(kind, data, dry_run, as_json, output, table, keywords)

    command.__name__, command.__doc__ = kind.name, kind.summary
    return flags_of(kind.request, without=["table"] * (not hasattr(kind.result, "to_table")))(
        command
    )


@flags_of(InspectRequest)
def inspect(data: Input, *, as_json: Json = False, output: Output = None, **keywords: Any) -> None:
    """Show the exact top pairs and gaps, for the custodian alone: NOT PRIVATE."""
    _check_output(output, data, *keywords.values())
    with progress.shown():
        found = dpdask.inspect(_one_or_all(data), **keywords)
    if as_json:
        terminal.say(str(found).partition("\n")[0])
    try:
        if output:
            files.replace_file(output, found.to_json().encode(), private=True)
    finally:
        print(found.to_json() if as_json else f"{found}\n", end="")


def _check_output(output: str | None, data: list[str], *options: object) -> None:
    """Only a file that exists can be one that an input's name stands for, such as its .bim."""
    from dpdask.io.sources import files_of

    read = files_of(data) if output and files.exists(files.as_url(output)) else data
    listed = [each for option in options if isinstance(option, list) for each in option]
    parts = (part.strip() for each in listed for part in str(each).split(","))
    files.check_output(output, [*read, *options, *listed, *parts])


def _one_or_all(paths: list[str]) -> str | list[str]:
    return paths[0] if len(paths) == 1 else paths


def _release(
    kind: AnyKind,
    data: list[str],
    dry_run: bool,
    as_json: bool,
    output: str | None,
    table: str | None,
    keywords: dict[str, Any],
) -> None:
    # These load numba and zarr, which `--help` can do without.
    from dpdask.analysis.charging import perform
    from dpdask.analysis.run import Analysis
    from dpdask.analysis.tables import Tables, write_outputs
    from dpdask.custodian.preview import preview

    if table and table == output:
        raise DpdaskError(f"{table}: --table and --output must be two files")
    _check_output(output, data, *keywords.values())
    request = kind.request(_one_or_all(data), **keywords)
    if tables := Tables.asked(table, request, output) if table else None:
        tables.check()
    analysis = Analysis(kind, request, tables)
    if dry_run:
        with progress.shown():
            seen = preview(analysis)
        print(seen.to_json() if as_json else f"{seen}\n", end="")
        raise typer.Exit(0 if seen.affordable else 3)
    with progress.shown():
        release = perform(analysis)
    try:
        write_outputs(release, output, tables)
    finally:  # the release is paid for, so a failed write must not lose it
        print(release.to_json() if as_json else f"{release}\n", end="")
