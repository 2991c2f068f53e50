"""Inputs behind a web server on loopback."""

import socket
import threading

import pytest
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

import dpdask
from tests import support

VCF = support.bgzipped(support.vcf_text(support.genotypes(40, 30)))


@Request.application
def serve(request):
    """/STATUS/a.vcf.gz is a file, and any other name there is answered with that status."""
    _, status, name = request.path.split("/", 2)
    if name != "a.vcf.gz":
        return Response(status=int(status))
    whole = Response(VCF, content_type="application/gzip")
    return whole.make_conditional(request, accept_ranges=True, complete_length=len(VCF))


@pytest.fixture(scope="module")
def site():
    listener = make_server("127.0.0.1", 0, serve, threaded=True)
    threading.Thread(target=listener.serve_forever, args=[0.01], daemon=True).start()
    yield f"http://127.0.0.1:{listener.port}"
    listener.shutdown()


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        (401, r"access is denied \(HTTP 401"),
        (403, r"access is denied \(HTTP 403"),
        (404, "no such file"),
        (503, "cannot read: HTTP 503"),
    ],
)
def test_a_refusal_names_the_servers_answer(site, cli, status, cause):
    support.assert_refused(cli("inspect", f"{site}/{status}/b.vcf.gz"), f"b.vcf.gz: .*{cause}")


def test_a_server_that_is_down_is_no_absent_file(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/a.vcf.gz"
        support.assert_refused(cli("inspect", url), "the connection failed")


@pytest.mark.parametrize("status", [401, 403, 404])
def test_a_region_is_read_without_an_index_that_the_server_withholds(site, tmp_path, status):
    expected = dpdask.inspect(support.write(tmp_path / "a.vcf.gz", VCF), region="22:1-1500")
    assert dpdask.inspect(f"{site}/{status}/a.vcf.gz", region="22:1-1500") == expected
