"""Child processes that start at once, as copies of this one. A new Python takes a second."""

import os
import signal
import sys
import tempfile
import traceback
import warnings

from dpdask.cli.app import execute


class Fork:
    """Runs the command with these arguments, after a call of `prepare` in the child."""

    def __init__(self, *arguments, prepare=lambda: None):
        self._files = [tempfile.TemporaryFile("w+", 1) for _ in range(2)]  # noqa: SIM115
        with warnings.catch_warnings(action="ignore"):  # of threads, which are idle
            self.pid = os.fork()
        if not self.pid:
            status = 70
            try:
                sys.stdout, sys.stderr = self._files
                prepare()
                status = execute(list(map(str, arguments)))
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(status)
        self.status = None

    def signal_that_stopped_it(self):
        """Waits until it is stopped or dead. A dead one is left unreaped."""
        state = os.waitid(os.P_PID, self.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
        return None if state.si_code == os.CLD_EXITED else state.si_status

    def send(self, number):
        os.kill(self.pid, number)

    def wait(self):
        """Afterwards it has a `status`, an `out` and an `err`, as the `cli` fixture's result."""
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self.out, self.err = map(_read_and_close, self._files)
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.status is None:
            self.send(signal.SIGKILL)
            self.wait()


def _read_and_close(file):
    with file:
        file.seek(0)
        return file.read()
