import numpy as np
import pytest

from dpdask.io.reading import site_text


@pytest.mark.parametrize("block_bytes", [1, 20, 1 << 16])
def test_deflated_lines_give_any_sorted_rows(block_bytes, monkeypatch):
    monkeypatch.setattr(site_text, "_BLOCK_BYTES", block_bytes)
    values = np.array([f"ü{number}" * (number % 4) for number in range(50)], object)
    lines = site_text.DeflatedLines.of("".join(f"{value}\n" for value in values).encode())
    assert lines.shape == (50,)
    for rows in ([], [0], [49], [3, 4, 5, 30, 48], range(50)):
        assert lines[np.array(rows, int)].tolist() == values[list(rows)].tolist()


@pytest.mark.parametrize("size", [1, 2, 5])
def test_sites_are_the_same_in_any_blocks(size):
    contigs, positions = ["2", "2", "X", "2", "2"], [5, 2**31 - 1, 2**31, 0, 7]
    alts = ["G", "G,TT", "C", "G", "T"]

    def block(rows):
        columns = contigs[rows], ["."] * len(alts[rows]), ["A"] * len(alts[rows]), alts[rows]
        contig, *rest = ("".join(f"{cell}\n" for cell in each).encode() for each in columns)
        return site_text.SiteBlock.of(contig, np.array(positions[rows]), *rest)

    sites = site_text.sites_of([block(slice(at, at + size)) for at in range(0, 5, size)], 3)
    expected = [f"{c}:{p}:A:{a}" for c, p, a in zip(contigs, positions, alts, strict=True)]
    assert (sites.contigs, sites.names(np.arange(5))) == (["2", "X"], expected)
