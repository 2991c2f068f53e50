import dpdask
from tests import support

PROVISIONAL = '##INFO=<ID=PR,Number=0,Type=Flag,Description="Provisional reference allele">\n'


def test_an_indel_matches_in_either_order_where_plink_chose_ref(tmp_path):
    calls = ["0/0", "0/1", "1/1", "1/1"]
    records = support.record(*calls, alt="AT"), support.record(*calls, position=200)
    text = support.vcf_of(list("abcd"), *records).replace("#CHROM", PROVISIONAL + "#CHROM")
    vcf = support.write(tmp_path / "a.vcf", text)
    assert dpdask.inspect(vcf, variants=["22:100:AT:A", "22:200:A:G"]).top[0].value == -5 / 6
    release = dpdask.relevance_test(vcf, threshold=0.3, rho=1)
    assert any("allele order" in fact for fact in release.assumed_public)
