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
