"""The paper's two analyses of public data. Each call spends its budget once for each row.

python -m workflows.paper.real_data genome chr22.vcf.gz
python -m workflows.paper.real_data spectra spectra.csv
"""

import argparse
from collections.abc import Iterator
from typing import Any

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from workflows.tables import heading, row

WINDOWS = ["22:21550000-21650000", "22:20450000-20650000"]
PEOPLE = 2000
Analyses = Iterator[tuple[str, dict[str, Any], dict[str, Any]]]  # name, selection, question


def genome(job: Job, options: argparse.Namespace) -> Analyses:
    for window in options.windows:
        dpdask.convert(options.input, store := job.scratch("window.zarr"), region=window)
        samples = Inputs(job).open(store, InputOptions()).selected_ids[:PEOPLE]
        yield window, {"data": store, "samples": samples}, {"threshold": 0.493, "rho": 1}


def spectra(job: Job, options: argparse.Namespace) -> Analyses:
    table = {"data": options.input, "id_column": "sample", "min_distance": 125}
    for group in ("healthy", "cancer"):
        yield group, {**table, "where": f"group={group}"}, {"threshold": 0.1, "rho": 0.1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("analysis", choices=["genome", "spectra"])
    parser.add_argument("input", help="a VCF, or a table with the columns sample and group")
    parser.add_argument("--windows", nargs="+", default=WINDOWS)
    options = parser.parse_args()
    heading("data", "n", "pairs", "exact maximum (NOT PRIVATE)", "branch", "lower bound", "rejects")
    try:
        with Job() as job:
            analyses = genome if options.analysis == "genome" else spectra
            for name, selection, question in analyses(job, options):
                exact = dpdask.inspect(**selection, top=1)
                found = dpdask.relevance_test(**selection, **question, delta=1 / exact.n_samples)
                sizes = exact.n_samples, f"{exact.n_pairs:,}", f"{abs(exact.top[0].value):.6f}"
                row(name, *sizes, found.branch, f"{found.lower_bound:.3f}", found.reject)
    except dpdask.DpdaskError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
