import numpy as np
import pytest

from dpdask.analysis import keys
from dpdask.io.data.matrices import from_array


@pytest.mark.parametrize("at_once", [1, 2, 3, 100])
def test_the_shape_is_hashed_as_ledgers_hold_it(monkeypatch, at_once):
    monkeypatch.setattr(keys, "_NAMES_AT_ONCE", at_once)
    names = ["a", 'b"]', "ü"]
    dataset = from_array(np.zeros((4, 3)), names=names)
    ids = dataset.selected_ids
    assert keys.shape_key(dataset, with_names=True) == keys.fingerprint([ids, names])
    assert keys.shape_key(dataset, with_names=False) == keys.fingerprint([ids])
