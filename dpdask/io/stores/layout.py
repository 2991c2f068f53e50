"""Our own stores: their arrays and metadata, as they are written and opened."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array
from dpdask.io.data.chunking import chunk_length
from dpdask.io.stores.call_arrays import CallArray, PlaneArray
from dpdask.io.stores.chunks import TEXT, ChunkedArray
from dpdask.io.stores.location import complete_store
from dpdask.support import files
from dpdask.version import __version__

FORMAT_VERSION = 2  # added the arrays in bit planes; a store without them is still written as 1
_VERSION_KEY = "dpdask_format_version"

Checksums = Mapping[str, bytes]


class StoreBuilder:
    """Declares arrays on the driver and collects the checksums of the chunks that tasks write."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.arrays: dict[str, ChunkedArray] = {}
        self.attributes: dict[str, Any] = {"source": f"dpdask-{__version__}"}
        self._checksums: dict[str, bytearray] = defaultdict(bytearray)

    def declare(self, name: str, stored_type: str, length: int, **sizes: int) -> ChunkedArray:
        url = f"{self.url}/{name}"
        files.make_private_folder(url)
        kind = _IN_PLANES.get(name, ChunkedArray)
        array = kind(url, tuple(sizes), tuple(sizes.values()), length, stored_type)
        self.arrays[name] = array
        return array

    def write_text(self, name: str, dimension: str, texts: Sequence[str], length: int = 0) -> None:
        """Give the chunks' `length` wherever another array has this dimension: they must agree."""
        self.declare(name, TEXT, length or chunk_length(len(texts), 1), **{dimension: len(texts)})
        self.write(name, np.array(texts, object))

    def write_repeats(self, positions: Array) -> None:
        """Note where repeated records were left out, if any were."""
        if count := len(positions):
            self.declare("repeat_position", "<i8", chunk_length(count, 8), repeats=count)
            self.write("repeat_position", positions)

    def write_autosomes(self, count: int | None) -> None:
        """Note the species' number of autosomes, if it was declared."""
        if count is not None:
            self.declare("autosomes", "<i8", 1, species=1)
            self.write("autosomes", np.array([count]))

    def write(self, name: str, values: Array) -> None:
        """Write the next chunks of an array from the driver."""
        array = self.arrays[name]
        for start in range(0, len(values), array.chunk_length):
            number = len(self._checksums[name]) // 4
            chunk = values[start : start + array.chunk_length]
            self._checksums[name] += array.write_chunk(number, [chunk])

    def record(self, checksums: Checksums) -> None:
        """Note the next chunks of some arrays, which a task wrote."""
        for name, values in checksums.items():
            self._checksums[name] += values

    def finish(self) -> None:
        """Write the metadata, and `.zmetadata` last."""
        self.attributes[_VERSION_KEY] = FORMAT_VERSION if _IN_PLANES.keys() & self.arrays else 1
        documents: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": self.attributes}
        for name, array in self.arrays.items():
            described = array.metadata(bytes(self._checksums[name]))
            documents[f"{name}/.zarray"], documents[f"{name}/.zattrs"] = described
        documents[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": dict(documents)}
        for name, document in documents.items():
            files.write_private(f"{self.url}/{name}", json.dumps(document, indent=1).encode())


def open_own_store(path: files.PathLike) -> dict[str, ChunkedArray] | None:
    """The arrays of a store that dpdask wrote, or None for anyone else's."""
    url = complete_store(files.as_url(path))
    described = [f"{url}/{name}" for name in (".zattrs", ".zmetadata")]
    if not any(files.exists(d) and _VERSION_KEY.encode() in files.read_bytes(d) for d in described):
        return None
    try:
        version = json.loads(files.read_bytes(f"{url}/.zattrs"))[_VERSION_KEY]
        if version not in (1, FORMAT_VERSION):
            raise DpdaskError(f"{path}: store format {version} needs a newer dpdask")
        listed = json.loads(files.read_bytes(f"{url}/.zmetadata"))["metadata"]
        names = [key.removesuffix("/.zarray") for key in listed if key.endswith("/.zarray")]
        kinds = _IN_PLANES if version > 1 else {}
        return {
            name: kinds.get(name, ChunkedArray).from_metadata(
                f"{url}/{name}", listed[f"{name}/.zarray"], listed[f"{name}/.zattrs"]
            )
            for name in names
            if name in _OUR_ARRAYS
        }
    except (FileNotFoundError, KeyError, TypeError, UnicodeError, json.JSONDecodeError) as error:
        raise DpdaskError(f"{path}: the store's metadata is damaged ({error})") from None


# Other tools may add arrays to a store, and those have no checksums.
_OUR_ARRAYS = {
    *("call_genotype", "variant_contig", "variant_position", "variant_id", "variant_allele"),
    *("sample_id", "contig_id", "values", "feature_id", "labels", "label_id", "picked_by"),
    *("sample_family", "sample_individual", "assumed", "repeat_position", "autosomes"),
}
_IN_PLANES: dict[str, type[ChunkedArray]] = {
    "call_genotype": CallArray,
    "call_genotype_phased": PlaneArray,
}
