import os
import shutil
import subprocess
import sys

from tests import support

USER = """
from dpdask.support import helper
from dpdask.support.compiled import compiled

@compiled
def answer():
    return helper.ANSWER
"""
RUN = "from dpdask.user import answer; print(answer(), len(answer.stats.cache_hits))"


def test_cached_code_is_reused_until_a_file_that_it_imports_changes(tmp_path):
    package = tmp_path / "dpdask"
    (package / "support").mkdir(parents=True)
    for name in ("version.py", "support/compiled.py"):
        shutil.copy(support.ROOT / "dpdask" / name, package / name)
    (package / "__init__.py").touch()
    (package / "user.py").write_text(USER)
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "0", "PYTHONPATH": ""}

    def run(answer):
        (package / "support/helper.py").write_text(f"ANSWER = {answer}")
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env={**os.environ, **settings})

    assert [run(1), run(1), run(2)] == [b"1 0\n", b"1 1\n", b"2 0\n"]
