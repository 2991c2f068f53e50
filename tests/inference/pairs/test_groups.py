"""`--strata` and `--rare`, from the public functions down to the sensitivities."""

import itertools
import json
import math

import numpy as np
import pytest

import dpdask
from dpdask.errors import DpdaskError, DpdaskWarning
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.privacy.noise import SeededNoise
from tests import support

METHODS = ("gap", "gumbel", "hoeffding", "bootstrap", "split")


def mixed(sizes, n_variants=6, seed=0):
    """Counts that are independent within groups, and dependent when pooled."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    frequencies = np.linspace(0.1, 0.9, len(sizes))[groups]
    return rng.binomial(2, frequencies[:, None], (len(groups), n_variants)) * 1.0, groups


def by_definition(x, y, groups):
    """Tau and r² within groups."""
    tau, sums = 0.0, np.zeros((2, 2))
    for members in (groups == group for group in np.unique(groups)):
        a, b, size = x[members], y[members], members.sum()
        signs = np.sign(a[:, None] - a) * np.sign(b[:, None] - b)
        tau += size / len(x) * np.nansum(signs) / (size * (size - 1))
        both = np.array([a, b])[:, ~np.isnan(a + b)]
        centred = both - both.mean(axis=1, keepdims=True)
        sums += both.shape[1] / (size - 1) * centred @ centred.T
    return tau, sums[0, 1] ** 2 / (sums[0, 0] * sums[1, 1])


def as_vcf(path, counts):
    return support.write(path, support.vcf_text(counts))


def labelled(path, **columns):
    rows = [
        ["id", *columns],
        *([f"s{i}", *row] for i, row in enumerate(zip(*columns.values(), strict=True))),
    ]
    return support.write(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Variants 0 and 5 are linked, and some calls are missing."""
    counts, groups = mixed([150, 90, 60])
    counts[:, 5] = np.where(np.arange(300) % 10, counts[:, 0], counts[:, 5])
    counts[np.random.default_rng(1).random(counts.shape) < 0.05] = np.nan
    return as_vcf(tmp_path_factory.mktemp("groups") / "c.vcf", counts), counts, groups


def test_inspect_gives_tau_and_r2_within_groups(cohort):
    vcf, counts, groups = cohort
    found = dpdask.inspect(vcf, strata=groups, top=15)
    pairs = itertools.combinations(counts.T, 2)
    expected = sorted((by_definition(x, y, groups) for x, y in pairs), key=lambda e: -abs(e[0]))
    assert [pair.value for pair in found.top] == pytest.approx([e[0] for e in expected], abs=5e-4)
    assert [pair.r2 for pair in found.top] == pytest.approx([e[1] for e in expected])
    assert [each["size"] for each in found.to_dict()["groups"]["sizes"]] == [150, 90, 60]


def test_tables_without_noise_give_the_definitions(cohort):
    _, counts, groups = cohort
    x, y = counts[:, [0, 5]].T
    cells = [
        [[np.sum((groups == g) & (x == i) & (y == j)) for j in range(3)] for i in range(3)]
        for g in range(3)
    ]
    tables = NoisyTables(np.array(cells, float), 1e-9, np.bincount(groups))
    assert (tables.tau(1), tables.r2()) == pytest.approx(by_definition(x, y, groups))


@pytest.mark.parametrize(
    ("run", "options"),
    [
        (dpdask.discover, {}),
        (dpdask.discover, {"measure": "r2"}),
        (dpdask.locate, {}),
        *((dpdask.relevance_test, {"method": method}) for method in METHODS),
    ],
)
def test_one_group_gives_the_pooled_result(cohort, run, options):
    pooled, grouped = (
        run(cohort[0], threshold=0.2, rho=5, seed=1, **options, **strata).to_dict()
        for strata in ({}, {"strata": np.zeros(300)})
    )
    assert grouped.pop("groups")["sizes"] == [{"name": "0", "size": 300}]
    for statement in ("options", "assumed_public"):
        assert grouped.pop(statement) != pooled.pop(statement)
    assert grouped == pooled


@pytest.mark.parametrize("measure", ["r2", "tau"])
def test_only_the_linked_pair_passes_within_groups(cohort, measure):
    vcf, _, groups = cohort
    options = {"measure": measure, "threshold": 0.1, "rho": 300, "window": 1, "seed": 0}
    pooled = dpdask.discover(vcf, **options)
    within = dpdask.discover(vcf, strata=groups, **options)
    assert sum(each.reject for each in pooled.findings) > 5
    (linked,) = (each for each in within.findings if each.reject)
    assert linked.pos_b - linked.pos_a == 500
    assert (linked.r2 is None, linked.tau is None) == (measure == "tau", False)
    assert dpdask.load_release(support.write(vcf.parent / "r.json", within.to_json())) == within


@pytest.mark.parametrize("method", METHODS)
def test_each_method_keeps_its_level_within_groups(method):
    def rejects(seed, grouped):
        counts, groups = mixed([500, 300, 60], 4, seed)
        options = {"method": method, "threshold": 0.0, "rho": 10, "seed": seed}
        return dpdask.relevance_test(counts, strata=groups if grouped else None, **options).reject

    assert rejects(0, grouped=False)
    assert sum(rejects(seed, grouped=True) for seed in range(20)) <= 3  # more: a chance of 1.6%


def test_a_users_vector_is_tested_within_groups():
    counts, groups = mixed([60, 40, 5], 2)

    def tau(rows, entries):
        return support.kendall_term(*rows.T)[:, None]

    options = {"method": "hoeffding", "threshold": 0.1, "rho": 1e9, "strata": groups, "seed": 0}
    vector = dpdask.relevance_test_vector(counts, tau, order=2, bound=1, size=1, **options)
    expected, _ = by_definition(*counts[groups < 2].T, groups[groups < 2])
    assert vector.statistic == pytest.approx(abs(expected), abs=1e-4)
    assert vector.groups == dpdask.relevance_test(counts, **options).groups


def test_the_split_test_keeps_its_level_among_few_people():
    """Near tau = 1, a sample whose estimate is high has a low variance too."""
    rng, rejected = np.random.default_rng(0), 0
    for seed in range(40):
        x = rng.normal(size=60)
        y = np.where(rng.random(60) < 0.04, np.nan, x)  # so tau is 0.96²
        options = {"method": "split", "threshold": 0.96**2, "rho": 100, "seed": seed}
        rejected += dpdask.relevance_test(np.column_stack([x, y]), **options).reject
    assert rejected <= 5  # 29% of the samples have no missing value in their second half


def test_small_groups_are_left_out_and_counted():
    counts, groups = mixed([200, 100, 19, 18, 5])
    names = [None if person < 3 else f"g{group}" for person, group in enumerate(groups)]
    sizes = np.bincount(groups[3:])

    def left_out(run, **options):
        release = run(counts, strata=np.array(names), threshold=0.1, seed=0, **options)
        assert release.n_samples == sum(group.size for group in release.groups.sizes)
        return [(each.reason, each.people) for each in release.groups.left_out]

    def few(least):
        return f"a group with fewer than {least} people to measure on"

    assert left_out(dpdask.locate, rho=1) == [("no label", 3), (few(10), sizes[4])]
    assert left_out(dpdask.discover, rho=1, measure="r2")[1] == (few(32), sizes[2:].sum())
    assert left_out(dpdask.relevance_test, rho=1, method="split")[1][1] >= sizes[3:].sum()
    with pytest.warns(DpdaskWarning, match="are left out"):
        dpdask.locate(counts, strata=np.maximum(np.arange(342) // 3, 10), threshold=0.1, rho=1)
    with pytest.raises(DpdaskError, match=r"each needs 317 people .* a larger ρ"):
        left_out(dpdask.discover, rho=0.01, measure="r2")


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        (3, "no group has 2 of the 3 people that pairs are chosen on"),
        (290, "of 150, has 5; .* a lower --selection-size"),
        (270, "of 150, has fewer once the smaller groups are left out"),
    ],
)
def test_a_dry_run_refuses_a_selection_size_that_the_groups_cannot_bear(cli, tmp_path, size, cause):
    counts, groups = mixed([150, 90, 60] if size > 3 else [100, 100, 100])
    vcf, labels = as_vcf(tmp_path / "c.vcf", counts), labelled(tmp_path / "l.tsv", pop=groups)
    options = f"--strata pop --threshold 0.1 --rho 1 --selection-size {size} --dry-run".split()
    support.assert_refused(cli("discover", vcf, "--labels", labels, *options), cause)


def test_the_noise_within_groups_is_that_of_the_pooled_statistic(monkeypatch):
    deviations, sound = [], SeededNoise._gaussian
    monkeypatch.setattr(
        SeededNoise, "_gaussian", lambda *a: deviations.append((a[1].size, a[2])) or sound(*a)
    )
    counts, groups = mixed([200, 120, 80])
    dpdask.discover(counts, strata=groups, measure="r2", threshold=0.1, rho=2, max_pairs=4, seed=0)
    assert deviations == [(27, pytest.approx(math.sqrt(4 / 2)))] * 4


def test_a_ledger_counts_the_groups_and_not_their_names(cohort, tmp_path, cli):
    vcf, _, groups = cohort
    labels = labelled(tmp_path / "l.tsv", pop=groups, code=9 - groups, other=np.roll(groups, 1))
    lines = labels.read_text().splitlines(keepends=True)
    reordered = support.write(tmp_path / "r.tsv", "".join([lines[0], *lines[:0:-1]]))
    ledger = dpdask.Ledger.create(tmp_path / "ledger.sqlite", rho=10)

    def run(*options):
        return cli(
            "discover",
            vcf,
            "--threshold",
            0.1,
            "--rho",
            1,
            "--ledger",
            tmp_path / "ledger.sqlite",
            "--json",
            *options,
        )

    first = run("--labels", labels, "--strata", "pop")
    assert "each person's label in the column 'pop'" in json.loads(first.out)["assumed_public"]
    assert run("--labels", reordered, "--strata", "pop").out == first.out
    renamed = run("--labels", labels, "--strata", "code")
    assert renamed.out == first.out and "earlier analysis with --strata pop" in renamed.err
    assert ledger.spent.rho == 1
    run("--labels", labels, "--strata", "other")
    run()
    assert ledger.spent.rho == 3


def test_the_same_people_under_another_label_are_a_repeat_with_a_warning(cohort, tmp_path, cli):
    vcf, _, groups = cohort
    labels = labelled(tmp_path / "l.tsv", status=groups, site=groups + 5)
    ledger = dpdask.Ledger.create(tmp_path / "ledger.sqlite", rho=10)
    command = [
        "test",
        vcf,
        "--threshold",
        0.1,
        "--rho",
        1,
        "--ledger",
        tmp_path / "ledger.sqlite",
        "--labels",
        labels,
    ]
    first, second = (cli(*command, "--where", where) for where in ("status=0", "site=5"))
    assert (second.out, ledger.spent.rho) == (first.out, 1)
    assert (
        "--where site=5 takes the same people as an earlier analysis with --where status=0"
        in " ".join(second.err.split())
    )


def test_a_pooled_result_on_distant_variants_carries_a_caution(cohort, tmp_path):
    vcf, _, groups = cohort
    for run in (dpdask.discover, dpdask.relevance_test, dpdask.locate):
        options = {"threshold": 0.1, "rho": 1, "seed": 0}
        pooled = run(vcf, min_distance_bp=200, **options)
        assert "ancestry alone" in str(pooled)
        assert "ancestry alone" not in str(run(vcf, max_distance_bp=200, **options))
        assert "ancestry alone" not in str(run(vcf, min_distance_bp=200, strata=groups, **options))
    dpdask.write_report(pooled, tmp_path / "report.html")
    assert "--strata removes what its labels capture" in (tmp_path / "report.html").read_text()


def test_rare_finds_a_rare_pair_that_common_ones_would_crowd_out():
    rng = np.random.default_rng(0)
    groups = np.arange(8000) % 2
    counts = rng.binomial(2, 0.42 + 0.16 * groups[:, None], (8000, 12)) * 1.0
    counts[:, 3] = counts[:, 8] = rng.binomial(2, 0.004, 8000)

    def passing(**options):
        options |= {"measure": "r2", "threshold": 0.2, "rho": 5, "max_pairs": 3, "seed": 0}
        return [(f.a, f.b) for f in dpdask.discover(counts, **options).findings if f.reject]

    assert passing() == []
    assert passing(rare=True) == passing(rare=True, strata=groups) == [("3", "8")]
    with pytest.raises(DpdaskError, match="--rare needs --measure r2"):
        dpdask.discover(counts, rare=True, threshold=0.2, rho=1)
