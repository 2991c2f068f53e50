import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.support import read, record, vcf_of, write

TABLE = support.genotypes(30, 6, seed=3)


@pytest.fixture
def vcf(tmp_path):
    return write(tmp_path / "a.vcf", support.vcf_text(TABLE))


@pytest.mark.parametrize(
    "listed",
    [
        "s4\ns1\n",
        "\ufeffs1\r\ns4\r\n\r\n",
        "sample\tpop\t\t\ns1\tGBR\ns4\tFIN",
        '"s1",case\n"s4",control\n',
        "# my cases\ns1 1\ns4 1\n",
        "#FID\tIID\nf\ts1\nf\ts4\n",
        "s1\ns4\n".encode("utf-16"),
    ],
)
def test_forms_of_a_sample_list(vcf, listed):
    values, _, samples = read(vcf, samples=write(vcf.parent / "people.txt", listed))
    assert samples == ["s1", "s4"]
    assert_array_equal(values, TABLE[[1, 4]])


@pytest.mark.parametrize(
    ("listed", "names"),
    [
        ("rs4\r\nrs99\r\nrs1\r\n", ["rs4", "rs99", "rs1"]),
        ("chr22:500:A:G\n22:100:A:T\n22:200", ["chr22:500:A:G", "22:100:A:T", "22:200"]),
        ("CHROM\tPOS\n22\t500\n21\t500\n22\t200\n", ["22:500", "21:500", "22:200"]),
        ("22 x 0 500 G A\n22 y 0 501 G A\n22 z 0 200 G A\n", ["x", "y", "z"]),
        (vcf_of([], *(record(position=p, name=f"v{p}") for p in (500, 7, 200))), None),
    ],
)
def test_a_variant_list_fixes_the_order_and_the_names(vcf, listed, names):
    with pytest.warns(dpdask.DpdaskWarning, match="1 of the 3 listed variants"):
        values, found, _ = read(vcf, variants=write(vcf.parent / "sites.txt", listed))
    assert found == (names or ["v500", "v7", "v200"])
    assert_array_equal(values.T, [TABLE[:, 4], np.zeros(30), TABLE[:, 1]])


@pytest.mark.parametrize("method", ["gap", "split", "bootstrap"])
def test_a_release_does_not_show_whether_a_listed_site_is_in_the_file(tmp_path, method):
    table = TABLE.copy()
    table[:, 2] = 0
    whole = support.vcf_text(table)
    without = "".join(line for line in whole.splitlines(True) if "\trs2\t" not in line)
    options = {"threshold": 0.2, "rho": 1, "seed": 1, "method": method}
    first, second = (
        dpdask.relevance_test(
            write(tmp_path / name, text), variants=["rs5", "rs2", "rs0"], **options
        )
        for name, text in (("a.vcf", whole), ("b.vcf", without))
    )
    assert first.to_json() == second.to_json()


def test_only_listed_alleles_count(tmp_path):
    vcf = write(tmp_path / "a.vcf", vcf_of("abc", record("1|2", "2|2", "./1", alt="G,T")))
    values, *_ = read(vcf, variants=["22:100:A:T", "22:100:A:G"])
    assert_array_equal(values.T, [[1, 2, np.nan], [1, 0, np.nan]])


def test_one_persons_deletion_does_not_hide_a_listed_site(tmp_path):
    merged = record("0|1", "1|1", "0|2", alt="GT,A").replace("\tA\t", "\tAT\t")
    values, *_ = read(write(tmp_path / "a.vcf", vcf_of("abc", merged)), variants=["22:100:A:G"])
    assert_array_equal(values.T, [[1, 2, 0]])


@pytest.mark.parametrize(
    ("option", "listed", "cause"),
    [
        ("--samples", "s1\nnobody\n", "line 2: unknown sample 'nobody'"),
        ("--samples", "\n", "the list is empty"),
        ("--variants", "rs1\nrs2\nrs1\n", "line 3: 'rs1' is listed twice"),
        ("--variants", "rs1\n22:200\n", "line 2: .* under another name"),
        ("--variants", "22\t100\t900\n", "line 1: this looks like a BED range"),
    ],
)
def test_a_bad_list_is_refused(vcf, cli, option, listed, cause):
    result = cli("inspect", vcf, option, write(vcf.parent / "list.txt", listed))
    support.assert_refused(result, rf"list\.txt.*{cause}")
