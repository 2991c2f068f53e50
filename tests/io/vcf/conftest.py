import pytest

from dpdask.io.vcf import importing, pieces, spans, transcode


@pytest.fixture
def in_small_parts(monkeypatch):
    """A small file then crosses every kind of boundary that a large one does."""
    monkeypatch.setattr(importing, "_TASK_SECONDS", (1e-7, 1e-7))
    monkeypatch.setattr(importing, "_PIECES_PER_TASK", (1, 1))
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2000)
    monkeypatch.setattr(spans, "PASSAGE_BYTES", 100)
    monkeypatch.setattr(spans, "_PLAIN_BLOCK_BYTES", 41)
    monkeypatch.setattr(transcode, "_READ_BYTES", 41)
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 4)
