from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dpdask.io.shards.repeats import first_copies, site_keys


def kept(*files):
    records = [record for file in files for record in file]
    numbers = np.repeat(np.arange(len(files)), [len(file) for file in files])
    return first_copies(site_keys(records), numbers).tolist()


def test_a_site_is_the_same_in_any_spelling():
    first = [("chr1", 5, ["A", "G"], "rs1"), ("1", 6, ["A", "G", ""], ".")]
    second = [("1", 5, ["g", "a"], "other"), ("1", 6, ["A", "G"], "."), ("1", 6, ["A", "T"], ".")]
    assert kept(first, second, [("2", 5, ["A", "G"], "rs1")]) == [1, 1, 0, 0, 1, 1]


def test_an_insertion_repeats_no_deletion_where_ref_is_trusted():
    records = [("1", 5, alleles.split(), ".") for alleles in ("A AT", "AT A", "A G", "G A")]
    for trusts_ref, expected in ((True, [1, 1, 1, 0]), (False, [1, 0, 1, 0])):
        assert first_copies(site_keys(records, trusts_ref), np.arange(4)).tolist() == expected


def test_unplaced_variants_are_told_apart_by_id():
    a, b = (("0", 0, ["A", "G"], name) for name in ("rs1", "rs2"))
    assert kept([a], [b, a]) == [True, True, False]


@given(st.lists(st.lists(st.tuples(st.integers(1, 3), st.sampled_from("CG"))), max_size=5))
def test_a_site_counts_as_often_as_any_one_file_holds_it(files):
    expected, most = [], Counter()
    for file in files:
        held = Counter()
        for site in file:
            held[site] += 1
            expected.append(held[site] > most[site])
        most |= held
    assert kept(*([("1", at, ["A", alt], ".") for at, alt in file] for file in files)) == expected
