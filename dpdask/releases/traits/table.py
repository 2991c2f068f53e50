"""Findings as a table in GWAS-SSF, the GWAS Catalog's format."""

import re
from collections.abc import Sequence

from dpdask.releases.traits.records import LookupFinding, Trait, TraitFinding, pvalue_text
from dpdask.support.chromosomes import ssf_chromosome
from dpdask.support.display import spreadsheet_text

_SSF_MISSING = "#NA"


def table_text(
    findings: Sequence[TraitFinding], traits: Sequence[Trait], private: bool, autosomes: int
) -> str:
    """Tab-separated text, with the columns of GWAS-SSF first."""
    sizes = {(trait.name, None): trait.n for trait in traits}
    by_group = {(trait.name, each.group): each.n for trait in traits for each in trait.groups or ()}
    rows = []
    for finding in findings:
        group = finding.group if isinstance(finding, LookupFinding) else None
        n = by_group[finding.trait, group] if group else sizes[finding.trait, None]
        rows.append(_row(finding, autosomes) | {"private": private, "n": n} | _looked_up(finding))
    lines = [list(rows[0]), *([_table_cell(value) for value in row.values()] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines)


def _looked_up(finding: TraitFinding) -> dict[str, object]:
    names = ("group", "published_beta", "note") if isinstance(finding, LookupFinding) else ()
    return {name: getattr(finding, name) for name in names}


def _row(finding: TraitFinding, autosomes: int) -> dict[str, object]:
    return {
        "chromosome": finding.chrom and ssf_chromosome(finding.chrom, autosomes),
        "base_pair_location": finding.pos,
        "effect_allele": finding.effect_allele,
        "other_allele": finding.other_allele,
        "beta": finding.beta,
        "standard_error": finding.standard_error,
        "effect_allele_frequency": finding.effect_allele_frequency,
        "p_value": pvalue_text(finding, 6),
        "rsid": finding.variant if re.fullmatch("rs[0-9]+", finding.variant) else None,
        "variant": finding.variant,
        "trait": finding.trait,
        "tau": finding.tau,
        "z": finding.z,
        "neg_log10_p": finding.neg_log10_p,
        "reject": finding.reject,
    }


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, float):
        return f"{value:.6g}"
    return _SSF_MISSING if value is None else str(value)
