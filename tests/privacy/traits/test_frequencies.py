import itertools
from dataclasses import replace

import numpy as np
import pytest

from dpdask.io.data.excerpts import ABSENT
from dpdask.privacy.traits import sensitivity
from tests.trait_support import genotypes, scan_of, with_traits


def released(dataset):
    scan = scan_of(dataset)
    sums = scan.sums([(row, 0) for row in range(dataset.n_features)])
    frequency = sensitivity.minor_count_and_side(sums.counted, sums.others)
    return sums, np.transpose(frequency), scan.people()[0]


def test_frequencies_and_counts_stay_within_their_sensitivities_and_reach_them():
    calls, largest = [-1, 0, 1, 2], np.zeros(3)
    others = np.array(list(itertools.combinations_with_replacement(calls, 6)))
    for traits in ([1, 1, 1, 1, 1, 1], [0, 1, np.nan, 0, 1, 0]):  # the first may be constant
        found = [
            released(with_traits(genotypes(np.insert(others, 0, x, axis=1)), [y, *traits]))[1:]
            for x, y in itertools.product(calls, [np.nan, 0, 1])
        ]
        for (frequency, people), (theirs, their_people) in itertools.combinations(found, 2):
            moved = people - their_people
            moves = np.hypot(*(frequency - theirs).T).max(), abs(moved.sum()), np.hypot(*moved)
            largest = np.maximum(largest, moves)
    limits = sensitivity.OF_FREQUENCY, sensitivity.OF_PEOPLE, sensitivity.OF_CASES_AND_CONTROLS
    assert largest == pytest.approx(limits)


@pytest.mark.parametrize("carrier", [0, 1])
def test_a_site_that_one_carrier_put_in_the_file_listed_by_ref_with_many_failed_calls(carrier):
    counts = np.where(np.arange(300) % 3, 2, -1)
    counts[1] = carrier
    held = with_traits(genotypes([counts]), np.arange(300) == 1)
    (sums, frequency, _), (none, zero, _) = map(
        released, (held, replace(held, rows=np.array([ABSENT])))
    )
    assert sums.counted - none.counted > 390  # so A itself could not be released
    assert np.linalg.norm(frequency - zero) <= sensitivity.OF_FREQUENCY
    assert abs(sums.statistic - none.statistic) <= sensitivity.OF_STATISTIC
    assert abs(sums.variance - none.variance) <= sensitivity.OF_VARIANCE
    apart = sums.one_apart + 2 * sums.two_apart, sums.two_apart
    assert np.linalg.norm(apart) <= sensitivity.OF_COMPARISONS
    assert not np.any(none[:4])
