import pytest

from tests.report.made_up import HUMAN, discovery


@pytest.mark.parametrize("columns", [80, 100])
@pytest.mark.parametrize("name", ["rs12345678{}", "{at}:A:G", "AX-{}_affymetrix_id"])
@pytest.mark.parametrize("threshold", [0.2, 0.99])
def test_a_discovery_fits_the_terminal_with_every_name_whole(monkeypatch, columns, name, threshold):
    monkeypatch.setenv("COLUMNS", str(columns))
    found = discovery(10, HUMAN, name, (1e8, 2e8), threshold)
    shown = str(found)
    assert max(map(len, shown.splitlines())) <= columns
    for each in found.findings:
        assert {each.a, each.b} <= set(shown.split())
        assert shown.count(f"{each.chrom_b}:{each.pos_b}") == 1
