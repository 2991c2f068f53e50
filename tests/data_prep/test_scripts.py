import contextlib
import gzip
import http.server
import io
import itertools
import json
import runpy
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from data_prep.fetch_1000_genomes import NAME
from tests import support

TABLE = support.genotypes(10, 8)
SERVED = {
    f"/{NAME.format(n)}": support.bgzipped(support.vcf_text(TABLE, contig=str(n)))
    for n in (20, 21, 22)
}


class Mirror(http.server.BaseHTTPRequestHandler):
    def log_message(self, *_):
        """It would land among the script's errors."""

    def do_GET(self):
        if self.path not in SERVED:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", len(SERVED[self.path]))
        self.end_headers()
        self.wfile.write(SERVED[self.path][: 50 if "chr20" in self.path else None])


def script(name, *arguments):
    """Runs it in this process, as `python` would."""
    command = [str(support.ROOT / "data_prep" / name), *map(str, arguments)]
    status, errors = 0, io.StringIO()
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stderr(errors):
        patch.setattr(sys, "argv", command)
        patch.setenv("no_proxy", "127.0.0.1")
        patch.syspath_prepend(support.ROOT / "data_prep")
        try:
            runpy.run_path(command[0], run_name="__main__")
        except SystemExit as stop:
            status = stop.code
    return subprocess.CompletedProcess(command, status, stderr=errors.getvalue())


@pytest.fixture
def fetch(tmp_path):
    with http.server.HTTPServer(("127.0.0.1", 0), Mirror) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        fixed = [tmp_path / "a.zarr", "--base-url", f"http://127.0.0.1:{server.server_port}"]
        yield lambda *numbers: script("fetch_1000_genomes.py", *fixed, "--chromosomes", *numbers)
        server.shutdown()


def test_chromosomes_are_fetched_into_one_store(fetch, tmp_path):
    assert fetch(21, 22).returncode == 0
    assert np.array_equal(support.read(tmp_path / "a.zarr")[0], np.hstack([TABLE, TABLE]))


@pytest.mark.parametrize(("chromosome", "cause"), [(19, "404"), (20, "stopped at byte 50")])
def test_a_failed_download_leaves_nothing(fetch, tmp_path, chromosome, cause):
    result = fetch(chromosome)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_simulated_cohort_is_mostly_rare_and_linked(tmp_path):
    script("simulate_cohort.py", vcf := tmp_path / "a.vcf.gz", "--people", 500, "--variants", 1500)
    values = support.read(vcf)[0]
    assert values.shape == (500, 1500)
    frequencies = values.mean(axis=0) / 2
    assert (frequencies < 0.01).mean() > 0.5
    common = values[:, np.abs(frequencies - 0.5) < 0.4]
    assert (np.abs(np.diag(np.corrcoef(common.T), 1)) > 0.9).mean() > 0.1


def test_planted_pairs_are_far_and_linked_and_change_nothing_else(tmp_path):
    options = ["--people", 200, "--variants", 4000, "--min-frequency", 0.2, "--groups", 1]
    script("simulate_cohort.py", tmp_path / "a.vcf.gz", *options)
    script("simulate_cohort.py", tmp_path / "b.vcf.gz", *options, "--plant", 0.3)
    plain, planted = (gzip.decompress(p.read_bytes()) for p in sorted(tmp_path.iterdir()))
    lines = zip(plain.decode().splitlines(), planted.decode().splitlines(), strict=True)
    a, b = (new.split("\t") for old, new in lines if old != new)
    assert (a[2], b[2]) == ("planted1a", "planted1b")
    assert int(b[1]) - int(a[1]) > 1_500_000
    counts = np.array([[call.count("1") for call in line[9:]] for line in (a, b)])
    assert counts.mean() / 2 == pytest.approx(0.3, abs=0.05)
    assert np.corrcoef(counts)[0, 1] ** 2 == pytest.approx(0.8, abs=0.1)


def test_a_cohort_too_short_for_far_pairs_is_refused(tmp_path):
    result = script("simulate_cohort.py", tmp_path / "a.vcf.gz", "--variants", 50, "--plant", 0.3)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "more --variants" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_genome_links_near_variants_and_of_far_ones_only_the_planted(tmp_path):
    options = ["--people", 400, "--variants", 6000, "--pieces", 1]
    script("simulate_genome.py", genome := tmp_path / "genome", *options).check_returncode()
    values, names, _ = support.read(genome / "chr*.pgen")
    assert values.shape == (400, 6000)
    frequencies = values.mean(axis=0) / 2
    assert (frequencies < 0.01).mean() > 0.5

    people = np.loadtxt(genome / "people.tsv", str, skiprows=1)
    table = np.column_stack([values, people[:, 2].astype(float)])
    for ancestry in "ABCDE":
        table[people[:, 1] == ancestry] -= table[people[:, 1] == ancestry].mean(axis=0)
    common = np.flatnonzero(np.abs(frequencies - 0.5) < 0.45)
    r2 = np.corrcoef(table[:, [*common, -1]].T) ** 2
    sites = np.vstack([np.loadtxt(genome / f"chr{n}.pvar", str, skiprows=1) for n in range(1, 23)])
    is_far = sites[common, 0][:, None] != sites[common, 0]
    linked = np.triu(r2[:-1, :-1] > 0.3, 1)
    assert (linked & ~is_far).sum() > len(common)

    truth = json.loads((genome / "truth.json").read_text())
    pairs = {(pair["a"], pair["b"]) for pair in truth["pairs"]}
    assert {(names[a], names[b]) for a, b in common[np.argwhere(linked & is_far)]} == pairs
    assert all(r2[-1, common.searchsorted(names.index(name))] > 0.02 for name in truth["loci"])
    listed = support.read(genome / "chr*.pgen", variants=genome / "common.pvar")
    assert set(itertools.chain(*pairs)) <= set(listed[1])
    assert (np.abs(listed[0].mean(axis=0) / 2 - 0.5) <= 0.45).all()


def test_a_cohort_of_several_ancestries_comes_with_covariates_and_a_trait(tmp_path):
    options = ["--people", 400, "--variants", 300, "--min-frequency", 0.1, "--groups", 3]
    more = ["--people-file", tmp_path / "people.tsv", "--loci", 2, "--admixed", 0.25]
    script("simulate_cohort.py", tmp_path / "a.vcf.gz", *options, *more).check_returncode()
    values, names, _ = support.read(tmp_path / "a.vcf.gz")
    people = pd.read_csv(tmp_path / "people.tsv", sep="\t")
    assert people.ancestry.tolist() == list(np.repeat(["A", "B", "C", "mixed"], 100))
    apart = values[:100].mean(axis=0) - values[100:300].mean(axis=0)
    assert np.abs(apart).max() > 0.8

    components = np.column_stack([people.PC1, people.PC2, np.ones(400)])
    share = components @ np.linalg.lstsq(components[:300], people.ancestry[:300] == "A")[0]
    assert share[:300] == pytest.approx(np.repeat([1, 0, 0], 100), abs=0.2)
    assert np.corrcoef(share[300:], values[300:] @ apart)[0, 1] > 0.3
    causes = [values[:, names.index("locus1")], share, people.age / 30, people.sex == "male"]
    effects = np.linalg.lstsq(np.column_stack([*causes, np.ones(400)]), people.LDL)[0]
    assert effects[:4] == pytest.approx([2, -0.5, 0.9, 0.3], abs=0.28)
