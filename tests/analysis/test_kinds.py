"""The table of kinds: a new kind needs one module and one entry, and stored keys never drift."""

import json

import numpy as np
import pytest

import dpdask
from dpdask.analysis import keys
from dpdask.analysis.kinds.table import KINDS, kind_of_method
from dpdask.analysis.run import Analysis
from dpdask.errors import DpdaskError
from tests import support
from tests.analysis.toy_kind import OnePair, OnePairTau

COUNTS = np.random.default_rng(0).binomial(2, 0.3, (60, 4))
SIGNS = np.sign(COUNTS[:, None] - COUNTS)
ANSWER = f"Tau is about {(SIGNS[..., 0] * SIGNS[..., 3]).sum() / (60 * 59):.2f} for rs0 and rs3."


@pytest.fixture
def vcf(tmp_path):
    KINDS.append(OnePair())
    yield support.write(tmp_path / "in.vcf", support.vcf_text(COUNTS))
    KINDS.pop()


def test_a_new_kind_runs_from_the_command_line(vcf, cli):
    assert "Measure privately" in cli("--help").out
    assert ANSWER in cli("one-pair", vcf, "--pair", 2, "--rho", 1e6).out
    assert json.loads(cli("one-pair", vcf, "--rho", 2, "--dry-run", "--json").out)["rho"] == 2
    support.assert_refused(cli("one-pair", vcf, "--pair", 9, "--rho", 1), "has no pair 9")


def test_a_new_kind_runs_from_a_plan_under_a_ledger_and_into_a_report(vcf, tmp_path, cli):
    text = """
        ledger = "cohort.sqlite"
        output = "releases"
        budget = {rho = 1e7, delta = 1e-5}
        analysis = [{name = "toy", method = "one-pair", input = "in.vcf", pair = 2, rho = 1e6}]
    """
    plan = support.write(tmp_path / "plan.toml", text)
    first, again = dpdask.run_plan(plan), dpdask.run_plan(plan)
    saved = dpdask.load_release(path := tmp_path / "releases" / "toy.json")
    assert isinstance(saved, OnePairTau)
    assert first.releases["toy"] == again.releases["toy"] == saved
    assert dpdask.Ledger(tmp_path / "cohort.sqlite").spent.rho == 1e6

    assert cli("report", path, "--output", page := tmp_path / "report.html").status == 0
    for shown in (ANSWER, "noisy tau", "Gaussian"):
        assert shown in page.read_text()


def test_an_unknown_kind_is_an_error(tmp_path):
    document = dpdask.relevance_test(COUNTS, threshold=0.1, rho=1).to_dict()
    path = support.write(tmp_path / "r.json", json.dumps(document | {"method": "carriers"}))
    with pytest.raises(DpdaskError, match="its method 'carriers' is unknown"):
        dpdask.load_release(path)
    with pytest.raises(DpdaskError, match="method"):
        kind_of_method("carriers")


@pytest.mark.parametrize(
    ("method", "options", "key"),
    [
        (
            "discover",
            {"measure": "r2", "min_distance_bp": 1000},
            "cbfd1b8f6f9272a2cb47a46adc4226e38e852a8a416a8b35d95c6046d5c1e584",
        ),
        (
            "split",
            {"method": "split", "region": "22"},
            "d197a72d47e4ff0755f429db9a44134ce7d0fa6c6c47ca195bd76ad2a70e0188",
        ),
        ("locate", {}, "0be07cf69b63349cd7f5e9f440710fba695d366b72f0a8c39645b6ed635762dc"),
    ],
)
def test_a_ledgers_key_has_the_bytes_that_format_2_was_released_with(method, options, key):
    kind = kind_of_method(method)
    analysis = Analysis(kind, kind.request("x.vcf", threshold=0.2, rho=1, **options))
    assert keys.options_key(kind.stored_name, analysis.request, analysis.stated) == key
