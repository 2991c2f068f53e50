import subprocess
import sys

import pytest

from dpdask.cli import progress
from dpdask.support import code_cache
from dpdask.support.compiled import compiled_in_place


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


def test_help_loads_no_heavy_library():
    script = "import sys, dpdask.cli\ntry: dpdask.cli.main()\nfinally: print(*sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", script, "--help"], text=True)
    assert "lookup" in shown
    loaded = set(shown.splitlines()[-1].split())
    assert "numpy" in loaded
    assert not loaded & {"numba", "opendp", "zarr", "dask", "matplotlib", "scipy.special"}
