import itertools
import threading
import time

import pytest

import dpdask
from dpdask.compute import job as jobs
from dpdask.compute.job import Job, as_command
from dpdask.compute.tasks import TASKS_PER_THREAD
from tests import support


@pytest.fixture
def runner(monkeypatch):
    monkeypatch.setattr(jobs, "usable_cores", lambda: 3)
    with Job() as job:
        yield job.runner(100)


def test_tasks_run_together_and_come_back_in_order(runner):
    together = threading.Barrier(3, timeout=30)

    def task(number):
        together.wait()
        time.sleep(0.002 * (-number % 3))
        return number

    assert list(runner.map(task, zip(range(30)), activity="", total=30)) == list(range(30))


def test_few_tasks_are_in_flight(runner):
    numbers = itertools.count()
    assert next(runner.map(abs, zip(numbers), activity="", total=0)) == 0
    assert next(numbers) == 3 * TASKS_PER_THREAD


def test_held_values_reach_the_tasks(runner):
    held = [runner.hold(pow, number, 2) for number in range(20)]
    assert list(runner.map(divmod, zip(held, [7] * 20, strict=True), activity="", total=20)) == [
        divmod(number**2, 7) for number in range(20)
    ]


def test_a_failure_leaves_no_task_running(runner):
    started, ended = [], []

    def task(number):
        time.sleep(0.01)
        if not number:
            raise dpdask.DpdaskError("the first")
        started.append(number)
        time.sleep(0.2)
        ended.append(number)

    with pytest.raises(dpdask.DpdaskError, match="the first"):
        list(runner.map(task, zip(range(100)), activity="", total=100))
    assert sorted(started) == sorted(ended)
    assert len(ended) < 3 * TASKS_PER_THREAD - 1


def test_threads_give_the_serial_result(tmp_path, monkeypatch):
    table = support.genotypes(60, 3000, missing=0.01)
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(table))
    found = []
    for seconds in (1e9, -1):
        monkeypatch.setattr(jobs, "_WORTH_A_CLUSTER_SECONDS", seconds)
        found.append([dpdask.inspect(data, memory_limit="1MB") for data in (vcf, table)])
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("cores", "seconds", "holds_gil", "processes"),
    [(2, 1e6, False, False), (64, 30, False, False), (64, 1e3, False, True), (2, 30, True, True)],
)
def test_only_a_command_that_the_gil_would_hold_back_starts_processes(
    monkeypatch, cores, seconds, holds_gil, processes
):
    monkeypatch.setattr(jobs, "usable_cores", lambda: cores)
    monkeypatch.setattr(Job, "_cluster", "processes")
    with as_command(None), Job(holds_gil=holds_gil) as job:
        assert (job.runner(seconds) == "processes") == processes
    with Job(holds_gil=holds_gil) as job:
        assert not job.runner(seconds).is_distributed
