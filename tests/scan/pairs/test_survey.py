import hashlib
import json

import numpy as np
import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.io.data import dataset as datasets
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.excerpts import ABSENT
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.data.matrices import ColumnNames, from_array
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.scan.pairs.survey import Surveyor
from dpdask.scan.pairs.tiles import load
from dpdask.support.packed import pack
from tests import support

CALLS = np.random.default_rng(0).choice([-1, 0, 0, 0, 1, 1, 2], (30, 23, 2)).astype(np.int8)
ROWS = np.array([4, ABSENT, 9, 9, 9, 29, *[ABSENT] * 6, 0, *range(10, 22)])
ALLELES = {2: (1,), 3: (2,), 12: (2,)}


@pytest.fixture(params=[None, np.array([22, 0, 5, 6, 7, 13, 2])], ids=["everyone", "some"])
def listed(request, monkeypatch):
    """Features that a list fixed, with their values worked out directly."""
    monkeypatch.setattr(datasets, "_DIGEST_VALUES", 69)
    ids = [str(person) for person in range(23)]
    matrix = Genotypes(None, CALLS, 4)
    dataset = Dataset("", matrix, ColumnNames(), ids, request.param, ROWS, ColumnNames(), ALLELES)
    values = np.zeros((len(ROWS), 23), np.int8)
    for feature in np.flatnonzero(ROWS != ABSENT):
        calls = CALLS[ROWS[feature]]
        counted = np.isin(calls, ALLELES.get(feature, (1, 2))).sum(axis=1)
        values[feature] = np.where((calls < 0).any(axis=1), -1, counted)
    return dataset, values if request.param is None else values[:, request.param]


def whole(dataset):
    (excerpt,) = dataset.excerpts(np.arange(dataset.n_features), dataset.n_features)
    return excerpt


def test_packed_pieces_hold_listed_alleles_absent_rows_and_chosen_people(listed):
    dataset, values = listed
    excerpt = whole(dataset)
    assert np.array_equal(np.concatenate(list(excerpt.pieces())), values[excerpt.features])
    assert np.array_equal(
        np.concatenate(list(excerpt.packed_pieces())), pack(values[excerpt.features])
    )


@pytest.mark.parametrize("kernel", [GenotypeKendall(), Kendall()], ids=["packed", "ranks"])
def test_one_read_gives_the_ceilings_and_the_digest(listed, kernel):
    dataset, values = listed
    size, features = dataset.digest_size, np.arange(len(values))
    expected = hashlib.sha256(json.dumps(dataset.selected_ids).encode())
    for excerpt in dataset.excerpts(features, size):
        inner = hashlib.sha256(excerpt.features.tobytes() + values[excerpt.features].tobytes())
        expected.update(inner.digest() + json.dumps(dataset.names(excerpt.features)).encode())

    surveys = [
        Surveyor(kernel, digest_size=size)(excerpt)
        for excerpt in dataset.excerpts(features, 2 * size)
    ]
    digests = [digest for each in surveys for digest in each.digests]
    assert digests == list(dataset.piece_digests(Job()))
    assert dataset.digest_from(digests) == expected.hexdigest()
    ceilings = np.concatenate([each.ceilings for each in surveys])
    assert np.array_equal(ceilings, Kendall().ceilings(values[whole(dataset).features]))


def test_the_rows_with_the_highest_ceilings_are_kept_for_some_of_the_people():
    dataset = from_array(support.genotypes(200, 40, missing=0.02))
    values = dataset.values(np.arange(40))
    kernel, excerpt, among = GenotypeKendall(), whole(dataset), np.arange(0, 200, 3)
    found = Surveyor(kernel, among, dataset.digest_size, kept_share=0.25)(excerpt)
    assert found.digests == list(dataset.piece_digests(Job()))
    assert np.array_equal(found.ceilings, Kendall().ceilings(values[excerpt.features][:, among]))
    assert found.is_kept.sum() == len(values) // 4
    assert found.ceilings[found.is_kept].min() >= found.ceilings[~found.is_kept].max()
    expected = kernel.prepare(values[excerpt.features[found.is_kept]][:, among].copy())
    assert np.array_equal(load(kernel, found.kept), expected)


@pytest.mark.parametrize("method", ["gap", "gumbel"])
def test_one_read_serves_the_ledger_the_checkpoints_and_every_stage(tmp_path, monkeypatch, method):
    table = support.genotypes(400, 3000, seed=1)
    dpdask.convert(support.write(tmp_path / "a.vcf", support.vcf_text(table)), tmp_path / "a.zarr")
    rows, read = [], Genotypes.read_packed
    monkeypatch.setattr(Genotypes, "read_packed", lambda *a: rows.append(len(a[1])) or read(*a))
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", rho=1)
    options = {"threshold": 0.1, "rho": 1, "min_distance_bp": 5000, "method": method}
    options |= {"ledger": ledger, "work_dir": tmp_path / "work"}
    first = dpdask.relevance_test(tmp_path / "a.zarr", **options)
    assert sum(rows) == 3000
    assert dpdask.relevance_test(tmp_path / "a.zarr", **options) == first
    assert sum(rows) == 6000
