"""Other tools' stores, read in place: VCF Zarr, scikit-allel's layout, and 2-D arrays.

An absent chunk may be legitimate in these, so it reads as the array's fill value.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Ints
from dpdask.io.data.autosomes import autosomes_in_header
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import (
    MAX_PLOIDY,
    MISSING,
    PADDING,
    Genotypes,
    Rows,
    Sites,
    all_rows,
    texts,
)
from dpdask.io.data.matrices import ColumnNames, Numbers, check_numeric, numbered
from dpdask.io.data.readings import PinnedRows
from dpdask.io.stores.zipped import ZippedStore
from dpdask.support import files

_READ_BYTES = 128 << 20
_ALLELE_ORDER = "the allele order of the store, whose REF may be the cohort's major allele"


@dataclass(frozen=True)
class ZarrRows:
    origin: str
    array: Any
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[::-1] if self.transposed else self.array.shape)

    @property
    def chunk_length(self) -> int:
        row_bytes = int(np.prod(self.shape[1:])) * self.array.dtype.itemsize
        return max(1, min(self.array.chunks[self.transposed], _READ_BYTES // row_bytes))

    def __getitem__(self, rows: Ints) -> Array:
        start, stop = (int(rows[0]), int(rows[-1]) + 1) if len(rows) else (0, 0)
        try:
            values = self.array[:, start:stop].T if self.transposed else self.array[start:stop]
        except Exception as error:  # each codec has its own
            place = f"{self.origin}: {self.array.name}, rows {start} to {stop}"
            raise DpdaskError(f"{place}: a chunk is damaged ({error})") from None
        return values if len(rows) == stop - start else values[rows - start]


@dataclass(frozen=True)
class _RefAndAlt:
    ref: Rows
    alt: Rows

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.ref.shape[0], 1 + int(np.prod(self.alt.shape[1:]))

    def __getitem__(self, rows: Ints) -> Array:
        return np.column_stack([self.ref[rows].astype(object), self.alt[rows].astype(object)])


@dataclass(frozen=True)
class _SomePeople:
    calls: Rows
    people: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return self.calls.shape[0], len(self.people), self.calls.shape[2]

    def __getitem__(self, rows: Ints) -> Array:
        return np.take(self.calls[rows], self.people, axis=1)


@dataclass(frozen=True)
class _HaploidHalves:
    """Calls such as 0/. as the one allele that they have."""

    calls: Rows

    @property
    def shape(self) -> tuple[int, ...]:
        return self.calls.shape

    def __getitem__(self, rows: Ints) -> Array:
        calls = np.array(self.calls[rows])
        halves = ((calls >= 0).sum(axis=2) == 1) & (calls == MISSING).any(axis=2)
        if halves.any():
            known = calls[halves].max(axis=1)
            calls[halves] = PADDING
            calls[halves, 0] = known
        return calls


def open_foreign_store(path: str, half_calls: str | None = None) -> Dataset:
    import zarr

    origin, url = path, files.as_url(path)
    zipped = None if files.is_folder(url) else ZippedStore(path)
    try:
        root = zipped.root() if zipped else zarr.open(url, mode="r")
    except Exception as error:
        raise DpdaskError(f"{origin}: is not a readable zarr store ({error})") from None
    if isinstance(root, zarr.Array):
        check_numeric(origin, root)
        columns = ZarrRows(origin, zipped.detached("", root) if zipped else root, transposed=True)
        matrix = Numbers(url, columns, columns.chunk_length)
        return Dataset(origin, matrix, ColumnNames(), numbered(root.shape[0]))

    def optional(name: str) -> ZarrRows | None:
        try:
            array = root[name]
        except KeyError:
            return None
        except Exception as error:
            raise DpdaskError(f"{origin}: the array {name} is damaged ({error})") from None
        return ZarrRows(origin, zipped.detached(name, array) if zipped else array)

    def required(name: str) -> ZarrRows:
        if (array := optional(name)) is None:
            raise DpdaskError(f"{origin}: the store has no array {name}")
        return array

    def pinned(array: ZarrRows) -> PinnedRows:
        return PinnedRows(origin, array, array.chunk_length)

    if calls := optional("calldata/GT"):
        samples = required("samples")
        contigs, contig = np.unique(
            texts(all_rows(required("variants/CHROM"))), return_inverse=True
        )
        ref, alt = optional("variants/REF"), optional("variants/ALT")
        alleles = (
            _RefAndAlt(pinned(ref), pinned(alt)) if ref and alt else np.full((len(contig), 1), ".")
        )
        position, names = required("variants/POS"), optional("variants/ID")
        sites = Sites(texts(contigs), contig, pinned(position), names and pinned(names), alleles)
    else:
        calls, samples = required("call_genotype"), required("sample_id")
        sites = Sites(
            texts(all_rows(required("contig_id"))),
            pinned(required("variant_contig")),
            pinned(required("variant_position")),
            (names := optional("variant_id")) and pinned(names),
            pinned(required("variant_allele")),
        )
    check_calls(origin, calls.array)
    if calls.shape[:2] != (sites.position.shape[0], samples.shape[0]):
        raise DpdaskError(f"{origin}: its calls do not match its lists of variants and samples")
    genotypes = Genotypes(url, calls, calls.chunk_length)
    genotypes, ids = _without_blank_ids(origin, genotypes, texts(all_rows(samples)))
    genotypes = settle_half_calls(origin, genotypes, half_calls, from_allel="calldata/GT" in root)
    if "call_FT" in root or "calldata/FT" in root:
        warn(f"{origin}: its field FT is not read, so calls that it marks as failed are counted")
    assumed = () if _has_true_ref(root) else (_ALLELE_ORDER,)
    autosomes = autosomes_in_header(origin, _vcf_header(root).encode(errors="replace"))
    return Dataset(origin, genotypes, sites, ids, assumed=assumed, declared_autosomes=autosomes)


def _vcf_header(root: Any) -> str:
    """What a VCF Zarr keeps of its source's header: all of it, or in later versions some lines."""
    kept = root.attrs.get("vcf_meta_information")
    pairs = [each for each in kept if isinstance(each, list)] if isinstance(kept, list) else []
    lines = ["##" + "=".join(map(str, pair)) for pair in pairs]
    return "\n".join([str(root.attrs.get("vcf_header", "")), *lines])


def _has_true_ref(root: Any) -> bool:
    """Whether it was made from a VCF in which PLINK marked no REF as provisional.

    A store does not name its source's format, but one made from a .bed has no header or filters.
    Ours have filters from any source, and `assumed` if the order is in doubt.
    """
    from_vcf = {"vcf_header", "vcf_meta_information"} & set(root.attrs) or any(
        name in root for name in ("variant_filter", "calldata/GT")
    )
    return bool(from_vcf) and not any(n in root for n in ("variant_PR", "variants/PR", "assumed"))


def _without_blank_ids(
    origin: str, genotypes: Genotypes, ids: list[str]
) -> tuple[Genotypes, list[str]]:
    """VCF Zarr removes a person by blanking the id, so that no chunk has to move."""
    people = np.flatnonzero([name != "" for name in ids])
    if not len(people):
        raise DpdaskError(f"{origin}: holds no people: every sample id is blank")
    if len(people) < len(ids):
        genotypes = replace(genotypes, calls=_SomePeople(genotypes.calls, people))
    return genotypes, [name for name in ids if name]


def check_calls(origin: str, calls: Any) -> None:
    shape = calls.shape
    if len(shape) != 3 or 0 in shape or shape[2] > MAX_PLOIDY or calls.dtype.kind not in "iu":
        raise DpdaskError(
            f"{origin}: calls must be integers of shape variants × samples × ploidy, "
            f"not {calls.dtype} of shape {shape}"
        )


def settle_half_calls(
    origin: str, genotypes: Genotypes, rule: str | None, *, from_allel: bool
) -> Genotypes:
    if rule is None and from_allel:
        _warn_of_short_calls(origin, genotypes)
    if rule == "haploid":
        return replace(genotypes, calls=_HaploidHalves(genotypes.calls))
    return genotypes


def _warn_of_short_calls(origin: str, genotypes: Genotypes) -> None:
    """scikit-allel writes a haploid 1 and a half-missing 1/. alike, so we cannot tell."""
    for start in range(0, genotypes.shape[0], genotypes.chunk_length):
        rows = np.arange(start, min(start + genotypes.chunk_length, genotypes.shape[0]))
        calls = genotypes.calls[rows]
        short = ((calls[:, :, 0] >= 0) & (calls[:, :, -1] == MISSING)).any(axis=1)
        if short.any():
            warn(
                f"{origin}, variant {start + short.argmax() + 1}: scikit-allel stores haploid and "
                "half-missing calls alike, so both count as missing; see --half-calls"
            )
            return
