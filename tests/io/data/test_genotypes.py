import numpy as np
import pytest

from dpdask.io.data.genotypes import Genotypes


@pytest.mark.parametrize("dtype", [np.int8, np.int16])
@pytest.mark.parametrize("padding", [0, 1])
def test_any_allele_can_be_counted(dtype, padding):
    calls = [[0, 0], [0, 1], [2, 1], [0, -2], [1, -2], [0, -1], [-1, -1], [-1, -2]]
    padded = np.array([[call + [-2] * padding for call in calls]], dtype)
    genotypes = Genotypes(None, padded, 1)
    assert genotypes.read_alleles(np.arange(1), (0,))[0].tolist() == [2, 1, 0, 2, 0, -1, -1, -1]
    assert genotypes.read_alleles(np.arange(1), (0, 2))[0].tolist() == [2, 1, 1, 2, 0, -1, -1, -1]
    assert genotypes.read_alleles(np.arange(1), (1,))[0].tolist() == [0, 1, 1, 0, 2, -1, -1, -1]
