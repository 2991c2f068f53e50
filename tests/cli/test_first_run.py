import subprocess
import sys
from unittest import mock

import pytest

import dpdask
from dpdask.cli import first_run, progress
from dpdask.kernels.pairs import carriers, panels
from dpdask.kernels.pairs.rehearsal import rehearse
from dpdask.support import code_cache
from dpdask.support.compiled import compiled_in_place
from tests import support


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_mentioned_once_and_only_on_a_terminal(
    capsys, monkeypatch, tmp_path, is_terminal
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(code_cache, "_folder", lambda: tmp_path)  # the user's may hold the code
    same = compiled_in_place(lambda value: value)
    with progress.shown():
        assert (same(1), same(0.5)) == (1, 0.5)
    assert len(same.stats.cache_misses) == 2
    assert capsys.readouterr().err.count("Compiling for this machine") == is_terminal


def test_the_rehearsal_compiles_what_a_scan_uses():
    loops = [panels._transpose, panels.score_panel, carriers._choose_twins, carriers._fill]
    rehearse()
    rehearsed = [list(loop.signatures) for loop in loops]
    dpdask.discover(support.linked(200, 600, seed=0).T, threshold=0.1, rho=1, seed=0)
    assert all(rehearsed)
    assert [loop.signatures for loop in loops] == rehearsed


@pytest.mark.parametrize(
    ("command", "module", "has_cache", "count"),
    [
        ("discover", "dpdask.io.vcf.lines", True, 1),
        ("discover", "dpdask.io.vcf.lines", False, 0),
        ("discover", "dpdask.kernels.pairs.ranks", True, 0),
        ("convert", "dpdask.io.vcf.lines", True, 0),
    ],
)
def test_one_process_compiles_ahead_where_that_helps_and_ends_with_the_command(
    monkeypatch, command, module, has_cache, count
):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(first_run, "usable_cores", lambda: 2)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    with first_run.compiling_ahead(command):
        for _ in range(2):
            code_cache._listeners[-1](module, has_cache)
    assert [process.returncode is not None for process in started] == [True] * count


def test_only_a_rehearsed_kernel_is_waited_for(monkeypatch):
    monkeypatch.setattr(first_run, "usable_cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", start := mock.MagicMock())
    waits = []
    with first_run.compiling_ahead("discover"):
        for module in ("io.vcf.lines", "kernels.tags", "kernels.panels", "kernels.carriers"):
            code_cache._listeners[-1](f"dpdask.{module}", True)
            waits.append(start.return_value.wait.call_count)
    assert waits == [0, 0, 1, 1]
