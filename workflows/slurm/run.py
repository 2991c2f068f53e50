"""Run any dpdask command on Slurm workers, over TLS. It needs the `slurm` extra.

Every argument but those below goes to dpdask. With no command, that is `test --json`.
Inputs and --work-dir (default: dpdask-work) must be on storage that every node shares.
"""

import argparse
import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dpdask import cli
from dpdask.compute.job import placed_by
from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, missing_extra
from dpdask.support import claims, files
from dpdask.support.owners import new_tag

WORK_DIR = "dpdask-work"
QUEUE_SECONDS = 6 * 3600
SECONDS_BETWEEN_LOOKS = 10
FAILED_ROUNDS = 3


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def slurm_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        usage="%(prog)s COMMAND ARGUMENTS... [options]",
        description=__doc__,
        allow_abbrev=False,
        add_help=False,
    )
    parser.add_argument("--partition")
    parser.add_argument("--account")
    parser.add_argument("--interface", help="the network that joins the nodes, such as ib0")
    parser.add_argument("--jobs", type=positive, default=4)
    parser.add_argument("--cores", type=positive, default=16, help="for each job")
    parser.add_argument("--memory", default="32GB", help="for each job")
    parser.add_argument("--minutes", type=positive, default=60, help="each job's wall time")
    parser.add_argument("--print-script", action="store_true", help="and submit nothing")
    return parser


@contextlib.contextmanager
def slurm_cluster(slurm: argparse.Namespace, folder: str) -> Iterator[Any]:
    """A scheduler with no jobs yet. Their logs, and keys for this run alone, go in the folder."""
    import dask

    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise missing_extra("Slurm", "dask-jobqueue", "slurm") from None
    if re.search(r"[^\w/.,:=@+-]", folder):
        raise DpdaskError(f"{folder}: a job script cannot name this; choose a plainer --work-dir")
    files.make_private_folder(folder)
    # A worker that retires before its wall time hands its tasks over, and no task is blamed.
    seconds = 60 * slurm.minutes
    lifetime = ["--lifetime", f"{seconds * 8 // 10}s", "--lifetime-stagger", f"{seconds // 10}s"]
    with (
        claims.claimed(f"{folder}/keys-{new_tag()}") as keys,
        dask.config.set({"distributed.scheduler.http.routes": []}),
    ):
        try:
            cluster = SLURMCluster(
                queue=slurm.partition,
                account=slurm.account,
                cores=slurm.cores,
                processes=slurm.cores,
                memory=slurm.memory,
                walltime=f"{slurm.minutes // 60:02}:{slurm.minutes % 60:02}:00",
                interface=slurm.interface,
                job_name="dpdask",
                security=own_keys(keys),
                log_directory=folder,
                silence_logs="critical",
                job_script_prologue=[
                    "unset DASK_LOGGING__DISTRIBUTED",  # the command's silence is not for logs
                    *dask.config.get("jobqueue.slurm.job-script-prologue"),
                ],
                worker_extra_args=[*lifetime, "--no-dashboard", "--dashboard-address=127.0.0.1:0"],
                scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
        except (RuntimeError, ValueError) as error:
            raise DpdaskError(f"cannot start the scheduler: {error}") from None
        with cluster:
            yield cluster


def own_keys(folder: str) -> Any:
    """As files, so that they lie in a folder which is cleared away even after a kill."""
    from distributed import Security

    made, certificate, key = Security.temporary(), f"{folder}/cert.pem", f"{folder}/key.pem"
    files.write_private(certificate, made.tls_ca_file.encode())
    files.write_private(key, made.tls_worker_key.encode())
    roles = ("scheduler", "worker", "client")
    paths = {f"tls_{role}_cert": certificate for role in roles}
    paths |= {f"tls_{role}_key": key for role in roles}
    return Security(require_encryption=True, tls_ca_file=certificate, **paths)


@contextlib.contextmanager
def jobs_kept_running(cluster: Any, jobs: int, logs: str) -> Iterator[None]:
    """Replace each job that leaves Slurm's queue, for whatever reason.

    Dask's own `adapt` never replaces a job of several workers, or one that died before it joined.
    """
    trial = subprocess.run(
        ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
    )
    if trial.returncode:
        raise DpdaskError(f"Slurm refuses the job: {' '.join(trial.stderr.split())}")
    done, failed = threading.Event(), threading.Event()

    def watch() -> None:
        fruitless = 0
        while not done.wait(SECONDS_BETWEEN_LOOKS):
            ended = ended_jobs(cluster)
            fruitless = 0 if cluster.scheduler.workers else fruitless + len(ended)
            if fruitless >= FAILED_ROUNDS * jobs:
                failed.set()
                os.kill(os.getpid(), signal.SIGTERM)  # the command unwinds and tidies up
                return
            if ended:
                cluster.sync(cluster.scale_down, ended)
            cluster.scale(jobs=jobs)

    cluster.scale(jobs=jobs)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
        if failed.is_set():
            raise DpdaskError(f"Slurm's jobs keep ending before a worker joins; see {logs}/*.err")


def ended_jobs(cluster: Any) -> list[str]:
    submitted = {name: job.job_id for name, job in dict(cluster.workers).items()}
    queue = subprocess.run(
        ["squeue", "--me", "--all", "--noheader", "--format=%i"], capture_output=True, text=True
    )
    if queue.returncode:  # the controller is busy, which says nothing of the jobs
        return []
    return [name for name, number in submitted.items() if number not in queue.stdout.split()]


def main() -> None:
    parser = slurm_parser()
    slurm, arguments = parser.parse_known_args()
    if arguments in ([], ["-h"], ["--help"]) and not slurm.print_script:
        parser.exit(0 if arguments else 2, parser.format_help())

    stack = contextlib.ExitStack()

    def on_slurm(options: ComputeOptions) -> ComputeOptions:
        """Called once the options have been checked, and only by commands that compute."""
        from distributed import Client

        work_dir = files.as_url(options.work_dir or WORK_DIR)
        folder = work_dir if files.is_local(work_dir) else files.as_url(WORK_DIR)
        claims.sweep(folder)
        cluster = stack.enter_context(slurm_cluster(slurm, folder))
        stack.enter_context(jobs_kept_running(cluster, slurm.jobs, folder))
        return replace(
            options,
            client=stack.enter_context(Client(cluster, set_as_default=False)),
            workers=None,
            scheduler=None,
            work_dir=work_dir,
            worker_timeout=options.worker_timeout or QUEUE_SECONDS,
        )

    try:
        with stack, placed_by(on_slurm):
            if slurm.print_script:
                print(
                    stack.enter_context(slurm_cluster(slurm, files.as_url(WORK_DIR))).job_script()
                )
            else:
                sys.argv[1:] = with_command(arguments)
                cli.main()
    except DpdaskError as error:
        parser.exit(2, f"error: {error}\n")


def with_command(arguments: list[str]) -> list[str]:
    import typer

    from dpdask.cli.app import app

    known = {*typer.main.get_command(app).commands, "--version"}
    return arguments if arguments[0] in known else ["test", "--json", *arguments]


if __name__ == "__main__":
    main()
