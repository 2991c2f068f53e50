import gzip
import shutil
import subprocess

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import dpdask
from dpdask.io.vcf import bgzf, spans
from dpdask.io.vcf import header as vcf_header
from tests import support
from tests.support import bgzipped, read, record, vcf_of, write

TABLE = support.genotypes(7, 40, missing=0.1)
CLEAN = support.vcf_text(TABLE)
LATIN = CLEAN.replace("#CHROM", '##note="Müller"\n#CHROM')
FORMS = {
    "plain": CLEAN,
    "bgzip": bgzipped(CLEAN),
    "bgzip in tiny blocks": bgzipped(CLEAN, 13),
    "bgzip files joined": bgzipped(CLEAN[:500]) + bgzipped(CLEAN[500:]),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "blank last lines": CLEAN + "\n\r\n \n",
    "no final newline": CLEAN.rstrip(),
    "trailing tabs": CLEAN.replace("\n", "\t\n"),
    "utf-8 header": LATIN,
    "latin-1 header": LATIN.encode("latin-1"),
    "version 4.5": CLEAN.replace("VCFv4.2", "VCFv4.5"),
    "leading phase marks": CLEAN.replace("\t0|", "\t|0|"),
    "unphased": CLEAN.replace("|", "/"),
    "bare dots": CLEAN.replace("./.", "."),
    "half missing": CLEAN.replace("./.", "1/."),
    "other fields": CLEAN.replace("\tGT\t", "\tGT:DP\t").replace("0|1", "0|1:7"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cut", [False, True])
def test_every_form_reads_as_the_clean_file(tmp_path, request, form, cut):
    if cut:
        request.getfixturevalue("in_small_parts")
    values, names, samples = read(write(tmp_path / "WRONG.TXT.GZ", FORMS[form]))
    assert_array_equal(values, TABLE)
    assert names == [f"rs{i}" for i in range(40)]
    assert samples == [f"s{i}" for i in range(7)]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_names_keep_their_accents(tmp_path, encoding):
    text = vcf_of(["José", "Zoë"], record("0|1", "1|1", name="rés"), record("0|0", "0|1"))
    _, names, samples = read(write(tmp_path / "a.vcf", text.encode(encoding)))
    assert (names, samples) == (["rés", "22:100:A:G"], ["José", "Zoë"])


def test_a_call_is_its_count_of_other_alleles(tmp_path):
    many = ",".join("A" + "C" * length for length in range(1, 300))
    text = vcf_of(
        "abc",
        record("1", "0", "."),
        record("1/2", "2|2", "0/2", alt="G,T"),
        record("1/1/0", "1/1/1/1", "0/1"),
        record("./1", "1/./1", "/1"),
        record("9", "8", "7", keys="DP"),
        record("0/299", "128|255", "256/0", alt=many),
        record("0/1", "0", "./.", alt="."),
    )
    expected = [[2, 0, nan], [2, 2, 1], [2, 4, 1], [nan, nan, 2], [nan] * 3, [1, 2, 1], [1, 0, nan]]
    path = write(tmp_path / "a.vcf", text)
    assert_array_equal(read(path)[0].T, expected)
    scores = np.triu(support.kendall_scores(np.array(expected).T), 1)
    assert abs(dpdask.inspect(path).top[0].value) == np.abs(scores).max() / 3


def test_a_region_finds_unsorted_records_under_any_spelling(tmp_path):
    places = [("chr22", 5000), ("chr1", 1500), ("chr22", 1000), ("chr22", 999), ("chr22", 2000)]
    rows = [record("0|1", "0|0", contig=c, position=p, name=f"{c}-{p}") for c, p in places]
    vcf = write(tmp_path / "a.vcf", vcf_of("ab", *rows))
    dpdask.convert(vcf, store := tmp_path / "a.zarr")
    for source in (vcf, store):
        for region in ("22:1000-2000", "chr22:1,000-2,000"):
            assert read(source, region=region)[1] == ["chr22-1000", "chr22-2000"]
        assert len(read(source, region="22")[1]) == 4
        with pytest.raises(dpdask.DpdaskError, match="is empty"):
            read(source, region="22:1-10")


def test_several_files_make_one_store_whatever_their_sample_order(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 16)
    order = [3, 0, 6, 1, 5, 2, 4]
    second = support.vcf_text(TABLE[order], [f"s{i}" for i in order], contig="X", first=40)
    paths = [write(tmp_path / "a.vcf", CLEAN), write(tmp_path / "b.vcf.gz", bgzipped(second))]
    dpdask.convert(paths, tmp_path / "a.zarr")
    assert_array_equal(read(tmp_path / "a.zarr")[0], np.hstack([TABLE, TABLE]))
    assert dpdask.inspect(tmp_path / "a.zarr", min_distance_bp=10**9).n_pairs == 40 * 40

    write(paths[1], second.replace("s6", "stranger"))
    with pytest.raises(dpdask.DpdaskError, match=r"b\.vcf\.gz: its samples differ"):
        dpdask.convert(paths, tmp_path / "b.zarr")


def with_row(*calls, **fields):
    return vcf_of("abc", record("0|0", "0|1", "1|1"), record(*calls, **fields))


BLOCKS = bgzipped(CLEAN, 600)
REFUSED = {
    "bgzip cut in a block": (BLOCKS[:-60], r"line \d+: .*truncated"),
    "bgzip cut between blocks": (BLOCKS[:-28], r"line 43: .*truncated"),
    "bgzip damaged": (BLOCKS[:-50] + b"\0\1\2" + BLOCKS[-47:], r"line \d+: .*damaged"),
    "gzip cut": (gzip.compress(CLEAN.encode())[:-30], r"line \d+: .*truncated"),
    "cut after an allele": (with_row("0|0", "0|0", "0|1")[:-3], "line 4: .*truncated"),
    "cut after a mark": (with_row("0|0", "0|0", "0|1")[:-2], "line 4: .*truncated"),
    "cut before the call": (with_row("0|0", "0|0", "0|1")[:-4], "line 4: .*truncated"),
    "too few": (with_row("0|0", "0|0"), "line 4: too few samples"),
    "too many": (with_row("0|0", "0|0", "0|0", "0|0"), "line 4: too many samples"),
    "too many without GT": (with_row(*"1234", keys="DP"), "line 4: too many samples"),
    "letters": (with_row("0|0", "A|G", "0|0"), r"line 4: .*'A\|G' of sample 2 is not a genotype"),
    "a dosage": (with_row("0|0", "0.5", "0|0"), "line 4: .*not a genotype"),
    "an empty call": (with_row("0|0", "", "0|0"), "line 4: .*not a genotype"),
    "beyond ALT": (with_row("0|0", "0|2", "0|0"), "line 4: .*beyond ALT"),
    "no ALT": (with_row("0|2", "0|0", "0|0", alt="."), "line 4: .*beyond ALT"),
    "a huge index": (with_row("0|0", "0|0", f"0|{2**64 + 1}"), "line 4: .*beyond ALT"),
    "GT not first": (with_row(*["5:0|1"] * 3, keys="DP:GT"), "line 4: .*GT must come first"),
    "a bad position": (with_row(*["0|1"] * 3, position="1e5"), "line 4: POS"),
    "duplicate samples": (CLEAN.replace("s5", "s1", 1), "line 2: duplicate sample 's1'"),
    "no records": (vcf_of("abc"), "line 2: .*no records"),
    "no samples": (vcf_of([], record()), "line 2: .*no samples"),
    "no GT": (vcf_of("ab", record("1", "2", keys="DP")), "line 3: no record .* has GT"),
    "two files in one": (CLEAN + CLEAN, "line 43: a header line among the records"),
    "ploidy": (with_row("0", "0", "/".join("0" * 128)), "line 4: .*limit of 127"),
    "alleles": (with_row(*"000", alt="G," * 10_000 + "T"), "line 4: .*more than 10,000 alleles"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_bad_file_is_refused_with_its_line_and_leaves_no_store(tmp_path, cli, fault):
    content, message = REFUSED[fault]
    result = cli("convert", write(tmp_path / "bad.vcf", content), tmp_path / "out.zarr")
    support.assert_refused(result, rf"bad\.vcf, {message}")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.vcf"]


@pytest.mark.parametrize("pack", [lambda data: bgzipped(data, 37), gzip.compress, bytes])
def test_line_numbers_are_right_from_any_span(tmp_path, in_small_parts, pack):
    for line in (3, 17, 42):
        lines = CLEAN.splitlines()
        lines[line - 1] += "\t0|0"
        with pytest.raises(dpdask.DpdaskError, match=f"line {line}: too many"):
            read(write(tmp_path / "a.vcf.gz", pack("\n".join([*lines, ""]).encode())))


def test_limits_on_lines_and_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(spans, "PASSAGE_BYTES", 1)
    for module in (spans, vcf_header):
        monkeypatch.setattr(module, "MAX_LINE_BYTES", 1 << 20)
    for text, line in ((CLEAN + "22\t" + "9" * (2 << 20), 43), ("##" * (1 << 20) + CLEAN, 1)):
        with pytest.raises(dpdask.DpdaskError, match=f"line {line}: the line is longer than 1 MiB"):
            read(write(tmp_path / "a.vcf", bgzipped(text)))
    monkeypatch.setattr(vcf_header, "MAX_SAMPLES", 6)
    with pytest.raises(dpdask.DpdaskError, match=r"line 2: .* more than 6 samples"):
        read(write(tmp_path / "a.vcf", CLEAN))


def test_bcf_reads_as_its_text_and_a_cut_one_is_refused(tmp_path):
    import cyvcf2

    declared = '##contig=<ID=22>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="GT">\n#CHROM'
    source = cyvcf2.VCF(str(write(tmp_path / "a.vcf", CLEAN.replace("#CHROM", declared))))
    writer = cyvcf2.Writer(str(bcf := tmp_path / "a.bcf"), source, mode="wb")
    for variant in source:
        writer.write_record(variant)
    writer.close()
    assert_array_equal(read(bcf)[0], TABLE)
    with pytest.raises(dpdask.DpdaskError, match="truncated"):
        read(write(bcf, bcf.read_bytes()[:-28]))


@pytest.mark.skipif(not shutil.which("tabix"), reason="needs tabix")
@pytest.mark.parametrize("flags", [[], ["--csi"]])
def test_an_index_limits_what_is_read_and_a_stale_one_is_not_trusted(tmp_path, monkeypatch, flags):
    rows = [
        record("0|1", "0|0", contig=contig, position=position)
        for contig in ("21", "22")
        for position in range(1, 3_000_000, 4096)
    ]
    vcf = write(tmp_path / "a.vcf.gz", bgzipped(vcf_of("ab", *rows), 500))
    regions = ["chr22:1000000-1100000", "22:16385-16385", "21:2,900,000-", "22:1-1"]
    regions.append([f"{contig}:{at}-{at + 20_000}" for contig in (21, 22) for at in (1, 2 * 10**6)])
    expected = [read(vcf, region=region)[1] for region in regions]
    subprocess.run(["tabix", "-p", "vcf", *flags, vcf], check=True)

    monkeypatch.setattr("dpdask.io.vcf.tabix.BLOCK_BYTES", 600)
    lengths, inflate = [], bgzf.inflate
    monkeypatch.setattr(bgzf, "inflate", lambda *a: lengths.append(a[1]) or inflate(*a))
    assert [read(vcf, region=region)[1] for region in regions] == expected
    assert 0 < sum(lengths) < len(vcf_of("ab", *rows))

    write(vcf, bgzipped(vcf_of("ab", *rows, record("0|1", "0|1", position=2_999_999)), 500))
    with pytest.warns(dpdask.DpdaskWarning, match="out of date"):
        assert read(vcf, region="22:2999999")[1] == ["22:2999999:A:G"]


def test_200000_samples_go_through_a_store_within_a_small_memory_limit(tmp_path):
    table = np.repeat(support.genotypes(100, 6, seed=1, missing=0.05), 2000, axis=0)
    vcf = write(tmp_path / "a.vcf.gz", bgzipped(support.vcf_text(table)))
    # Each comparison of the hundred kinds of people is made 2,000² times.
    largest = np.abs(np.triu(support.kendall_scores(table[::2000]), 1)).max() * 2000**2
    assert largest > 2**32
    (top,) = dpdask.inspect(vcf, top=1, memory_limit="1MB").top
    assert abs(top.value) == largest / (200_000 * 199_999 // 2)
