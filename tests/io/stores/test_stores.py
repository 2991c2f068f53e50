import json

import allel
import bio2zarr.vcf
import numpy as np
import pytest
import xarray
import zarr
from bed_reader import to_bed
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from tests import support
from tests.support import read, write

TABLE = support.genotypes(9, 40, missing=0.1)
TABLE[:, :16] = 0  # a whole chunk of zeros, which zarr by default would not write
DECLARED = '##contig=<ID=22>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="GT">\n#CHROM'


@pytest.fixture
def vcf(tmp_path):
    text = support.vcf_text(TABLE).replace("#CHROM", DECLARED)
    return write(tmp_path / "a.vcf.gz", support.bgzipped(text))


@pytest.fixture
def store(vcf, monkeypatch):
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 16)
    dpdask.convert(vcf, path := vcf.parent / "a.zarr")
    return path


def assert_reads_as(path, vcf):
    for options in ({}, {"region": "chr22:1,500-3,000", "samples": ["s7", "s2", "s3"]}):
        (values, *names), (expected, *expected_names) = read(path, **options), read(vcf, **options)
        assert_array_equal(values, expected)
        assert names == expected_names
    assert dpdask.inspect(path) == dpdask.inspect(vcf)


def test_a_store_is_private_and_replaced_only_by_force(store, vcf, cli):
    assert_reads_as(store, vcf)
    assert not any(path.stat().st_mode & 0o077 for path in (store, *store.rglob("*")))
    support.assert_refused(cli("convert", vcf, store), "already exists; pass --force")
    assert cli("convert", vcf, store, "--force", "--region", "22:100-300").status == 0
    assert read(store)[1] == ["rs0", "rs1", "rs2"]
    support.assert_refused(cli("convert", store, store, "--force"), "its own input")
    (notes := vcf.parent / "notes").mkdir()
    write(notes / "mine.txt", "keep me")
    support.assert_refused(cli("convert", vcf, notes, "--force"), "not a zarr store")


@pytest.mark.parametrize("chunk", ["call_genotype/0.0.0", "call_genotype/2.0.0", "sample_id/0"])
def test_a_lost_or_damaged_chunk_is_an_error(store, cli, chunk):
    data = bytearray((store / chunk).read_bytes())
    data[-1] ^= 1
    for damaged in (bytes(data), b"", (store / "call_genotype/1.0.0").read_bytes()):
        write(store / chunk, damaged)
        support.assert_refused(cli("inspect", store), f"{chunk}: this chunk is damaged")
    (store / chunk).unlink()
    support.assert_refused(cli("inspect", store), f"{chunk}: this chunk is missing")


def test_damaged_metadata_and_later_formats_are_refused(store, cli):
    attributes = json.loads((store / ".zattrs").read_text())
    write(store / ".zattrs", json.dumps({**attributes, "dpdask_format_version": 3}))
    support.assert_refused(cli("inspect", store), "format 3 needs a newer dpdask")
    (store / ".zattrs").unlink()
    support.assert_refused(cli("inspect", store), "metadata is damaged")


def test_our_store_opens_in_xarray_and_vcztools(store, vcf):
    opened = xarray.open_zarr(store)
    assert opened.call_genotype.dims == ("variants", "samples", "ploidy")
    counts = opened.call_genotype.sum("ploidy").to_numpy().T
    assert_array_equal(counts, np.nan_to_num(TABLE, nan=-2))
    assert list(opened.sample_id.to_numpy()) == read(vcf)[2]
    main = pytest.importorskip("vcztools.cli").vcztools_main
    main(["view", "-o", str(back := store.parent / "back.vcf"), str(store)], standalone_mode=False)
    assert_reads_as(back, vcf)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_from_bio2zarr(vcf, zarr_format):
    path = vcf.parent / "theirs.vcz"
    chunks = {"variants_chunk_size": 16, "samples_chunk_size": 4}
    bio2zarr.vcf.convert([vcf], path, zarr_format=zarr_format, **chunks)
    assert zarr.open(path, mode="r").metadata.zarr_format == zarr_format
    assert_reads_as(path, vcf)
    dpdask.convert(path, vcf.parent / "ours.zarr")
    assert_reads_as(vcf.parent / "ours.zarr", vcf)


def test_a_store_in_scikit_allels_layout(vcf):
    root = zarr.open_group(path := vcf.parent / "allel.zarr", mode="w", zarr_format=2)
    for name, values in allel.read_vcf(str(vcf)).items():
        dtype = str if values.dtype == object else values.dtype
        chunks = (16, *values.shape[1:])
        root.create_array(name, shape=values.shape, dtype=dtype, chunks=chunks)[:] = values
    assert not (path / "calldata/GT/0.0.0").exists()
    assert_reads_as(path, vcf)
    root["calldata/GT"][20, 0] = [1, -1]
    with pytest.warns(dpdask.DpdaskWarning, match="variant 21: .*haploid"):
        assert np.isnan(read(path)[0][0, 20])


def test_a_plink_set(vcf, cli):
    _, names, samples = read(vcf)
    sites = {"chromosome": ["22"] * 40, "bp_position": 100 * np.arange(1, 41)}
    to_bed(bed := vcf.parent / "a.bed", TABLE, {"iid": samples, "sid": names, **sites})
    assert_reads_as(bed, vcf)
    write(bed, bed.read_bytes()[:-3])
    support.assert_refused(cli("inspect", bed), "truncated")
    bed.with_suffix(".fam").unlink()
    support.assert_refused(cli("inspect", bed), r"a\.fam: no such file")


def test_a_store_keeps_the_families_and_assumptions_of_a_plink_set(vcf):
    people = {"fid": list("AAABBBCCC"), "iid": list("123123123")}
    to_bed(bed := vcf.parent / "a.bed", TABLE, {**people, "chromosome": ["22"] * 40})
    dpdask.convert(bed, store := vcf.parent / "a.zarr")
    with Job() as job:
        theirs, ours = (Inputs(job).open(path, InputOptions()) for path in (bed, store))
    assert list(ours.families) == list(zip(*people.values(), strict=True))
    assert ours.assumed == theirs.assumed != ()
    keep = write(vcf.parent / "keep.txt", "B 2\nC 1\nC 3\n")
    assert_array_equal(read(store, samples=keep)[0], TABLE[[4, 6, 8]])
