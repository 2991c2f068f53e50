"""`test`, `locate` and `inspect`. Libraries load inside each, so that `--help` is quick."""

import json
import os
from typing import TYPE_CHECKING, Annotated, Any

from dpdask.cli import options as o
from dpdask.cli import terminal
from dpdask.errors import DpdaskError

if TYPE_CHECKING:
    from dpdask.inference.options import Question

MaxPairs = Annotated[
    int | None, o.option(None, "K", "Release a uniform sample of a larger set. Default 1000.")
]


@o.taking(o.PRIVACY, o.group(method=o.Method), o.TUNING, o.SUBJECT, o.CLUSTER)
def test(
    data: o.Input,
    *,
    threshold: o.Threshold,
    rho: o.Rho,
    as_json: o.Json = False,
    output: o.Output = None,
    **options: Any,
) -> None:
    """Test privately whether any pair is more dependent than a threshold."""
    from dpdask.inference.options import RelevanceOptions

    _release(
        data, RelevanceOptions, {**options, "threshold": threshold, "rho": rho}, as_json, output
    )


@o.taking(o.PRIVACY, o.group(max_pairs=MaxPairs), o.REGULARISER, o.SUBJECT, o.CLUSTER)
def locate(
    data: o.Input,
    *,
    threshold: o.Threshold,
    rho: o.Rho,
    as_json: o.Json = False,
    output: o.Output = None,
    **options: Any,
) -> None:
    """Estimate privately which pairs are above a threshold."""
    from dpdask.inference.options import LocateOptions

    _release(data, LocateOptions, {**options, "threshold": threshold, "rho": rho}, as_json, output)


@o.taking(o.SUBJECT, o.CLUSTER)
def inspect(
    data: o.Input,
    *,
    top: Annotated[int, o.option(None, "K", "How many pairs to list. Default 10.")] = 10,
    plot: Annotated[
        str | None, o.option(None, "FILE", "Draw a full scan, as .png, .svg or .pdf.")
    ] = None,
    as_json: o.Json = False,
    output: o.Output = None,
    **options: Any,
) -> None:
    """Show the exact top pairs and gaps, for the custodian alone: NOT PRIVATE."""
    from dpdask import files
    from dpdask.analysis import Subject
    from dpdask.cli import printing
    from dpdask.custodian.inspection import inspect_subject

    check_output(output, data, options.get("samples"), options.get("variants"))
    subject = Subject.take(data, options)
    if plot:
        from dpdask import figures
        from dpdask.custodian.plots import draw_inspection

        extension = figures.figure_format(plot)
    with terminal.job(options) as job:
        inspection, pictures = inspect_subject(subject, top, job, draw=bool(plot))
    if plot and pictures:
        drawn = figures.render(draw_inspection(inspection, pictures), extension)
        files.replace_file(plot, drawn, private=True)
    text = json.dumps(inspection.to_dict(), indent=2) + "\n"
    if output:
        files.replace_file(output, text.encode(), private=True)
    if as_json:
        terminal.say(printing.NOT_PRIVATE)
    print(text if as_json else printing.inspection(inspection), end="")


def check_output(output: str | None, *needed: str | None) -> None:
    from dpdask import files

    if output is not None:
        files.check_writable(output)
        for path in filter(None, needed):
            if os.path.realpath(files.as_url(path)) == os.path.realpath(files.as_url(output)):
                raise DpdaskError(f"{output}: the output would overwrite an input or the ledger")


def _release(
    data: str, kind: type["Question"], options: dict[str, Any], as_json: bool, output: str | None
) -> None:
    from dpdask import files
    from dpdask.analysis import Analysis
    from dpdask.cli import printing
    from dpdask.io.inputs import Inputs
    from dpdask.privacy.ledger import Ledger

    ledger = options.get("ledger")
    check_output(output, data, ledger, options.get("samples"), options.get("variants"))
    analysis = Analysis.take(data, kind, options)
    with terminal.job(options) as job:
        release = analysis.perform(job, Inputs(job), None if ledger is None else Ledger(ledger))
    try:
        if output:
            files.replace_file(output, release.to_json().encode())
    finally:  # the release is paid for, so a failed write must not lose it
        print(release.to_json() if as_json else printing.release(release), end="")
