from dataclasses import replace

import numpy as np

from dpdask.io.data.matrices import from_array
from dpdask.io.data.strata import Strata
from dpdask.io.data.traits import Traits


def test_dropping_a_group_keeps_people_groups_and_traits_aligned():
    dataset = replace(
        from_array(np.arange(14.0).reshape(7, 2)),
        people=np.array([0, 2, 3, 4, 6]),
        strata=Strata.of_labels(("pop",), [(label,) for label in "zyzxy"], unlabelled=2),
        traits=Traits(("LDL",), (False,), np.array([[0.0, 2, 3, 4, 6]])),
    )
    assert (dataset.strata.names, dataset.strata.sizes.tolist()) == (("z", "y", "x"), [2, 2, 1])
    kept = dataset.keeping_groups(np.array([False, True, True]))
    assert kept.selected_ids == ["2", "4", "6"]
    assert (kept.strata.names, kept.strata.group.tolist()) == (("y", "x"), [0, 1, 0])
    assert (np.array(kept.traits.values).tolist(), kept.strata.unlabelled) == ([[2, 4, 6]], 2)
