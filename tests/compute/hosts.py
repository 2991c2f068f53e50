"""Hosts in namespaces of their own, on one bridge that has no route to anywhere else."""

import contextlib
import shutil
import subprocess

import pytest

_UNSHARE = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
# The host's first process. All that runs there ends with it, and it ends when its input closes.
_BOOT = 'mount -t tmpfs tmpfs "$0" && ip link set lo up && echo up && exec cat'


class Host:
    """Its network, its processes and its temporary folder are its own. Other files are shared.

    The namespaces have no names, so nothing is left of them even if the tests are killed.
    """

    def __init__(self, stack, number, temporary, environment):
        self.address, self.link = f"10.77.0.{number}", f"link{number}"
        self._stack, self._environment = stack, environment | {"TMPDIR": str(temporary)}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        first = subprocess.Popen([*_UNSHARE, "sh", "-c", _BOOT, temporary], text=True, **pipes)
        self.pid, self._stop = stack.enter_context(first).pid, first.stdin.close
        if not first.stdout.readline():
            pytest.skip(f"cannot make namespaces: {first.stderr.read()}")

    def ip(self, *commands):
        enter = ["nsenter", f"--target={self.pid}", "--net", "ip", "-batch", "-"]
        done = subprocess.run(enter, input="\n".join(commands), text=True, capture_output=True)
        if done.returncode:
            pytest.skip(f"cannot link namespaces: {done.stderr}")

    def start(self, *command, log):
        """The command's standard error goes to the file `log`."""
        with open(log, "w") as file:
            process = subprocess.Popen(
                self._inside(command), env=self._environment, stdout=subprocess.PIPE, stderr=file
            )
        self._stack.enter_context(process)
        self._stack.callback(self._stop)
        return process

    def _inside(self, command):
        where = ["--net", "--mount", f"--pid=/proc/{self.pid}/ns/pid_for_children"]
        return ["nsenter", f"--target={self.pid}", *where, *map(str, command)]


@contextlib.contextmanager
def network(count, temporary, environment):
    """The first host holds the bridge, and on it each other host's `link`."""
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("needs unshare, nsenter and ip")
    with contextlib.ExitStack() as stack:
        hub, *others = (Host(stack, n + 1, temporary, environment) for n in range(count))
        hub.ip(
            "link add hub type bridge", f"address add {hub.address}/24 dev hub", "link set hub up"
        )
        for host in others:
            hub.ip(
                f"link add {host.link} type veth peer name eth0 netns {host.pid}",
                f"link set {host.link} master hub up",
            )
            host.ip(f"address add {host.address}/24 dev eth0", "link set eth0 up")
        yield hub, *others
