"""Our own writing and reading of bit planes, against Blosc's and NumPy's."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numcodecs import Blosc
from numpy.testing import assert_array_equal

from dpdask.io.data.genotypes import allele_counts, call_type, diploid_calls
from dpdask.io.stores import call_arrays, shuffled
from dpdask.io.stores.layout import StoreBuilder, open_own_store
from dpdask.io.stores.planes import plane_bytes, planes_of, planes_of_packed
from dpdask.io.stores.vcz import SiteTotals, declare_genotypes
from dpdask.support.packed import pack


def planes(calls):
    variants, people, ploidy = calls.shape
    by_copy = np.zeros((variants, ploidy, 8 * plane_bytes(people)), calls.dtype)
    by_copy[:, :, :people] = calls.transpose(0, 2, 1)
    return planes_of(by_copy, int(calls.max()) + 1)


@given(
    people=st.sampled_from([1, 3, 8, 13, 70]),
    ploidy=st.sampled_from([2, 2, 3]),
    pool=st.lists(st.sampled_from([0, 1, 2, 5, 127, 128, 300, -1, -2]), min_size=1, max_size=4),
    plane=st.sampled_from([1, 20, 10**6]),
)
def test_any_calls_read_back_here_and_in_zarr(tmp_path_factory, people, ploidy, pool, plane):
    rng, folder = np.random.default_rng(0), str(tmp_path_factory.mktemp("store"))
    calls = rng.choice(pool, (21, people, ploidy)).astype(call_type(max(pool) + 1))
    store = StoreBuilder(folder)
    sizes = dict(zip(("variants", "samples", "ploidy"), calls.shape, strict=True))
    store.declare("call_genotype", calls.dtype.str, 8, **sizes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(call_arrays, "_PLANE_BYTES", plane)
        store.write("call_genotype", planes(calls))
    store.finish()
    assert_array_equal(zarr.open(folder, mode="r")["call_genotype"][:], calls)
    ours = open_own_store(folder)["call_genotype"]
    for rows in (np.arange(21), np.flatnonzero(rng.random(21) < 0.3), np.arange(0)):
        assert_array_equal(ours[rows], calls[rows])
        if ploidy == 2:
            assert_array_equal(ours.packed(rows), pack(allele_counts(calls[rows])))


def test_a_stream_as_long_as_its_block_is_not_taken_for_plain_bytes():
    for width in range(1, 40):
        plane = np.random.default_rng(width).integers(256, size=(1, width), dtype=np.uint8)
        for count in range(1, 9):
            chunk = shuffled.encode([dict.fromkeys(range(count), plane)], 1, plane.shape)
            expected = np.unpackbits(plane, bitorder="little") * (2**count - 1)
            assert Blosc().decode(chunk) == expected.tobytes()


@pytest.mark.parametrize("people", [1, 4, 5, 8, 9, 203])
def test_two_bit_counts_give_the_planes_of_their_calls(people):
    counts = np.random.default_rng(0).integers(-1, 3, (9, people)).astype(np.int8)
    assert_array_equal(planes_of_packed(pack(counts), people), planes(diploid_calls(counts)))


def test_a_biobank_takes_under_50000_files(tmp_path):
    store, extent = StoreBuilder(str(tmp_path)), SiteTotals(10**6, 2, 2, 10**8)
    declare_genotypes(store, [""] * 500_000, ["1"], ["PASS"], extent)
    assert sum(-(-a.shape[0] // a.chunk_length) + 2 for a in store.arrays.values()) < 50_000
