"""`simulate`."""

import os
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from dpdask.cli import options as o
from dpdask.cli import terminal
from dpdask.errors import DpdaskError, check_number

Item = TypeVar("Item")
Many = list[str] | None


@o.taking(o.TUNING, o.CLUSTER)
def simulate(
    *,
    design: Annotated[Many, o.option(None, "A,B", "F1, F2 (default), U1, U2, genotype.")] = None,
    n: Annotated[Many, o.option(None, "A,B", "People. Default 1000.", "--n")] = None,
    d: Annotated[
        Many, o.option(None, "A,B", "Features: a number, n, or auto for √(2n) (default).", "--d")
    ] = None,
    rho: Annotated[Many, o.option(None, "A,B", "Budgets; inf is no privacy. Default 1.")] = None,
    method: Annotated[
        Many, o.option(None, "A,B", "Those of test (default gap), or the non-private multiplier.")
    ] = None,
    threshold: Annotated[Many, o.option(None, "A,B", "Default 0 to 0.6 in steps of 0.005.")] = None,
    runs: Annotated[int, o.option(None, "N", "Runs for each curve. Default 200.")] = 200,
    seed: Annotated[int, o.option(None, "N", "Default 0.")] = 0,
    delta: Annotated[float | None, o.option(None, "δ", "Default 1/n, as in the paper.")] = None,
    output: Annotated[str, o.option(None, "FILE", "Default simulation.csv.")] = "simulation.csv",
    plot: Annotated[str | None, o.option(None, "FILE", "Default: a .png beside the CSV.")] = None,
    **options: Any,
) -> None:
    """Draw level and power curves from simulated data. It spends no privacy."""
    import numpy as np

    from dpdask import figures, files
    from dpdask.cli import printing
    from dpdask.report.power import draw_power
    from dpdask.study.results import to_csv
    from dpdask.study.simulation import Setting, Study, arms_of

    plot = plot or os.path.splitext(output)[0] + ".png"
    if plot == output:
        raise DpdaskError(f"{output}: --output is the CSV; name the figure with --plot")
    files.check_writable(output)
    extension = figures.figure_format(plot)
    widths = _items("d", d, "auto", lambda text: text if text in ("auto", "n") else int(text))
    settings = [
        Setting.named(
            name, people, None if width == "auto" else people if width == "n" else int(width)
        )
        for name in _items("design", design, "F2", str)
        for width in widths
        for people in _items("n", n, "1000", int)
    ]
    arms = arms_of(_items("method", method, "gap", str), _items("rho", rho, "1", float))
    listed = _items(
        "threshold", threshold, "0", lambda text: check_number("threshold", float(text))
    )
    thresholds = np.sort(listed) if threshold else np.arange(121) / 200
    if delta is not None:
        options["delta"] = delta
    with terminal.job(options) as job:
        curves = Study(arms, runs, seed, options).run(settings, job)
    files.replace_file(output, to_csv(curves, thresholds).encode())
    files.replace_file(plot, figures.render(draw_power(curves, thresholds), extension))
    print(printing.curves(curves) + terminal.printable(f"Wrote {output} and {plot}."))


def _items(name: str, given: Many, default: str, parse: Callable[[str], Item]) -> list[Item]:
    """An option that may repeat, or list its values with commas."""
    texts = ",".join(given or [default]).split(",")
    try:
        return list(dict.fromkeys(parse(text.strip()) for text in texts))
    except ValueError:
        raise DpdaskError(
            f"{name} must be numbers with commas between, not {','.join(texts)!r}"
        ) from None
