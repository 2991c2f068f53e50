"""What the numbers of calls alone say about a variant's scores.

Counts have a row for each feature, which starts with its numbers of people with 0, 1 and 2.
"""

import numpy as np

from dpdask.exact import Ints


def untied_comparisons(counts: Ints) -> Ints:
    """Each feature's ceiling."""
    zeros, ones, twos = counts[:, :3].T
    return zeros * (ones + twos) + ones * twos


def ceilings_against(counts: Ints, others: Ints) -> Ints:
    """For each feature, a number that its |score| with none of the others can pass.

    It is under the ceiling if the others are common, as they then tie a carrier with many people.

    Cut a feature's people between 0 and 1. Comparisons within a side give at most ones × twos.
    Those across sum to the leads of the smaller side's people, among all who have a call here,
    since two people of that side cancel. The cut between 1 and 2 is alike.
    """
    zeros, ones, twos = counts[:, :3].T
    lead = _greatest_lead(others)
    low_cut = np.minimum(zeros, ones + twos) * lead + ones * twos
    high_cut = np.minimum(zeros + ones, twos) * lead + zeros * ones
    return np.minimum(untied_comparisons(counts), np.minimum(low_cut, high_cut))


def _greatest_lead(counts: Ints) -> int:
    """A person's lead is how many people lie under them, less how many lie over them.

    Among any of the people, its size is at most the greater of those two numbers among all.
    """
    zeros, ones, twos = calls = counts[:, :3].T
    leads = np.array([ones + twos, np.maximum(zeros, twos), zeros + ones])
    return int(leads[calls > 0].max(initial=0))
