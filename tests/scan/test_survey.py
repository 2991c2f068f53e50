import hashlib
import json

import numpy as np
import pytest

from dpdask.compute.job import Job
from dpdask.io import dataset as datasets
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Genotypes
from dpdask.io.matrices import Columns
from dpdask.io.parts import ABSENT, Part
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.kernels.kendall import Kendall
from dpdask.scan.survey import survey
from dpdask.scan.tiles import load
from dpdask.support.packed import pack

CALLS = np.random.default_rng(0).choice([-1, 0, 0, 0, 1, 1, 2], (30, 23, 2)).astype(np.int8)
ROWS = np.array([4, ABSENT, 9, 9, 9, 29, *[ABSENT] * 6, 0, *range(10, 22)])
ALLELES = {2: (1,), 3: (2,), 12: (2,)}


@pytest.fixture(params=[None, np.array([22, 0, 5, 6, 7, 13, 2])], ids=["everyone", "some"])
def listed(request, monkeypatch):
    """Features that a list fixed, with their values worked out directly."""
    monkeypatch.setattr(datasets, "_DIGEST_VALUES", 69)
    ids = [str(person) for person in range(23)]
    matrix = Genotypes(None, CALLS, 4)
    dataset = Dataset("", matrix, Columns(), ids, request.param, ROWS, Columns(), ALLELES)
    values = np.zeros((len(ROWS), 23), np.int8)
    for feature in np.flatnonzero(ROWS != ABSENT):
        calls = CALLS[ROWS[feature]]
        counted = np.isin(calls, ALLELES.get(feature, (1, 2))).sum(axis=1)
        values[feature] = np.where((calls < 0).any(axis=1), -1, counted)
    return dataset, values if request.param is None else values[:, request.param]


def whole(dataset):
    (part,) = dataset.parts(np.arange(dataset.n_features), dataset.n_features)
    return part


def test_packed_pieces_hold_listed_alleles_absent_rows_and_chosen_people(listed):
    dataset, values = listed
    part = whole(dataset)
    assert np.array_equal(np.concatenate(list(part.pieces())), values[part.features])
    assert np.array_equal(np.concatenate(list(part.packed_pieces())), pack(values[part.features]))


@pytest.mark.parametrize("kernel", [GenotypeKendall(), Kendall()], ids=["packed", "ranks"])
def test_one_read_gives_the_ceilings_and_the_digest(listed, kernel):
    dataset, values = listed
    size, features = dataset.digest_size, np.arange(len(values))
    expected = hashlib.sha256(json.dumps(dataset.selected_ids).encode())
    for part in dataset.parts(features, size):
        inner = hashlib.sha256(part.features.tobytes() + values[part.features].tobytes())
        expected.update(inner.digest() + json.dumps(dataset.names(part.features)).encode())

    surveys = [survey(kernel, part, size) for part in dataset.parts(features, 2 * size)]
    digests = [digest for each in surveys for digest in each.digests]
    assert dataset.digest_from(digests) == dataset.digest(Job()) == expected.hexdigest()
    ceilings = np.concatenate([each.ceilings for each in surveys])
    assert np.array_equal(ceilings, Kendall().ceilings(values[whole(dataset).features]))


def test_kept_rows_load_as_the_stored_ones_do(listed):
    dataset, values = listed
    kernel, part = GenotypeKendall(), whole(dataset)
    found = survey(kernel, part, keep=lambda features, ceilings: ceilings > 0)
    assert np.array_equal(found.counts[:, 3], (values[part.features] < 0).sum(axis=1))
    assert np.array_equal(found.kept.features, part.features[found.ceilings > 0])
    odd = found.kept.features % 2 == 1
    joined = Part.joined([found.kept.only(odd), found.kept.only(~odd)])
    assert np.array_equal(load(kernel, joined), kernel.prepare(values[joined.features]))
