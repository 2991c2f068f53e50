import numpy as np

from dpdask.analysis import format1
from dpdask.analysis.keys import with_loci
from dpdask.io.data.places import Places


def test_the_first_ledgers_positions_are_hashed_as_they_were():
    """It sorted PLINK's code 23 between 2 and 3, which X would not be."""
    places = Places(["chr3", "23", "2", "chrMT"], np.array([0, 1, 2, 3]), np.array([7, 8, 9, 1]))
    loci = np.array([2 * 2**41 + 7, 2**41 + 8, 9, 3 * 2**41 + 1])
    assert format1.data_key("values", [places]) == with_loci("values", [loci])
