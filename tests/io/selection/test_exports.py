import dpdask
from tests import support

PROVISIONAL = '##INFO=<ID=PR,Number=0,Type=Flag,Description="Provisional reference allele">\n'


def test_an_indel_matches_in_either_order_where_plink_chose_ref(tmp_path):
    calls = ["0/0", "0/1", "1/1", "1/1"]
    records = (
        support.record(*calls, alt="AT", name="22:100:AT:A"),
        support.record(*calls, position=200),
    )
    text = support.vcf_of(list("abcd"), *records).replace("#CHROM", PROVISIONAL + "#CHROM")
    vcf = support.write(tmp_path / "a.vcf", text)
    assert dpdask.inspect(vcf, variants=["22:100:AT:A", "22:200:A:G"]).top[0].value == -5 / 6
    release = dpdask.relevance_test(vcf, threshold=0.3, rho=1)
    assert any("allele order" in fact for fact in release.assumed_public)


def test_the_heading_that_r_gives_a_vector_is_no_variant(tmp_path):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(support.genotypes(9, 3)))
    listed = support.write(tmp_path / "ids.csv", '"x"\n"rs0"\n"rs2"\n')
    assert support.read(vcf, variants=listed)[1] == ["rs0", "rs2"]
