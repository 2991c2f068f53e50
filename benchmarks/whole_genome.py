"""A whole genome: 84 M variants of 2,504 people, as 22 PLINK 2 sets.

    python benchmarks/whole_genome.py FOLDER [test] [associate] [discover]

The genome and a tenth of it are made on first use, in FOLDER/full and FOLDER/tenth. The exit status
is 1 if a result is wrong or a target is missed.
"""

import argparse
import contextlib
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from measure import children_cpu_seconds, row, run

MAKER = Path(__file__).parents[1] / "data_prep/simulate_genome.py"
DRIVER_GB, ALL_GB = 2, 8
# The command, with a line of progress each second, so that it can be killed half-way.
COMMAND = (
    "import dpdask.cli, dpdask.cli.progress as p; p.SECONDS_BETWEEN_LINES = 1; dpdask.cli.main()"
)
SCANNED = re.compile(r"scanning pairs: (\d+)%")


class Outcome(NamedTuple):
    seconds: float
    cpu_seconds: float
    driver_gb: float
    all_gb: float
    scanned: dict[int, float]  # each percentage that it reported, and when it first did
    release: dict | None  # None if it was killed

    def seconds_up_to(self, percentage: int) -> float:
        """From its first report of the scan to the first of at least this much, or to the last."""
        times = [time for each, time in self.scanned.items() if each >= percentage]
        every = list(self.scanned.values()) or [0.0]
        return min(times, default=every[-1]) - every[0]


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.missed = options, False

    def test(self) -> None:
        question = ["--threshold", 0.3, "--rho", 1]
        self.dpdask("test", self.genome("tenth"), *question, "--region", 22)  # compiles
        tenth = self.dpdask("test", self.genome("tenth"), *question)
        self.show("`test`, a tenth", tenth, "rejects", tenth.release["reject"])
        full = self.dpdask("test", self.genome("full"), *question)
        ratio = full.seconds / tenth.seconds
        met = full.release["reject"] and ratio <= 12
        self.show("`test`", full, f"{ratio:.1f}× the tenth's time (target: 12×)", met)

    def associate(self) -> None:
        def ours(genome: Path, *more: object) -> Outcome:
            trait = ["--phenotypes", genome / "people.tsv", "--trait", "trait"]
            return self.dpdask("associate", genome, *trait, *strata(genome), "--rho", 1, *more)

        ours(self.genome("tenth"), "--region", 22)  # compiles
        outcome = ours(genome := self.genome("full"))
        loci = set(truth(genome)["loci"])
        found = {each["variant"] for each in outcome.release["findings"] if each["reject"]}
        theirs = sum(glm_seconds(genome, chromosome) for chromosome in range(1, 23))
        result = (
            f"{outcome.seconds / theirs:.2f}× `plink2 --glm`'s {theirs:.0f} s (target: 1×); "
            f"{len(found & loci)} of {len(loci)} loci, and {len(found - loci)} others"
        )
        self.show("`associate --strata`", outcome, result, outcome.seconds <= theirs)

    def discover(self) -> None:
        genome = self.genome("full")
        question = ["--measure", "r2", "--threshold", 0.2, "--rho", 1, "--min-distance-bp", 10**6]
        # By `simulate`, the default of ten pairs would miss the rarest planted one in 1 run of 10.
        question += ["--max-pairs", 6]
        with tempfile.TemporaryDirectory(dir=self.options.folder) as work:
            given = [*question, *strata(genome), "--variants", genome / "common.pvar"]
            killed = self.dpdask("discover", genome, *given, "--work-dir", work, kill_at=50)
            if killed.release:
                self.show("`discover --strata`", killed, "ended before it could be killed", False)
                return
            reached = max(killed.scanned)
            self.show("`discover --strata`, killed", killed, f"at {reached}% of the scan", True)
            resumed = self.dpdask("discover", genome, *given, "--work-dir", work)
        pairs = truth(genome)["pairs"]
        planted = {frozenset((pair["a"], pair["b"])): pair["frequency"] for pair in pairs}
        found = {frozenset((f["a"], f["b"])) for f in resumed.release["findings"] if f["reject"]}
        missed = [frequency for pair, frequency in planted.items() if pair not in found]
        before, again = (each.seconds_up_to(reached) for each in (killed, resumed))
        result = (
            f"back there in {again:.0f} s of scanning, against {before:.0f} s; "
            f"{len(planted) - len(missed)} of {len(planted)} planted pairs, "
            f"and {len(found - set(planted))} others"
        ) + "".join(f"; misses the pair at frequency {frequency}" for frequency in missed)
        met = found == set(planted) and again <= before / 2
        self.show("the same, resumed", resumed, result, met)

    def genome(self, size: str) -> Path:
        variants = self.options.variants // (10 if size == "tenth" else 1)
        if not (folder := self.options.folder / size).exists():
            run(sys.executable, MAKER, folder, "--variants", variants)
        if truth(folder)["variants"] != variants:
            sys.exit(f"{folder} does not have {variants:,} variants; choose another FOLDER")
        return folder

    def dpdask(self, command: str, genome: Path, *options: object, kill_at: int = 101) -> Outcome:
        workers = ["--workers", self.options.workers] if self.options.workers else []
        return measured([command, genome / "chr*.pgen", *options, *workers, "--json"], kill_at)

    def show(self, name: str, outcome: Outcome, result: str, met: bool) -> None:
        met = met and outcome.driver_gb < DRIVER_GB and outcome.all_gb < ALL_GB
        self.missed |= not met
        memory = f"{outcome.driver_gb:.2f}", f"{outcome.all_gb:.2f}"
        times = f"{outcome.seconds:.0f}", f"{outcome.cpu_seconds:.0f}"
        row(name, *times, *memory, result, "yes" if met else "NO")


def measured(arguments: list[object], kill_at: int) -> Outcome:
    """Run dpdask, and kill it once it reports this percentage of its scan."""
    driver = everything = 0
    scanned: dict[int, float] = {}

    def watch() -> None:
        nonlocal driver, everything
        while not ended.wait(0.1):
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                driver = max(driver, 1024 * int(status.split("VmHWM:")[1].split()[0]))
                family = process, *process.children(recursive=True)
                everything = max(everything, driver, sum(p.memory_info().rss for p in family))

    ended, start, used = threading.Event(), time.perf_counter(), children_cpu_seconds()
    command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True)
        threading.Thread(target=watch, daemon=True).start()
        for line in process.stderr:
            if progress := SCANNED.search(line):
                scanned.setdefault(int(progress[1]), time.perf_counter())
            elif "%, about" not in line:
                sys.stderr.write(line)
            if killed := max(scanned, default=0) >= kill_at:
                for each in (*process.children(recursive=True), process)[::-1]:
                    each.kill()
                break
        else:
            killed = False
        if process.wait() and not killed:
            sys.exit(f"dpdask {arguments[0]} failed with status {process.returncode}")
        ended.set()
        output.seek(0)
        release = None if killed else json.load(output)
    times = time.perf_counter() - start, children_cpu_seconds() - used
    return Outcome(*times, driver / 1e9, everything / 1e9, scanned, release)


def strata(genome: Path) -> list[object]:
    return ["--labels", genome / "people.tsv", "--strata", "ancestry"]


def truth(genome: Path) -> dict:
    return json.loads((genome / "truth.json").read_text())


def glm_seconds(genome: Path, chromosome: int) -> float:
    """With ancestry as a covariate. Its table has a line for each variant, and is not kept."""
    people = genome / "people.tsv"
    model = ["--pheno", people, "--pheno-name", "trait", "--covar", people]
    model += ["--covar-name", "ancestry", "--glm", "hide-covar"]
    with tempfile.TemporaryDirectory(dir=genome.parent) as out:
        files = ["--pfile", genome / f"chr{chromosome}", "--out", f"{out}/glm"]
        return run("plink2", *files, *model).seconds


if __name__ == "__main__":
    names = ("test", "associate", "discover")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(names)}; by default all")
    parser.add_argument("--variants", type=int, default=84_000_000, help="in the full genome")
    parser.add_argument("--workers", type=int, help="processes, in place of the driver's threads")
    benchmark = Benchmark(parser.parse_args())
    if unknown := set(benchmark.options.names) - set(names):
        parser.error(f"there is no run {min(unknown)!r}")
    row("run", "seconds", "CPU seconds", "driver, GB", "all processes, GB", "result", "targets met")
    row(*["---"] * 7)
    for name in benchmark.options.names or names:
        getattr(benchmark, name)()
    sys.exit(benchmark.missed)
