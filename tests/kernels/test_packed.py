import numpy as np
import pytest

from dpdask.kernels.pairs.planes import count_calls
from dpdask.support.packed import pack, take_people, unpack


def test_the_layout_is_four_people_a_byte_from_the_lowest_bits():
    assert pack(np.array([[0, 1, 2, -1, 2]], np.int8)).tolist() == [[0b11_10_01_00, 0b10]]


@pytest.mark.parametrize("n", [0, 1, 2, 3, 4, 5, 63, 64, 257, 1030])
def test_packing_is_undone(n):
    counts = np.random.default_rng(n).integers(-1, 3, (7, n), dtype=np.int8)
    bits = (counts[:, :, None] >> np.arange(2) & 1).reshape(7, 2 * n)
    assert np.array_equal(pack(counts), np.packbits(bits, axis=1, bitorder="little"))
    assert np.array_equal(unpack(pack(counts), n), counts)


@pytest.mark.parametrize("rows", [0, 1, 8, 19])
@pytest.mark.parametrize("size", [0, 1, 6, 7, 8, 131])
def test_people_are_taken_in_any_order(rows, size):
    rng = np.random.default_rng(size)
    counts, people = rng.integers(-1, 3, (rows, 131), dtype=np.int8), rng.permutation(131)[:size]
    assert np.array_equal(take_people(pack(counts), people), pack(counts[:, people]))


@pytest.mark.parametrize("n", [1, 3, 4, 33, 1024, 1027])
def test_calls_are_counted(n):
    counts = np.random.default_rng(n).integers(-1, 3, (5, n), dtype=np.int8)
    expected = np.stack([(counts == call).sum(axis=1) for call in (0, 1, 2, -1)], axis=1)
    assert np.array_equal(count_calls(pack(counts), n), expected)
