"""The time and memory that a long `--variants` list takes to load, and to match with an input.

    python benchmarks/variant_lists.py load FOLDER
    python benchmarks/variant_lists.py match FOLDER INPUT...

`load` writes lists of 10 million sites. `match` lists 1.2 million sites of the .pgen files given.
Both write their lists in FOLDER.
"""

import argparse
import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from measure import row, run

FORMS = {
    "a .pvar": "{0}\t{1}\t{2}\t{3}\t{4}\n",
    "CHROM:POS:REF:ALT": "{0}:{1}:{3}:{4}\n",
    "IDs": "{2}\n",
    "results": "{0}\t{1}\t{4}\t{3}\t0.0123\t0.004\t0.25\t0.002\t{2}\n",
}
_SSF = "chromosome base_pair_location effect_allele other_allele beta se eaf p_value rsid\n"
_LOAD = (
    "from dpdask.io.selection.variants.reading import read_variant_list as read; "
    "read(sys.argv[1]).fingerprint"
)
_OPEN = (
    "from dpdask.compute.job import Job; from dpdask.io.inputs import Inputs; "
    "from dpdask.io.options import InputOptions; "
    "Inputs(Job()).open(sys.argv[2:], InputOptions(variants=sys.argv[1] or None))"
)


def made_up(count: int) -> Iterator[Sequence[object]]:
    for at in range(count):
        yield at % 22 + 1, 10 * at + 1, f"rs{97 * at}", "ACGT"[at % 4], "GTAC"[at % 4]


def taken(inputs: Sequence[Path], count: int) -> list[Sequence[object]]:
    """Evenly spread records of the inputs' .pvar files."""
    pvars = [path.with_suffix(".pvar") for path in inputs]
    total = sum(1 for path in pvars for _ in path.open("rb"))
    lines = itertools.chain.from_iterable(path.open() for path in pvars)
    some = itertools.islice(lines, 0, None, max(1, total // count))
    return [line.split() for line in some if not line.startswith("#")]


def write_list(path: Path, form: str, records: Iterable[Sequence[object]]) -> None:
    with path.open("w") as file:
        file.write(_SSF.replace(" ", "\t") * (form == FORMS["results"]))
        file.writelines(itertools.starmap(form.format, records))


def measure(name: str, code: str, *arguments: object) -> None:
    timed = f"import sys, time; {code}; print(time.process_time())"
    done = run(sys.executable, "-c", timed, *arguments)
    row(name, f"{done.seconds:.1f}", f"{float(done.output):.1f}", f"{done.peak_mb:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["load", "match"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("inputs", type=Path, nargs="*")
    parser.add_argument("--sites", type=int)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    path = options.folder / "list.txt"
    row("list", "seconds", "CPU seconds", "MB")
    row(*["---"] * 4)
    if options.task == "load":
        for name, form in FORMS.items():
            write_list(path, form, made_up(options.sites or 10_000_000))
            measure(name, _LOAD, path)
    else:
        measure("none", _OPEN, "", *options.inputs)
        records = taken(options.inputs, options.sites or 1_200_000)
        for name, form in FORMS.items():
            write_list(path, form, records)
            measure(name, _OPEN, path, *options.inputs)
    path.unlink()


if __name__ == "__main__":
    main()
