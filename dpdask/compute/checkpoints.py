"""Progress kept in a work folder, so that a killed driver can resume. It is all private.

A file's name is a hash of all that its content depends on: the data, the options, the people and
the step. So whichever files are lost, none of the others can be taken for something else.

The data's hash is known only after a whole read. So a run that saves within its first read goes by
the data's *outline*, a hash of all but the features' values, and each step checks those itself.
"""

import hashlib
import io
import json
import time
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Ints
from dpdask.support import files

FORMAT_VERSION = 3
# The shuffle that splits the people. It depends on no data or option, so this is its whole name.
SPLIT = "halves"
_OTHER_DATA = "were made from other data"
_WORK_A_SAVE = 20  # so many times as long as the last save took must pass before the next


class CheckpointFolder:
    """The files of one run, with a manifest that says which data and options they are for.

    The data's hash comes with the scan's first read. So a new folder is not claimed until a pass
    is saved, and what is remembered before then is saved together with it.
    """

    def __init__(
        self,
        url: str,
        *,
        options: str,
        data: Callable[[], str],
        outline: Callable[[], str] | None = None,
    ) -> None:
        self.url, self._options, self._whole = url, options, cache(data)
        self._data = cache(outline) if outline else self._whole
        self._owner: str | None = None  # the data and the options, once the folder is claimed
        self._waiting: dict[str, Sequence[Array]] = {}
        self._due_at = 0.0
        self.is_format1 = False
        if files.exists(self._manifest):
            self._claim()

    @property
    def is_claimed(self) -> bool:
        """Whether this run or an earlier one has saved anything."""
        return self._owner is not None

    @property
    def is_due(self) -> bool:
        """Whether enough work was done since the last save to repay another."""
        return time.monotonic() >= self._due_at

    def read(self, name: str) -> list[Array] | None:
        """The arrays saved under a name, if there are any."""
        return self._read(self._own_file(name)) if self._owner else None

    def read_format1(self, name: str) -> list[Array] | None:
        """The same for a file of format 1, whose name covers the step alone.

        Its passes are of the split beside them, so they are given up when a new one is saved.
        """
        return self._read(self._file(name)) if self.is_format1 else None

    def write(self, name: str, arrays: Sequence[Array], *, now: bool) -> None:
        """Save arrays under a name. Unless `now`, skip it if the last save was a moment ago."""
        self._claim()
        if name == SPLIT and self.is_format1:  # its passes are of the split that was lost
            self._write_manifest()
            self.is_format1 = False
        if now or self.is_due:
            start = time.monotonic()
            np.savez(buffer := io.BytesIO(), *arrays)
            files.replace_file(self._own_file(name), buffer.getvalue(), private=True)
            self._due_at = (end := time.monotonic()) + _WORK_A_SAVE * (end - start)

    def write_once_claimed(self, name: str, arrays: Sequence[Array]) -> None:
        """Save arrays without asking for the data's hash, which may cost a read of its own."""
        if self._owner:
            self.write(name, arrays, now=True)
        else:
            self._waiting[name] = arrays

    def remove(self) -> None:
        """Delete the folder."""
        try:
            if self._owner:
                files.remove(self.url)
        except (DpdaskError, OSError) as error:  # the result is worth more than a tidy folder
            warn(f"the checkpoints are private and still there, so delete them: {error}")

    def refusal(self, cause: str = _OTHER_DATA) -> DpdaskError:
        """The error for checkpoints that this run cannot use."""
        return DpdaskError(
            f"{self.url}: these checkpoints {cause}; delete them or choose another --work-dir"
        )

    @property
    def _manifest(self) -> str:
        return f"{self.url}/manifest.json"

    def _own_file(self, name: str) -> str:
        return self._file(name if name == SPLIT else f"{self._owner}, {name}")

    def _file(self, name: str) -> str:
        return f"{self.url}/{hashlib.sha256(name.encode()).hexdigest()[:24]}.npz"

    @staticmethod
    def _read(url: str) -> list[Array] | None:
        if not files.exists(url):
            return None
        data = files.read_bytes(url)
        count = int.from_bytes(data[-12:-10], "little")  # of its members, which zipfile ignores
        with (
            suppress(zipfile.BadZipFile, EOFError, OSError, RuntimeError, ValueError),
            zipfile.ZipFile(io.BytesIO(data)) as saved,
        ):
            # Only a member that is read to its end is held to its CRC.
            if len(members := [saved.read(name) for name in saved.namelist()]) == count:
                return [np.load(io.BytesIO(member)) for member in members]
        raise DpdaskError(f"{url}: this checkpoint is damaged; delete it to go on")

    def _write_manifest(self) -> None:
        ours = {"format_version": FORMAT_VERSION, "data": self._data(), "options": self._options}
        files.replace_file(self._manifest, json.dumps(ours).encode(), private=True)

    def _claim(self) -> None:
        if self._owner:
            return
        if not files.exists(self._manifest):
            if any(name.endswith(".npz") for name in files.names_in(self.url)):
                files.remove(self.url)  # the rest of a removal that was cut short
            files.make_private_folder(self.url)
            self._write_manifest()
        text = files.read_bytes(self._manifest)
        try:
            found = dict(json.loads(text))
        except (TypeError, ValueError):
            found = {}
        if (version := found.get("format_version")) not in (1, 2, FORMAT_VERSION):
            raise self.refusal("are damaged or of another format")
        if found.get("options") != self._options:
            raise self.refusal("were made with other options")
        if version != FORMAT_VERSION:  # they knew no outlines
            self._data = self._whole
        if found.get("data") != self._data():
            raise self.refusal()
        self._owner, self.is_format1 = f"{self._data()}, {self._options}", version == 1
        for name, arrays in self._waiting.items():
            self.write(name, arrays, now=True)
        self._waiting.clear()


@dataclass(frozen=True)
class Checkpoints:
    """The saved steps of a scan over some people. With no folder, nothing is kept."""

    folder: CheckpointFolder | None = None
    prefix: str = ""  # how the scan differs from the plain one over all people

    def among(self, people: Ints) -> "Checkpoints":
        """Those of a scan over these of the people."""
        return self.marked(f"people {digest_of_arrays(people)}")

    def within(self, groups: Ints) -> "Checkpoints":
        """Those of a scan that compares people only within these groups, given by person."""
        return self.marked(f"groups {digest_of_arrays(groups)}")

    def marked(self, difference: str) -> "Checkpoints":
        """Those of a scan that differs from this one in the way named."""
        return replace(self, prefix=f"{self.prefix}{difference}, ")

    def load(self, name: str) -> list[Array] | None:
        """The arrays that were saved for a step, if any."""
        if not self.folder:
            return None
        return self.folder.read(self.prefix + name) or self.folder.read_format1(name)

    def save(self, name: str, arrays: Sequence[Array], *, now: bool = True) -> None:
        """Keep a step's arrays. Unless `now`, only if the last save was a while ago."""
        if self.folder:
            self.folder.write(self.prefix + name, arrays, now=now)

    def remember(self, name: str, compute: Callable[[], Array]) -> Array:
        """A step's saved array, or else the one that `compute` gives, which is then saved."""
        if (saved := self.load(name)) is None:
            saved = [compute()]
            if self.folder:
                self.folder.write_once_claimed(self.prefix + name, saved)
        return saved[0]

    def discard(self) -> None:
        """Delete all of the run's checkpoints, once it has its result."""
        if self.folder:
            self.folder.remove()


def digest_of_arrays(*arrays: Array) -> str:
    """A hash of some numbers for the name of a step. It is the same on every host."""
    total = hashlib.sha256()
    for each in arrays:
        total.update(each.astype("<f8" if each.dtype.kind == "f" else "<i8").tobytes())
    return total.hexdigest()
