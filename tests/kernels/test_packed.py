import numpy as np
import pytest

from dpdask.support.packed import pack, unpack


def test_the_layout_is_four_people_a_byte_from_the_lowest_bits():
    assert pack(np.array([[0, 1, 2, -1, 2]], np.int8)).tolist() == [[0b11_10_01_00, 0b10]]


@pytest.mark.parametrize("n", [0, 1, 2, 3, 4, 5, 63, 64, 257, 1030])
def test_packing_is_undone(n):
    counts = np.random.default_rng(n).integers(-1, 3, (7, n), dtype=np.int8)
    bits = (counts[:, :, None] >> np.arange(2) & 1).reshape(7, 2 * n)
    assert np.array_equal(pack(counts), np.packbits(bits, axis=1, bitorder="little"))
    assert np.array_equal(unpack(pack(counts), n), counts)
