import gzip
import os
import resource

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.vcf.importing import import_vcfs
from tests import support
from tests.support import bgzipped, read, record, vcf_of, write

TABLE = support.genotypes(7, 300, missing=0.1)


def shard(variants, order=range(7), contig="22"):
    lines = support.vcf_text(TABLE[list(order)], [f"s{i}" for i in order], contig).splitlines()
    return "\n".join([*lines[:2], *(lines[2 + variant] for variant in variants), ""]).encode()


def imported(paths):
    with Job() as job:
        repeats = import_vcfs(paths, store := paths[0].parent / "all.zarr", job).repeats
    assert not (store / ".pieces").exists()
    return repeats, *read(store)


@pytest.mark.parametrize("cut", [False, True])
def test_overlapping_shards_in_any_form_and_order_of_people_count_once(tmp_path, request, cut):
    if cut:
        request.getfixturevalue("in_small_parts")
    shards = [
        shard(range(20)),
        bgzipped(shard(range(15, 40), [3, 0, 6, 1, 5, 2, 4], "chr22"), 90),
        shard([]),
        shard(range(5, 30), [3, 0, 6, 1, 5, 2, 4]),
        gzip.compress(shard(range(39, 60))),
    ]
    paths = [write(tmp_path / f"{at}.vcf", content) for at, content in enumerate(shards)]
    repeats, values, names, samples = imported(paths)
    assert_array_equal(values, TABLE[:, :60])
    assert (repeats, names) == (31, [f"rs{i}" for i in range(60)])
    assert samples == [f"s{i}" for i in range(7)]


def test_a_repeat_is_told_by_its_site_and_never_by_its_calls(tmp_path):
    first = [record("0|0", "0|1", name="a"), record("0|0", "0|1", name="b", alt="T")]
    second = [
        record("1|1", "./.", name="c"),
        record("0|0", "0|1", name="d", alt="C"),
        record("0|0", "0|1", name="e", contig="21"),
    ]
    texts = vcf_of("xy", *first), vcf_of("xy", *second)
    _, values, names, _ = imported([write(tmp_path / f"{len(t)}.vcf", t) for t in texts])
    assert names == list("abde")
    assert_array_equal(values, np.tile([[0], [1]], 4))


def test_more_shards_than_may_be_open_at_once(tmp_path):
    lines = shard(range(300)).splitlines(keepends=True)
    paths = [
        write(tmp_path / f"{at}.vcf.gz", bgzipped(b"".join(lines[:2] + lines[2 + at : 4 + at])))
        for at in range(300)
    ]
    read(paths[0])  # so that all is loaded
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    highest = max(map(int, os.listdir("/dev/fd")))
    resource.setrlimit(resource.RLIMIT_NOFILE, (highest + 40, limits[1]))
    try:
        repeats, values, *_ = imported(paths)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert repeats == 299
    assert_array_equal(values, TABLE)


def test_a_shard_with_no_calls_is_named_and_leaves_no_store(tmp_path):
    texts = vcf_of("xy", record("0|0", "0|1")), vcf_of("xy", record("3", "4", keys="DP"))
    paths = [write(tmp_path / f"{at}.vcf", text) for at, text in enumerate(texts)]
    with pytest.raises(dpdask.DpdaskError, match=r"1\.vcf, line 3: no record .* GT, DS, GP or HDS"):
        imported(paths)
    assert sorted(tmp_path.iterdir()) == paths
