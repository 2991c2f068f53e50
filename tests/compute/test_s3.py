"""Stores, inputs, outputs and work folders on S3, through s3fs and moto's server on loopback."""

import json
import logging
import os
import socket
import tempfile
import threading

import numpy as np
import pytest
import zarr
from werkzeug.serving import make_server
from werkzeug.wrappers import Response

import dpdask
from dpdask.scan.pairs.tiles import Tiler
from dpdask.support import claims, files, owners
from tests import support

TABLE = support.genotypes(40, 30)
DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
BODIES = {"unknown key": b"<Error><Code>InvalidAccessKeyId</Code><Message>Who?</Message></Error>"}


class Server:
    """moto, behind a `fault(method, path)` that may answer "deny", "drop" or "unknown key".

    With `hides_absence` it says "denied" of an absent key, as S3 does to one who may not list.
    """

    def __init__(self, moto):
        self.moto = moto
        self.fault, self.hides_absence = None, False

    def __call__(self, request, respond):
        fault = self.fault and self.fault(request["REQUEST_METHOD"], request["PATH_INFO"])
        if not fault:
            answer = Response.from_app(self.moto, request)
            if not (self.hides_absence and answer.status_code == 404):
                respond(answer.status, answer.headers.to_wsgi_list())
                return answer.response
        if fault == "drop":
            request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        respond("403 Forbidden", [])
        return [] if request["REQUEST_METHOD"] == "HEAD" else [BODIES.get(fault, DENIED)]


@pytest.fixture(scope="module")
def running():
    import s3fs  # slow to import, and only one of the workers needs them
    from moto.server import create_backend_app

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server(create_backend_app("s3"))
    listener = make_server("127.0.0.1", 0, server, threaded=True)
    threading.Thread(target=listener.serve_forever, args=[0.01], daemon=True).start()
    settings = {
        "ENDPOINT_URL": f"http://127.0.0.1:{listener.port}",
        "ACCESS_KEY_ID": "made-up",
        "SECRET_ACCESS_KEY": "made-up",
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": os.devnull,
        "SHARED_CREDENTIALS_FILE": os.devnull,
        "MAX_ATTEMPTS": "1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(f"AWS_{name}", value)
        patch.setattr("fsspec.config.conf", {})
        patch.setattr(s3fs.S3FileSystem, "retries", 1)
        for limit in ("connect_timeout", "read_timeout"):  # the server shares this process's GIL
            patch.setattr(s3fs.S3FileSystem, limit, 60)
        s3fs.S3FileSystem.clear_instance_cache()
        server.system = s3fs.S3FileSystem(use_listings_cache=False)
        server.system.mkdir("cohorts")
        yield server
    s3fs.S3FileSystem.clear_instance_cache()
    listener.shutdown()


@pytest.fixture
def server(running):
    yield running
    running.fault, running.hides_absence = None, False


@pytest.fixture
def s3(server, tmp_path):
    return f"s3://cohorts/{tmp_path.name}"


@pytest.fixture
def vcf(tmp_path):
    return support.write(tmp_path / "a.vcf.gz", support.bgzipped(support.vcf_text(TABLE)))


@pytest.fixture(scope="module")
def store(running, tmp_path_factory):
    """Of the same calls as `vcf`, for the tests that only read it."""
    vcf = support.write(tmp_path_factory.mktemp("s3") / "a.vcf", support.vcf_text(TABLE))
    dpdask.convert(vcf, store := "s3://cohorts/shared/a.zarr")
    return store


@pytest.fixture
def tables(tmp_path):
    np.save(old := tmp_path / "old.npy", TABLE)
    np.save(new := tmp_path / "new.npy", TABLE[:, :5])
    return old, new


def keys(server, url):
    return {key.removeprefix(f"{url[5:]}/") for key in server.system.find(url)}


def test_a_store_on_s3_is_the_local_one_and_is_replaced_only_by_force(server, s3, vcf, tables, cli):
    dpdask.convert(vcf, local := vcf.with_name("a.zarr"))
    dpdask.convert(tables[0], store := f"{s3}/a[1].zarr")
    support.assert_refused(cli("convert", vcf, store), "already exists")
    assert cli("convert", vcf, store, "--force").status == 0
    assert keys(server, store) == {str(path.relative_to(local)) for path in support.snapshot(local)}
    assert dpdask.inspect(store) == dpdask.inspect(local)
    options = {"threshold": 0.3, "rho": 5, "seed": 1}
    assert dpdask.relevance_test(store, **options) == dpdask.relevance_test(local, **options)
    ours, theirs = (zarr.open(url, mode="r")["call_genotype"][:] for url in (local, store))
    assert np.array_equal(ours, theirs)


def test_force_replaces_nothing_but_a_store(server, s3, vcf, cli):
    files.write_private(f"{s3}/notes/a.txt", b"mine")
    for target in (f"{s3}/notes", f"{s3}/notes/a.txt"):
        support.assert_refused(cli("convert", vcf, target, "--force"), "is not a zarr store")
    assert keys(server, s3) == {"notes/a.txt"}


@pytest.mark.parametrize(
    ("method", "ending", "copying", "features"),
    [
        ("PUT", "/values/0.0", False, 30),
        ("PUT", "/.dpdask-complete", False, 30),
        ("PUT", "/values/0.0", True, 5),
        ("DELETE", "/.dpdask-complete", True, 5),
    ],
)
def test_a_force_cut_off_at_any_step_leaves_one_whole_store(
    server, s3, tables, cli, method, ending, copying, features
):
    dpdask.convert(tables[0], store := f"{s3}/a.zarr")
    whole, cut = keys(server, store), threading.Event()

    def cut_off(asked, path):
        if asked == method and path.endswith(ending) and not (copying and ".partial" in path):
            cut.set()
        return cut.is_set() and asked in ("PUT", "DELETE") and "deny"

    server.fault = cut_off
    result = cli("convert", tables[1], store, "--force")
    assert cut.is_set()
    assert (result.status, "access is denied" in result.err) == (0 if copying else 2, True)
    assert dpdask.inspect(store).n_pairs == features * (features - 1) // 2
    server.fault = None
    with pytest.MonkeyPatch.context() as patch:
        # As a later command finds it. The temporary folder holds other processes' files.
        patch.setattr(owners.Owner, "is_running", lambda owner: owner.pid != os.getpid())
        patch.setattr(tempfile, "tempdir", str(tables[0].parent))
        support.assert_refused(cli("convert", tables[0], store), "already exists")
        assert dpdask.inspect(store).n_pairs == features * (features - 1) // 2
    dpdask.convert(tables[0], store, force=True)
    assert keys(server, store) == whole


def test_a_half_written_store_is_never_read_nor_in_the_way(server, s3, tables, cli):
    server.fault = lambda method, path: (
        (method == "DELETE" or (method == "PUT" and path.endswith("complete"))) and "drop"
    )
    support.assert_refused(cli("convert", tables[0], store := f"{s3}/a.zarr"), "connection failed")
    server.fault = None
    support.assert_refused(cli("inspect", store), "the store is incomplete")
    assert cli("convert", tables[1], store).status == 0
    assert dpdask.inspect(store) == dpdask.inspect(tables[1])


def test_two_jobs_never_write_one_store(server, s3, tables, cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "elsewhere")
        theirs = f"{s3}/a.zarr/.partial-{owners.new_tag()}"
    with claims.claimed(theirs):
        support.assert_refused(cli("convert", tables[0], f"{s3}/a.zarr"), "another job is writing")
        assert keys(server, theirs) == {".alive"}


def test_a_mistyped_bucket_is_an_error_and_is_never_created(server, vcf, cli):
    for arguments in (
        ["convert", vcf, "s3://cohrots/a.zarr"],
        ["convert", vcf, "s3://cohrots", "--force"],
        ["inspect", "s3://cohrots/a.zarr"],
        ["inspect", vcf, "--work-dir", "s3://cohrots/work"],
        ["inspect", vcf, "--output", "s3://cohrots/a.json"],
    ):
        support.assert_refused(cli(*arguments), "the bucket 'cohrots' does not exist")
    assert server.system.ls("") == ["cohorts"]


@pytest.mark.parametrize(
    ("fault", "cause"), [("deny", "access is denied"), ("drop", "the connection failed")]
)
def test_a_failure_is_never_taken_for_absence_or_damage(server, s3, store, vcf, cli, fault, cause):
    files.write_private(upload := f"{s3}/a.vcf.gz", vcf.read_bytes())
    for failing, *arguments in [
        (lambda *_: True, "inspect", store),
        (lambda *_: True, "convert", vcf, f"{s3}/b.zarr"),
        (lambda *_: True, "inspect", vcf, "--work-dir", f"{s3}/work"),
        (lambda method, path: "/call_" in path, "inspect", store),
        (lambda method, path: method == "GET" and path.endswith(".gz"), "inspect", upload),
    ]:
        server.fault = lambda *request, failing=failing: failing(*request) and fault
        support.assert_refused(cli(*arguments), f"^error: s3://.*{cause}")


def is_listing(method, path):
    return method in ("GET", "HEAD") and path.strip("/") == "cohorts"


@pytest.mark.parametrize("may_list", [False, True])
def test_an_absent_key_that_is_denied_ends_only_a_run_that_needs_it(
    server, s3, store, vcf, cli, may_list
):
    files.write_private(upload := f"{s3}/a.vcf.gz", vcf.read_bytes())
    server.hides_absence = True
    server.fault = lambda *request: not may_list and is_listing(*request) and "deny"
    expected = dpdask.inspect(vcf, region="22:1-1500")
    assert dpdask.inspect(upload, region="22:1-1500") == expected  # it looks for an index
    assert dpdask.inspect(store, region="22:1-1500") == expected
    assert cli("inspect", vcf, "--output", f"{s3}/new.json").status == 0
    assert json.loads(files.read_bytes(f"{s3}/new.json"))["n_pairs"] == 435
    listing = support.write(vcf.with_name("inputs.txt"), f"{s3}/b.vcf.gz\n")
    for absent in (f"{s3}/b.vcf.gz", listing):
        support.assert_refused(cli("inspect", absent), "access is denied.*that the file exists")


def test_a_denied_key_that_is_listed_or_an_unknown_user_is_no_absence(server, s3, vcf, cli):
    files.write_private(f"{s3}/a.txt", b"")
    server.fault = lambda method, path: path.endswith("a.txt") and "deny"
    with pytest.raises(dpdask.DpdaskError, match="access is denied"):
        files.exists(f"{s3}/a.txt")
    server.fault = lambda *_: "unknown key"
    with pytest.raises(dpdask.DpdaskError, match=r"access is denied \(Who"):
        files.check_writable(f"{s3}/new.json")


def test_a_scan_resumes_from_a_work_folder_on_s3(server, s3, monkeypatch):
    table, fold, calls = support.genotypes(40, 600), Tiler.fold, []
    monkeypatch.setattr(Tiler, "fold", lambda *given: calls.append(1) or fold(*given))
    expected = dpdask.inspect(table, exhaustive=True)
    whole = len(calls)
    server.fault = lambda *_: len(calls) > whole + 1 and "drop"
    monkeypatch.setattr("dpdask.compute.checkpoints._WORK_A_SAVE", 0)
    with pytest.raises(dpdask.DpdaskError, match="connection failed"):
        dpdask.inspect(table, exhaustive=True, work_dir=s3)
    server.fault = None
    calls.clear()
    assert dpdask.inspect(table, exhaustive=True, work_dir=s3) == expected
    assert len(calls) == whole - 1
    assert not [key for key in keys(server, s3) if "checkpoints" in key]


def test_a_plan_on_workers_reads_works_and_publishes_on_s3(server, s3, vcf, tmp_path, cli):
    files.write_private(f"{s3}/a.vcf.gz", vcf.read_bytes())
    plan = f"""
        ledger = "a.sqlite"
        output = "{s3}/releases"
        work_dir = "{s3}/work"
        budget = {{ rho = 1, delta = 1e-5 }}
        analysis = [{{ name = "all", input = "{s3}/a.vcf.gz", threshold = 0.5, rho = 1 }}]
    """
    result = cli("run", support.write(tmp_path / "a.toml", plan), "--workers", 1)
    assert result.status == 0, result.err
    assert json.loads(files.read_bytes(f"{s3}/releases/all.json"))["n_pairs"] == 435
    assert cli("report", f"{s3}/releases/all.json", "--output", f"{s3}/report.html").status == 0
    assert keys(server, s3) == {"a.vcf.gz", "releases/all.json", "report.html"}
