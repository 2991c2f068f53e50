"""Our stores, as vcztools sees them."""

import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pytest
import xarray
import zarr

import dpdask
from tests import support
from tests.io.writers import WRITERS, Cohort, write_bed
from tests.support import COLUMNS, bgzipped, write

HEADER = """##fileformat=VCFv4.2
##contig=<ID=1>
##contig=<ID=X>
##FILTER=<ID=low,Description="low">
##FILTER=<ID=odd,Description="odd">
##INFO=<ID=END,Number=1,Type=Integer,Description="END">
##INFO=<ID=BEND,Number=1,Type=Integer,Description="BEND">
##FORMAT=<ID=GT,Number=1,Type=String,Description="GT">
"""
RECORDS = """\
1 100 rs1 A G 30 PASS . GT 0|1 1|0 1/1
1 150 . A <DEL> . low BEND=9;END=900 GT 0/1 ./. 0/0
1 200 rs3 ACGTAC A,AC 7.5 low;odd . GT 2|1 0/2 .|1
1 203 rs4 T . . . BEND=700 GT 0/0 0/0 0/0
1 400 rs5 C T 1000 PASS . GT 1/0 0/0 0|0
1 1000 rs6 C T . odd . GT 0|0 1|1 0|1
X 50 rs7 G A . PASS . GT 1 0/1 .
X 60 rs8 G A . PASS . GT 0 1|1 0
X 70 rs9 G A . PASS . GT 1 0|1 1
""".replace(" ", "\t")
FIELDS = r"%CHROM %POS %ID %REF %ALT %QUAL %FILTER[ %SAMPLE=%GT]\n"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 4)
    vcf = write(tmp_path / "a.vcf.gz", bgzipped(f"{HEADER}{COLUMNS}\ta\tb\tc\n{RECORDS}"))
    dpdask.convert(vcf, tmp_path / "a.zarr")
    return vcf, tmp_path / "a.zarr"


def without_info(text):
    return [line.split("\t")[:7] + line.split("\t")[8:] for line in text.splitlines()]


def vcztools(*arguments, store):
    output = store.parent / "out.txt"
    main = pytest.importorskip("vcztools.cli").vcztools_main
    result = (
        pytest.importorskip("click.testing")
        .CliRunner()
        .invoke(main, [*arguments, "-o", str(output), str(store)])
    )
    assert result.exit_code == 0, (result.output, result.exception)
    return without_info(output.read_text())


def test_view_gives_back_the_records(files):
    assert vcztools("view", "-H", store=files[1]) == without_info(RECORDS)


def test_the_region_index_has_each_chunks_contigs(files):
    assert np.array(zarr.open(files[1], mode="r")["region_index"]).tolist() == [
        [0, 0, 100, 203, 900, 4],
        [1, 0, 400, 1000, 1000, 2],
        [1, 1, 50, 60, 60, 2],
        [2, 1, 70, 70, 70, 1],
    ]


@pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")
def test_vcztools_agrees_with_bcftools_on_the_source(files):
    vcf, store = files
    subprocess.run(["bcftools", "index", vcf], check=True)
    regions = ["1:204-205", "1:206-399", "1:850-1000", "X", "1:100,X:60-70", "1:901-999"]
    for arguments in (
        ["query", "-f", FIELDS],
        ["query", "-f", FIELDS, "-s", "c,a", "-i", 'FILTER="PASS"'],
        *(["view", "-H", flag, region] for flag in ("-r", "-t") for region in regions),
    ):
        expected = subprocess.check_output(["bcftools", *arguments, vcf], text=True)
        assert vcztools(*arguments, store=store) == without_info(expected), arguments


def chunk_lengths(store):
    """For each dimension, the lengths that the arrays give its chunks."""
    found = defaultdict(set)
    for _, array in zarr.open(store, mode="r").arrays():
        for dimension, length in zip(array.attrs["_ARRAY_DIMENSIONS"], array.chunks, strict=True):
            found[dimension].add(length)
    return found


def test_other_tools_read_a_store_of_several_chunks(tmp_path):
    table = np.random.default_rng(0).integers(3, size=(400, 8200))
    write_bed(tmp_path / "a", Cohort.of(table.astype(float)))
    dpdask.convert(tmp_path / "a.bed", store := tmp_path / "a.zarr")
    assert chunk_lengths(store)["variants"] == {8192}
    opened = xarray.open_zarr(store)
    numbers = opened.drop_vars(["variant_id", "variant_allele"])  # older xarrays load text whole
    assert numbers.chunks["variants"] == (8192, 8)
    assert np.array_equal(opened.call_genotype.sum("ploidy").T, table)
    rows = vcztools("view", "-H", "-r", "22:819200-819300", store=store)
    assert [row[2] for row in rows] == ["rs8191", "rs8192"]
    assert [[call.count("1") for call in row[8:]] for row in rows] == table.T[8191:8193].tolist()


@pytest.mark.parametrize("kind", ["vcf", "bed", "table"])
def test_each_dimension_has_one_length_of_chunk(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 16)
    monkeypatch.setattr("dpdask.io.data.chunking._CHUNK_BYTES", 256)
    monkeypatch.setattr("dpdask.io.stores.vcz._FEWEST_VARIANTS", 2)
    cohort = Cohort.of(support.genotypes(37, 21))
    if kind == "table":
        np.save(source := tmp_path / "a.npy", cohort.table)
    else:
        source = WRITERS[kind](tmp_path / "a", cohort)
    dpdask.convert(source, store := tmp_path / "a.zarr")
    assert {len(lengths) for lengths in chunk_lengths(store).values()} == {1}
    assert np.array_equal(support.read(store)[0], cohort.table)
