import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dpdask
from dpdask.kernels.pairs.base import EXCLUDED
from dpdask.scan.pairs.candidates import Candidates, Side
from dpdask.scan.pairs.counting import Counting
from dpdask.scan.pairs.rule import Extent, PairRule, Pairs
from tests import support


@given(support.pair_sets())
def test_runs_keys_and_masks_all_give_the_obvious_pairs(pairs):
    places, rule, d = pairs.places, pairs.rule, len(pairs.places)
    expected = support.obvious_pairs(pairs)
    assert sorted(divmod(pairs.key(index), d) for index in range(pairs.count)) == expected
    every = np.arange(d)
    side, scores = Side(every, places), np.zeros((d, d), np.int64)
    Candidates(rule, side, side, is_within=False).mask(scores, every, slice(0, d))
    allowed = scores != EXCLUDED
    assert (allowed == allowed.T).all()
    assert list(map(tuple, np.argwhere(np.triu(allowed)))) == expected
    assert set(itertools.chain(*expected)) <= set(pairs.involved()[:])
    for cut in range(1, d):
        extents = Extent.of(every[:cut], places[:cut]), Extent.of(every[cut:], places[cut:])
        assert rule.may_allow(*extents) or not allowed[:cut, cut:].any()
        crossing = Candidates(rule, side.only(every < cut), side.only(every >= cut), False)
        assert crossing.total() == allowed[:cut, cut:].sum()


@given(st.integers(1, 30))
def test_batches_change_nothing(size):
    pairs = Pairs(np.random.default_rng(0).integers(60, size=25), PairRule(3, 30, apart=4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dpdask.scan.pairs.rule._BATCH", size)
        found = sorted(divmod(pairs.key(index), 25) for index in range(pairs.count))
    assert found == support.obvious_pairs(pairs)


@given(support.pair_sets())
def test_counting_stands_for_the_features_numbers(pairs):
    d, rule = len(pairs.places), pairs.rule
    counted = Pairs(Counting(d), rule)
    found = sorted(divmod(counted.key(index), d) for index in range(counted.count))
    assert found == support.obvious_pairs(Pairs(np.arange(d), rule))


TABLE = support.genotypes(40, 600, seed=3)
CONTIGS, POSITIONS = np.repeat(["2", "10"], 300), np.tile(100 * np.arange(1, 301), 2)


@pytest.fixture(scope="module")
def vcf(tmp_path_factory):
    first = support.vcf_text(TABLE[:, :300], contig="2")
    second = support.vcf_text(TABLE[:, 300:], contig="10", first=300).split("\n", 2)[2]
    return support.write(tmp_path_factory.mktemp("pairs") / "a.vcf", first + second)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"inter_chromosome": True}, lambda i, j, same, bp: ~same),
        ({"max_distance_bp": 500}, lambda i, j, same, bp: same & (bp <= 500)),
        (
            {"max_distance_bp": 900, "min_distance_bp": 700},
            lambda i, j, same, bp: same & (bp >= 700) & (bp <= 900),
        ),
        (
            {"max_distance_bp": 900, "min_distance": 4},
            lambda i, j, same, bp: same & (j - i >= 4) & (bp <= 900),
        ),
        ({"between": ["chr10:1-5,000", "2"]}, lambda i, j, same, bp: ~same & (j < 350)),
        (
            {"between": ["2:1-20000", "2:10001-"], "min_distance_bp": 300},
            lambda i, j, same, bp: (i < 200) & (j >= 100) & (j < 300) & (bp >= 300),
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_each_set_has_its_exact_size_and_top_pairs(vcf, options, wanted, monkeypatch):
    monkeypatch.setattr("dpdask.io.data.place_batches._BATCH", 130)
    i, j = np.triu_indices(600, 1)
    kept = wanted(i, j, CONTIGS[i] == CONTIGS[j], np.abs(POSITIONS[i] - POSITIONS[j]))
    i, j = i[kept], j[kept]
    best = np.argsort(-np.abs(support.kendall_scores(TABLE)[i, j]), kind="stable")[:5]
    found = dpdask.inspect(vcf, top=5, **options)
    assert found.n_pairs == len(i)
    assert [(p.a, p.b) for p in found.top] == [(f"rs{i[k]}", f"rs{j[k]}") for k in best]
    split = dpdask.relevance_test(vcf, threshold=0, rho=0.01, method="split", seed=0, **options)
    assert [int(name[2:]) for name in split.pairs[0]] in np.column_stack([i, j]).tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--max-distance-bp", 50], "no two features make a pair under --max-distance-bp"),
        (["--max-distance-bp", 5, "--min-distance-bp", 9], "no pair meets both"),
        (["--max-distance-bp", 5, "--inter-chromosome"], "no pair meets both"),
        (["--inter-chromosome", "--region", "2"], "under --inter-chromosome"),
        (["--between", "2", "3"], "no selected variant is on '3'"),
        (["--between", "2:1-50", "10"], "under --between"),
    ],
)
def test_an_empty_set_is_a_clear_error(vcf, cli, options, cause):
    support.assert_refused(cli("inspect", vcf, *options), cause)


@pytest.mark.parametrize("end", ["PAR1", "XY", "25"])
def test_plinks_ends_of_x_are_as_near_as_their_positions(tmp_path, end):
    calls = ["0/0", "0/1", "1/1"]
    places = {100: end, 200: "X", 5000: "23"}
    records = (support.record(*calls, position=at, contig=name) for at, name in places.items())
    vcf = support.write(tmp_path / "a.vcf", support.vcf_of(["a", "b", "c"], *records))
    assert dpdask.inspect(vcf, min_distance_bp=1000).n_pairs == 2
    assert dpdask.inspect(vcf, variants=["X:100:A:G", "X:200:A:G"]).top[0].value == 1
    with pytest.raises(dpdask.DpdaskError, match="no two features"):
        dpdask.inspect(vcf, inter_chromosome=True)


def test_unplaced_variants_draw_a_warning(tmp_path):
    records = (support.record("0/0", "0/1", contig=name) for name in "01")
    vcf = support.write(tmp_path / "a.vcf", support.vcf_of(["a", "b"], *records))
    with pytest.warns(dpdask.DpdaskWarning, match="unplaced"):
        dpdask.inspect(vcf, inter_chromosome=True)


def test_a_repeat_is_recognised_in_any_batches_of_places(vcf, tmp_path, monkeypatch):
    dpdask.Ledger.create(ledger := tmp_path / "ledger.sqlite", rho=1, delta=0)
    asked = {"threshold": 0.3, "rho": 1, "method": "gumbel", "inter_chromosome": True}
    first = dpdask.relevance_test(vcf, **asked, ledger=ledger)
    monkeypatch.setattr("dpdask.io.data.place_batches._BATCH", 130)
    assert dpdask.relevance_test(vcf, **asked, ledger=ledger) == first
