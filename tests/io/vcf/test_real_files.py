"""Files from variant callers and from the VCF specification, call by call."""

import allel
import cyvcf2
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import dpdask

# Valid, but with nothing for us to test.
WITHOUT_GENOTYPES = {"passed_fileformat_header_001.vcf", "zero_length_LAA.vcf"}


def htslib_calls(path, ploidy):
    reader = cyvcf2.VCF(str(path))
    rows = []
    for variant in reader:
        row = np.full((len(reader.samples), ploidy), -2)
        row[:, :2] = -2 if "GT" in variant.FORMAT else -1
        for sample, call in enumerate(variant.genotypes if "GT" in variant.FORMAT else ()):
            row[sample, : len(call) - 1] = call[:-1]
        rows.append(row)
    return np.array(rows)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("folder", ["callers", "vcf-conformance/passed"])
def test_calls_equal_those_of_cyvcf2_and_scikit_allel(real_data, tmp_path, folder):
    diploid = 0
    for path in sorted((real_data / folder).iterdir()):
        store = tmp_path / f"{path.name}.zarr"
        if path.name in WITHOUT_GENOTYPES:
            with pytest.raises(dpdask.DpdaskError, match="no record"):
                dpdask.convert(path, store)
            continue
        dpdask.convert(path, store)
        calls = zarr.open(store, mode="r")["call_genotype"][:]
        assert_array_equal(calls, htslib_calls(path, calls.shape[2]), path.name)
        if calls.shape[2] == 2 and path.suffix != ".bcf":
            field = "calldata/GT"
            theirs = allel.read_vcf(str(path), fields=[field], types={field: "i2"})[field]
            assert_array_equal(np.maximum(calls, -1), theirs, path.name)
            diploid += 1
    assert diploid >= 5


def test_invalid_files_are_refused_if_their_fault_touches_what_we_read(real_data, tmp_path):
    refused = set()
    for path in (real_data / "vcf-conformance/failed").iterdir():
        try:
            dpdask.convert(path, store := tmp_path / f"{path.name}.zarr")
        except dpdask.DpdaskError as error:
            assert str(error).startswith(f"{path}, line ")
            assert not store.exists()
            refused.add(path.stem.removeprefix("failed_body_"))
    assert refused == {
        *("format_002", "format_006", "no_newline_003", "pos_000", "pos_001", "pos_002"),
        *("sample_000", "sample_001", "sample_002", "sample_011"),
    }
