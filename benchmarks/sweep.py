"""Sweep the budget, the number of pairs and the window, and show any setting that is far slower.

    python benchmarks/sweep.py FOLDER

Each time is CPU time, as a ratio to `inspect --exhaustive` on the same store in the same run.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from cohorts import cohort
from measure import DPDASK, children_cpu_seconds, row, run

RHOS, PAIRS = (0.001, 0.01, 0.1, 1, 100), (1, 100, 1000)
WINDOWS = (1000, 1_000_000, 10_000_000)


def settings(traits: Path) -> list[list[object]]:
    """Each option is swept with the others at their defaults, and then the corners together."""
    threshold = ["--threshold", 0.2]
    far = ["discover", *threshold, "--measure", "r2", "--min-distance-bp", 1_000_000]
    choosing = [["discover", *threshold], far, [*far, "--rare"]]
    choosing.append(["associate", "--phenotypes", traits, "--trait", "y"])
    tests = [["test", *threshold, "--method", m] for m in ("gap", "gumbel", "hoeffding", "split")]
    every = [*tests, ["locate", *threshold], *choosing]
    found = [[*command, "--rho", rho] for command in every for rho in RHOS]
    found += [["locate", *threshold, "--rho", 100, "--max-pairs", k] for k in PAIRS]
    for command in choosing:
        found += [[*command, "--rho", 1, "--max-pairs", k] for k in PAIRS]
        found += [[*command, "--rho", 1, "--window", window] for window in WINDOWS]
        found += [
            [*command, "--rho", 0.001, "--max-pairs", 1000, "--window", window]
            for window in (WINDOWS[0], WINDOWS[-1])
        ]
    return found


def cost(*arguments: object) -> tuple[float, float]:
    """A command's CPU seconds, and its peak memory in MB."""
    before = children_cpu_seconds()
    peak = run(DPDASK, *arguments).peak_mb
    return children_cpu_seconds() - before, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="where the inputs are kept")
    parser.add_argument("--variants", type=int, default=91_412)
    parser.add_argument("--only", default="", help="only the settings that hold this text")
    options = parser.parse_args()
    vcf = cohort(options.folder, options.variants)
    if not (store := Path(f"{vcf}.zarr")).exists():
        run(DPDASK, "convert", vcf, store)
    n = json.loads(run(DPDASK, "inspect", store, "--json").output)["n_samples"]
    values = np.random.default_rng(0).normal(size=n)
    traits = options.folder / "sweep-trait.tsv"
    traits.write_text("IID\ty\n" + "".join(f"person{i}\t{y}\n" for i, y in enumerate(values)))

    base, peak = cost("inspect", store, "--exhaustive")
    row("command", "CPU seconds", "ratio", "peak MB")
    row("inspect --exhaustive", f"{base:.1f}", 1, f"{peak:.0f}")
    for command, *flags in settings(traits):
        if options.only in (name := " ".join(map(str, [command, *flags]))):
            seconds, peak = cost(command, store, *flags)
            name = name.replace(f" --phenotypes {traits}", "")
            row(name, f"{seconds:.1f}", f"{seconds / base:.2f}", f"{peak:.0f}")


if __name__ == "__main__":
    main()
