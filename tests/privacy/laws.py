"""A check of draws that cannot be seeded."""

import math


def assert_favour(counts, right, wrong):
    """The counted draws are likelier under the right law than under the wrong one.

    Under either law, the other seems likelier with probability at most `overlap` to the power of
    the draws (Bhattacharyya's bound). So neither a false alarm nor a miss is ever seen.
    """
    overlap = sum(math.sqrt(right[outcome] * wrong[outcome]) for outcome in right)
    assert overlap ** counts.total() < 1e-10, "too few draws to tell the laws apart"
    assert sum(count * math.log(right[each] / wrong[each]) for each, count in counts.items()) > 0
