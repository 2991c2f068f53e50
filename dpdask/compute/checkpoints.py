"""Progress kept in a work folder, so that a killed driver can resume. It is all private."""

import hashlib
import io
import json
import time
import zipfile
from collections.abc import Callable, Sequence

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array
from dpdask.support import files

FORMAT_VERSION = 1
_SECONDS_BETWEEN_SAVES = 2.0


class Checkpoints:
    """With no folder, nothing is kept."""

    def __init__(self, url: str | None = None, *, data: str = "", options: str = "") -> None:
        self._url = url
        self._saved_at = 0.0
        if url:
            self._claim(url, {"format_version": FORMAT_VERSION, "data": data, "options": options})

    def load(self, name: str) -> list[Array] | None:
        if not self._url or not files.exists(url := self._file(name)):
            return None
        data = files.read_bytes(url)
        try:
            with np.load(io.BytesIO(data)) as saved:
                return [saved[key] for key in saved.files]
        except (zipfile.BadZipFile, EOFError, OSError, ValueError):
            raise DpdaskError(f"{url}: this checkpoint is damaged; delete it to go on") from None

    def save(self, name: str, arrays: Sequence[Array], *, now: bool = True) -> None:
        if self._url and (now or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES):
            np.savez(buffer := io.BytesIO(), *arrays)
            files.replace_file(self._file(name), buffer.getvalue(), private=True)
            self._saved_at = time.monotonic()

    def remember(self, name: str, compute: Callable[[], Array]) -> Array:
        if (saved := self.load(name)) is None:
            self.save(name, saved := [compute()])
        return saved[0]

    def discard(self) -> None:
        if self._url:
            try:
                files.remove(self._url)
            except (DpdaskError, OSError) as error:  # the result is worth more than a tidy folder
                warn(f"the checkpoints are private and still there, so delete them: {error}")

    def _file(self, name: str) -> str:
        return f"{self._url}/{hashlib.sha256(name.encode()).hexdigest()[:24]}.npz"

    @staticmethod
    def _claim(url: str, identity: dict[str, object]) -> None:
        manifest = f"{url}/manifest.json"
        if not files.exists(manifest):
            if any(name.endswith(".npz") for name in files.names_in(url)):
                files.remove(url)  # the rest of a removal that was cut short, from unknown data
            files.make_private_folder(url)
            files.replace_file(manifest, json.dumps(identity).encode(), private=True)
        text = files.read_bytes(manifest)
        try:
            found = dict(json.loads(text))
        except (TypeError, ValueError):
            found = {}
        causes = {
            "format_version": "are damaged or of another format",
            "options": "were made with other options",
            "data": "were made from other data",
        }
        for key, cause in causes.items():
            if found.get(key) != identity[key]:
                raise DpdaskError(
                    f"{url}: these checkpoints {cause}; delete them or choose another --work-dir"
                )
