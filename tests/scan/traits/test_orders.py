"""Many traits, which are kept out of memory and held in parts."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from dpdask.exact import TRAIT_UNIT, Margin
from dpdask.io.data.traits import TraitRows
from dpdask.kernels.traits.order import order_by_trait
from dpdask.scan.traits import orders
from dpdask.support import spill
from tests.trait_support import as_numbers, by_definition, genotypes, scan_of, with_traits

RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.choice([-1, 0, 1, 2], (4, 30)).astype(np.int8)
TRAITS = np.where(RANDOM.random((20, 30)) < 0.1, np.nan, RANDOM.normal(size=(20, 30)).round(1))
GROUP = np.arange(30) % 3


def test_parts_and_spilling_change_no_sum_and_no_hash(monkeypatch):
    whole = with_traits(genotypes(COUNTS), TRAITS, GROUP)
    kept, margin = np.array([True, False, True]), Margin(3.0, 1.5)
    scores = scan_of(whole.keeping_groups(kept)).cell_scores(margin)
    monkeypatch.setattr(orders, "_PLACES_A_PART", 50)
    monkeypatch.setattr(spill, "_HELD_BYTES", 500)
    spilled = replace(whole, traits=replace(whole.traits, values=TraitRows.keeping(TRAITS)))
    assert b"".join(map(bytes, spilled.traits.hashed())) == TRAITS.astype("<f8").tobytes()

    scan, stays = scan_of(spilled.keeping_groups(kept)), kept[GROUP]
    pairs = [(3, 17), (0, 2), (1, 9)]
    expected = [
        by_definition(as_numbers(COUNTS[feature])[stays], TRAITS[trait, stays], GROUP[stays])[0]
        for feature, trait in pairs
    ]
    assert scan.sums(pairs).statistic / TRAIT_UNIT == pytest.approx(expected, abs=1e-5)
    assert np.array_equal(scan.cell_scores(margin), scores)  # from parts that are out of order


def test_an_order_takes_little_over_four_bytes_a_person():
    order = order_by_trait(RANDOM.normal(size=20_000), np.arange(20_000) % 5)
    assert len(pickle.dumps(order)) < 4.5 * 20_000
