import pytest

import dpdask
from tests import support


def test_a_notebook_keeps_a_ledger_as_the_command_does(tmp_path, cli):
    with pytest.raises(dpdask.DpdaskError, match="no such ledger"):
        dpdask.Ledger.open(path := tmp_path / "cohort.sqlite")
    ledger = dpdask.Ledger.create(path, rho=1)
    release = dpdask.locate(support.with_strong_pairs(), threshold=0.3, rho=0.3, ledger=ledger)
    assert (ledger.total, ledger.spent, ledger.left) == ((1, 1e-5), (0.3, 1e-6), (0.7, 9e-6))
    assert [(entry.rho, entry.release) for entry in ledger.entries] == [(0.3, release)]
    with pytest.raises(dpdask.DpdaskError, match="exists with a total"):
        dpdask.Ledger.create(path, rho=2)
    with pytest.raises(dpdask.DpdaskError, match="reason"):
        ledger.set_total(rho=2, reason="")
    ledger.set_total(delta=1e-4, reason="approved")
    assert dpdask.Ledger.create(path, rho=1).total == (1, 1e-4)
    assert cli("budget", path).out == f"{ledger}\n"
