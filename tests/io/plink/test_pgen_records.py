"""Our own reading of a .pgen's records, against pgenlib's."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pgenlib import PgenWriter

import dpdask
from dpdask.io.plink.pgen import open_pgen
from dpdask.io.plink.pgen_header import BLOCK, read_header
from dpdask.support.packed import pack
from tests.support import write


def opened(path, alleles=2):
    header = read_header("a.pgen", str(path), path.read_bytes()[2])
    return open_pgen("a.pgen", str(path), header, np.full(header.variants, alleles), 0.1)


def kinds_in(calls):
    with open(calls.records.path, "rb") as file:
        return set(calls.records.layout.read_block("", file, 0)[0].tolist())


def of_every_form(n):
    """Variants × people that the writer stores in each of its forms. −9 is missing."""
    random, codes = np.random.default_rng(n), np.array([0, 1, 2, -9], np.int8)

    def mostly(common):
        return np.where(random.random(n) < 0.03, random.choice(codes, n), common).astype(np.int8)

    rows = []
    for at, one in enumerate(codes):
        rows += [np.full(n, one), mostly(one), anything := random.choice(codes, n)]
        rows += [mostly(anything), mostly(np.where(anything < 0, anything, 2 - anything))]
        for other in codes[at + 1 :]:
            rows += [two := mostly(random.choice([one, other], n)), two]
    return np.array(rows)


def write_counts(path, counts):
    with PgenWriter(bytes(path), counts.shape[1], len(counts), False) as writer:
        writer.append_biallelic_batch(counts)
    return path


# Around these sizes, a person's number takes one more byte.
@pytest.mark.parametrize("n", [1, 6, 255, 256, 257, 5003, 65_535, 65_536])
def test_every_form_of_record_from_any_row_on(tmp_path, n):
    calls = opened(write_counts(tmp_path / "a.pgen", counts := of_every_form(n)))
    assert n < 255 or kinds_in(calls) == {0, 1, 2, 3, 4, 6, 7}
    for start in range(len(counts)):
        rows = np.arange(start, len(counts), 1 + start % 3)
        assert_array_equal(calls.records.packed(rows), pack(counts[rows]))


def test_rows_across_two_blocks_of_the_index(tmp_path):
    counts = np.resize(of_every_form(70), (BLOCK + 40, 70))
    calls, rows = opened(write_counts(tmp_path / "a.pgen", counts)), np.arange(-30, 40) + BLOCK
    assert_array_equal(calls.records.packed(rows), pack(counts[rows]))
    far = np.array([3, BLOCK])
    assert calls.records.packed(far) is None
    assert_array_equal(calls.packed(far), pack(counts[far]))


def test_phases_and_further_alleles_are_passed_over(tmp_path):
    random, n = np.random.default_rng(0), 300
    alleles = random.integers(3, size=(30, n, 2)) * (random.random((30, n, 1)) < 0.05)
    alleles[::4], alleles[:, 7] = random.integers(3, size=(8, n, 2)), -9
    alleles[1::4] = alleles[::4]
    options = {"allele_ct_limit": 3, "hardcall_phase_present": True}
    with PgenWriter(bytes(path := tmp_path / "a.pgen"), n, 30, False, **options) as writer:
        for row in alleles.reshape(30, -1).astype(np.int32):
            writer.append_alleles(row, True, allele_ct=3)
    calls = opened(path, 3)
    assert {kind & 7 for kind in kinds_in(calls) if kind >> 3 == 3} >= {0, 2, 4}
    counts = np.where(alleles[:, :, 0] < 0, -1, (alleles > 0).sum(axis=2))
    assert_array_equal(calls.records.packed(np.arange(30)), pack(counts))


def test_a_damaged_record_is_never_read_otherwise_than_by_pgenlib(tmp_path):
    whole = write_counts(tmp_path / "a.pgen", counts := of_every_form(300)).read_bytes()
    random, rows, outcomes = np.random.default_rng(0), np.arange(len(counts)), []
    for _ in range(300):
        data = bytearray(whole)
        data[random.integers(20, len(data))] = random.integers(256)
        try:
            calls = opened(write(tmp_path / "b.pgen", bytes(data)))
        except dpdask.DpdaskError:
            continue
        if (ours := calls.records.packed(rows)) is not None:
            assert_array_equal(ours, replace(calls, records=None).packed(rows))
        outcomes.append(ours is None)
    assert 20 < sum(outcomes) < len(outcomes) - 20
