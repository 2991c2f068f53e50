"""Blocks are inflated in runs, which must show neither in the text nor in an error."""

import gzip
import random

import pytest

from dpdask.errors import DpdaskError
from dpdask.io.vcf import bgzf, spans
from dpdask.io.vcf.transcode import open_text
from tests.support import bgzipped, write

LINES = [b"%d\t%s\n" % (number, b"0|1\t" * (number % 23)) for number in range(300)]


def read(path, seconds=1):
    text = open_text(path)
    parts = text.cut(text.body(0, 0), seconds)
    passages = (passage for span in parts for passage in text.passages(span))
    return b"".join(each.buffer[each.first : each.last].tobytes() for each in passages)


@pytest.mark.parametrize("run", [1, 100, 1000, 10**6])
@pytest.mark.parametrize("seconds", [1e-7, 5e-5, 1])
def test_spans_give_each_line_once_whatever_the_runs(tmp_path, monkeypatch, run, seconds):
    monkeypatch.setattr(spans, "_RUN_BYTES", run)
    monkeypatch.setattr(spans, "PASSAGE_BYTES", 700)
    text = b"".join(LINES)
    path = write(tmp_path / "a.gz", bgzipped(text[:5000], 37) + bgzipped(text[5000:], 300))
    assert read(path, seconds) == text


def test_text_that_does_not_compress_fits_its_blocks(tmp_path):
    text = b"#\n" + random.Random(0).randbytes(500_000)
    packed = bgzf.bgzip(text) + bgzf.BGZF_END
    assert read(write(tmp_path / "a.gz", packed)) == gzip.decompress(packed) == text


@pytest.mark.parametrize(
    ("at", "cause"),
    [(0, "no bgzip block starts"), *((at, "the bgzip block") for at in (20, -8, -4, -1))],
    ids=["header", "body", "checksum", "length", "huge length"],
)
def test_damage_within_a_run_is_traced_to_its_own_block(tmp_path, at, cause):
    blocks = [bytearray(bgzf.bgzip(line)) for line in LINES]
    blocks[200][at] ^= 0x10
    place = sum(map(len, blocks[:200]))
    with pytest.raises(DpdaskError, match=rf"line 201: .* {cause} at byte {place}\b"):
        read(write(tmp_path / "a.gz", b"".join(blocks) + bgzf.BGZF_END))


def test_a_block_that_claims_to_be_empty_is_not_skipped(tmp_path):
    blocks = [bgzf.bgzip(line) for line in LINES]
    blocks[200] = blocks[200][:-4] + bytes(4)
    with pytest.raises(DpdaskError, match=r"line 201: .* does not inflate"):
        read(write(tmp_path / "a.gz", b"".join(blocks) + bgzf.BGZF_END))
