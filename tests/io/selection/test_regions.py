import gzip
import pickle

import numpy as np
import pytest

import dpdask
from dpdask.io.data.region import Region, Regions
from dpdask.io.selection.options import SelectionOptions
from dpdask.support.chromosomes import contig_key
from tests import support
from tests.support import read, write


def regions(region):
    return SelectionOptions(region=region).regions


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("chr22:16,000,000-16,200,000", "chr22:16000000-16200000"),
        ("22:100,200", "22:100200-100200"),
        ("22:1-9,21,000", "22:1-921000"),
        ("22:1600,0000-", "22:16000000-"),
        ("22:1,000-2,000,21", "21,22:1000-2000"),
        ("22:1-900,21,100:5-6", "21,22:1-900,100:5-6"),
        ("X, 10,2", "2,10,X"),
        (["22:5-9,22:1-4", "chr22:8-20", "22:22"], "22:1-20,22:22-22"),
        ("HLA-A*01:01:1-5", "HLA-A*01:01:1-5"),
    ],
)
def test_commas_part_regions_or_group_digits(given, meant):
    assert str(regions(given)) == meant


def test_plinks_codes_are_chromosomes():
    for names in ("23 X chrX", "24 chry", "25 XY", "26 MT chrM chrMT", "01 1 Chr1"):
        assert len(set(map(contig_key, names.split()))) == 1
    assert len(set(map(contig_key, ["0", "1", "22", "23", "24", "25", "26", "27"]))) == 8


BED = "browser position chr22\ntrack name=a\n# x\nchr22\t100\t300\ta b\t0\t+\nchr22 499 500\n"


@pytest.mark.parametrize("content", [BED, gzip.compress(BED.encode(), mtime=0)])
def test_a_bed_file_counts_from_zero_and_leaves_out_the_end(tmp_path, content):
    vcf = write(tmp_path / "a.vcf", support.vcf_text(support.genotypes(20, 7)))
    bed = write(tmp_path / "secret.bed", content)
    assert read(vcf, region=bed)[1] == ["rs1", "rs2", "rs4"]
    assert read(vcf, region=[str(bed), "22:700"])[1] == ["rs1", "rs2", "rs4", "rs6"]
    assert regions(bed).digest == regions("22:500,22:101-300").digest
    assert regions(bed).digest != regions("22:500,22:100-300").digest
    assert "secret" not in dpdask.relevance_test(vcf, region=bed, threshold=0.1, rho=1).to_json()


def test_the_flag_repeats_and_an_empty_region_draws_a_warning(tmp_path, cli):
    vcf = write(tmp_path / "a.vcf", support.vcf_text(support.genotypes(20, 7)))
    result = cli("inspect", vcf, "--region", "22:100-200", "--region", "21,22:500-600", "--json")
    assert '"n_features": 4' in result.out
    assert "1 of the 3 regions hold no variants, such as 21" in result.err


def test_a_file_does_not_hide_a_chromosome(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("22", "exons"):
        write(tmp_path / name, "1\t0\t5\n")
    assert str(regions("22")) == "22"
    with pytest.warns(dpdask.DpdaskWarning, match="is read as BED"):
        assert str(regions("exons")) == "1:1-5"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "no such file"),
        ("22\t100\n", "line 1: .* not a BED range.*--variants"),
        ("22,100,200\n", "line 1: .* not a BED range"),
        ("22\t1\t5\n22\t9\t7\n", "line 2: the range ends before it starts"),
        ("22\t7\t7\n", "line 1: the range is empty"),
        ("track name=a\n", "holds no regions"),
    ],
)
def test_a_bad_bed_file_is_refused(tmp_path, text, cause):
    with pytest.raises(dpdask.DpdaskError, match=rf"a\.bed.*{cause}"):
        regions(write(tmp_path / "a.bed", text) if text else tmp_path / "a.bed")


def test_many_ranges_hold_what_each_holds():
    rng, contigs = np.random.default_rng(0), ["1", "chr1", "X", "23", "7"]
    limits = zip(rng.integers(0, 4, 300), rng.integers(0, 5000, 300), strict=True)
    given = [Region(contigs[c], int(at), int(at + rng.integers(12))) for c, at in limits]
    contig, position = rng.integers(0, 5, 2000), rng.integers(0, 5020, 2000).astype(np.int16)
    sites = [(contigs[c], int(at)) for c, at in zip(contig, position, strict=True)]
    inside = {(contig_key(r.contig), at) for r in given for at in range(r.start, r.end + 1)}
    expected = [(contig_key(name), at) in inside for name, at in sites]
    merged = Regions(given)
    assert merged.mask(contigs, contig, position).tolist() == expected
    sent = pickle.loads(pickle.dumps(merged))
    assert [sent.holds(*site) for site in sites] == expected
    assert len(str(merged)) < 80
    assert str(merged) != str(Regions([*merged[:-1], Region("Y")]))
