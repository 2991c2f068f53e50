"""Run one test on Slurm workers, over TLS. It needs the `slurm` extra.

The store and the work folder must be on storage that every node shares.
"""

import argparse
import os

from dask_jobqueue import SLURMCluster
from distributed import Client

import dpdask


def slurm_cluster(options: argparse.Namespace) -> SLURMCluster:
    os.makedirs(options.work_dir, mode=0o700, exist_ok=True)
    # A worker that retires before its wall time hands its tasks over, and is then replaced.
    seconds = 60 * options.minutes
    lifetime = ["--lifetime", f"{seconds * 8 // 10}s", "--lifetime-stagger", f"{seconds // 10}s"]
    return SLURMCluster(
        queue=options.partition,
        cores=options.cores,
        processes=options.cores,
        memory=options.memory,
        walltime=f"{options.minutes // 60:02}:{options.minutes % 60:02}:00",
        interface=options.interface,
        security=True,  # keys for this run alone, in the private work folder
        shared_temp_directory=os.path.abspath(options.work_dir),
        log_directory=os.path.abspath(options.work_dir),
        worker_extra_args=[*lifetime, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("--threshold", type=float, required=True)
    parser.add_argument("--rho", type=float, required=True)
    parser.add_argument("--method", default="gap")
    parser.add_argument("--ledger", help="so that a job that is submitted again costs nothing")
    parser.add_argument("--work-dir", default="dpdask-work")
    parser.add_argument("--partition")
    parser.add_argument("--interface", help="the network that joins the nodes, such as ib0")
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--cores", type=int, default=16, help="for each job")
    parser.add_argument("--memory", default="32GB", help="for each job")
    parser.add_argument("--minutes", type=int, default=60, help="each job's wall time")
    parser.add_argument("--print-script", action="store_true", help="and submit nothing")
    options = parser.parse_args()

    with slurm_cluster(options) as cluster:
        if options.print_script:
            print(cluster.job_script())
            return
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
        names = ("threshold", "rho", "method", "ledger", "work_dir")
        chosen = {name: getattr(options, name) for name in names}
        with Client(cluster) as client:
            try:
                release = dpdask.relevance_test(
                    options.store, client=client, worker_timeout=6 * 3600, **chosen
                )
            except dpdask.DpdaskError as error:
                parser.exit(3 if isinstance(error, dpdask.BudgetError) else 2, f"error: {error}\n")
            print(release.to_json(), end="")


if __name__ == "__main__":
    main()
