"""Our own stores: their layout, how one is built whole or not at all, and how it is opened."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dpdask import files
from dpdask.errors import DpdaskError
from dpdask.exact import Array
from dpdask.io.chunks import TEXT, ChunkedArray
from dpdask.version import __version__

FORMAT_VERSION = 1
_VERSION_KEY = "dpdask_format_version"
_CHUNK_BYTES = 6 << 20
_MAX_CHUNK_LENGTH = 1 << 14

Checksums = Mapping[str, bytes]


def chunk_length(rows: int, row_bytes: int) -> int:
    fitting = 1 << max(0, (_CHUNK_BYTES // row_bytes).bit_length() - 1)
    return max(1, min(rows, fitting, _MAX_CHUNK_LENGTH))


class StoreBuilder:
    """Declares arrays on the driver and collects the checksums of the chunks that tasks write."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.arrays: dict[str, ChunkedArray] = {}
        self.attributes: dict[str, Any] = {
            "source": f"dpdask-{__version__}",
            _VERSION_KEY: FORMAT_VERSION,
        }
        self._checksums: dict[str, bytearray] = defaultdict(bytearray)

    def declare(self, name: str, stored_type: str, length: int, **sizes: int) -> ChunkedArray:
        url = f"{self.url}/{name}"
        files.make_private_folder(url)
        array = ChunkedArray(url, tuple(sizes), tuple(sizes.values()), length, stored_type)
        self.arrays[name] = array
        return array

    def declare_genotypes(
        self,
        samples: Sequence[str],
        contigs: Sequence[str],
        *,
        variants: int,
        ploidy: int,
        alleles: int,
        last_position: int,
    ) -> dict[str, ChunkedArray]:
        """The arrays of VCF Zarr that have a row for each variant."""
        self.attributes["vcf_zarr_version"] = "0.4"
        self.write_text("sample_id", "samples", samples)
        self.write_text("contig_id", "contigs", contigs)
        call_type = np.dtype("i1" if alleles <= 128 else "<i2")
        row_bytes = max(len(samples) * ploidy * call_type.itemsize, 8 * alleles)
        length = chunk_length(variants, row_bytes)
        layout: dict[str, tuple[str, dict[str, int]]] = {
            "call_genotype": (call_type.str, {"samples": len(samples), "ploidy": ploidy}),
            "variant_contig": ("<i4", {}),
            "variant_position": ("<i4" if last_position < 2**31 else "<i8", {}),
            "variant_id": (TEXT, {}),
            "variant_allele": (TEXT, {"alleles": max(2, alleles)}),
        }
        return {
            name: self.declare(name, stored_type, length, variants=variants, **sizes)
            for name, (stored_type, sizes) in layout.items()
        }

    def write_text(self, name: str, dimension: str, texts: Sequence[str]) -> None:
        self.declare(name, TEXT, chunk_length(len(texts), 1), **{dimension: len(texts)})
        self.write(name, np.array(texts, object))

    def write(self, name: str, values: Array) -> None:
        """Write the next chunks of an array from the driver."""
        array = self.arrays[name]
        for start in range(0, len(values), array.chunk_length):
            number = len(self._checksums[name]) // 4
            chunk = values[start : start + array.chunk_length]
            self._checksums[name] += array.write_chunk(number, chunk)

    def record(self, checksums: Checksums) -> None:
        """Note the next chunks of some arrays, which a task wrote."""
        for name, values in checksums.items():
            self._checksums[name] += values

    def finish(self) -> None:
        documents: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": self.attributes}
        for name, array in self.arrays.items():
            described = array.metadata(bytes(self._checksums[name]))
            documents[f"{name}/.zarray"], documents[f"{name}/.zattrs"] = described
        documents[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": dict(documents)}
        for name, document in documents.items():
            files.write_private(f"{self.url}/{name}", json.dumps(document, indent=1).encode())


def check_target(path: files.PathLike, force: bool) -> None:
    url = files.as_url(path)
    if not files.exists(url):
        files.check_writable(path)
    elif not force:
        raise DpdaskError(f"{path}: already exists; pass --force to replace it")
    elif not is_zarr(url) and not _is_empty_folder(url):
        raise DpdaskError(f"{path}: is not a zarr store, so --force will not replace it")


@contextlib.contextmanager
def building(path: files.PathLike, force: bool = False) -> Iterator[StoreBuilder]:
    """Build under a hidden name beside the target, and rename when all is written."""
    url = files.as_url(path)
    partial, old = files.sibling(url, "partial"), files.sibling(url, "old")
    try:
        files.make_private_folder(partial)
        builder = StoreBuilder(partial)
        yield builder
        builder.finish()
        check_target(path, force)
        if files.exists(url):
            files.move(url, old)
        files.move(partial, url)
    finally:
        if files.exists(old) and not files.exists(url):
            files.move(old, url)
        files.remove(partial)
        files.remove(old)


def is_zarr(url: str) -> bool:
    names = (".zgroup", ".zarray", "zarr.json")
    return files.is_folder(url) and any(files.exists(f"{url}/{name}") for name in names)


def open_own_store(path: files.PathLike) -> dict[str, ChunkedArray] | None:
    """The arrays of a store that dpdask wrote, or None for anyone else's."""
    url = files.as_url(path)
    described = [f"{url}/{name}" for name in (".zattrs", ".zmetadata")]
    if not any(files.exists(d) and _VERSION_KEY.encode() in files.read_bytes(d) for d in described):
        return None
    try:
        version = json.loads(files.read_bytes(f"{url}/.zattrs"))[_VERSION_KEY]
        if version != FORMAT_VERSION:
            raise DpdaskError(f"{path}: store format {version} needs a newer dpdask")
        listed = json.loads(files.read_bytes(f"{url}/.zmetadata"))["metadata"]
        names = [key.removesuffix("/.zarray") for key in listed if key.endswith("/.zarray")]
        return {
            name: ChunkedArray.from_metadata(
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
}


def _is_empty_folder(url: str) -> bool:
    system, path = files.locate(url)
    return system.isdir(path) and not system.ls(path)
