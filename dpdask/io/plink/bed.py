"""The calls of a PLINK 1 .bed file, straight from its bytes. Allele 1 counts as the alternative."""

from dataclasses import dataclass

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import diploid_calls
from dpdask.support import files
from dpdask.support.compiled import compiled_in_place
from dpdask.support.packed import Packed, pack, packed_width, unpack

SAMPLE_MAJOR, VARIANT_MAJOR = 0, 1  # the third byte
_HEADER = 3


@dataclass(frozen=True)
class BedCalls:
    path: str
    shape: tuple[int, ...]
    sample_major: bool
    is_diploid = True

    def __getitem__(self, rows: Ints) -> Array:
        return diploid_calls(unpack(self.packed(rows), self.shape[1]))

    def packed(self, rows: Ints) -> Packed:
        try:
            codes = self._columns(rows) if self.sample_major else self._rows(rows)
        except (OSError, ValueError) as error:
            raise DpdaskError(f"{self.path}: can no longer be read ({error})") from None
        _recode(codes.reshape(-1))
        codes[:, -1] &= 0xFF >> 2 * (-self.shape[1] % 4)
        return codes

    def check(self, origin: str, variant_file: str, people_file: str) -> None:
        """A .bed states no dimensions, so its size and padding are all that can be compared."""
        variants, people, _ = self.shape
        rows, length = (people, variants) if self.sample_major else (variants, people)
        size, expected = files.size_of(self.path), _HEADER + rows * packed_width(length)
        if size != expected:
            raise DpdaskError(
                f"{origin}: has {size:,} bytes, but {variant_file} and {people_file} call for "
                f"{expected:,}; it is truncated or belongs to another set"
            )
        if length % 4 and not self.sample_major:
            last = self._rows(np.arange(min(rows, 16)))[:, -1]
            if (last >> 2 * (length % 4)).any():
                warn(f"{origin}: has calls after its last person, so {people_file} may lack lines")

    def _rows(self, rows: Ints) -> Packed:
        width = packed_width(self.shape[1])
        codes = np.empty((len(rows), width), np.uint8)
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
        with open(self.path, "rb") as file:
            for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
                file.seek(_HEADER + int(rows[start]) * width)
                if file.readinto(codes[start:stop].data) < (stop - start) * width:
                    raise ValueError("it is truncated")
        return codes

    def _columns(self, rows: Ints) -> Packed:
        shape = self.shape[1], packed_width(self.shape[0])
        stored = np.memmap(self.path, np.uint8, "r", _HEADER, shape)
        return pack((stored[:, rows >> 2] >> (2 * (rows & 3)).astype(np.uint8) & 3).T)


@compiled_in_place
def _recode(codes: Packed) -> None:
    """PLINK's 0, 1, 2 and 3 stand for two copies, a missing call, one copy and none."""
    for at in range(len(codes)):
        four = codes[at]
        codes[at] = ~four & 0xAA | (four ^ four >> 1) & 0x55
