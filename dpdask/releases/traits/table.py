"""Findings as a table in GWAS-SSF, the GWAS Catalog's format."""

import re
from collections.abc import Collection, Sequence

from dpdask.releases.traits.derived import SCORE_UNITS
from dpdask.releases.traits.records import (
    CONCORDANCE,
    LookupFinding,
    Trait,
    TraitFinding,
    pvalue_text,
)
from dpdask.support.chromosomes import ssf_chromosome
from dpdask.support.display import spreadsheet_text
from dpdask.support.text import one_word

_SSF_MISSING = "#NA"


def table_text(
    findings: Sequence[TraitFinding],
    traits: Sequence[Trait],
    private: bool,
    autosomes: int,
    *,
    joined: Collection[str] = (),
    like: TraitFinding | None = None,
) -> str:
    """Tab-separated text, with the columns of GWAS-SSF first. `like` gives an empty one's heading.

    PLINK and GWAMA split a row at spaces too, so the `joined` columns have underscores for them.
    """
    sizes: dict[tuple[str, str | None], int | None] = {(t.name, None): t.n for t in traits}
    sizes |= {(t.name, each.group): each.n for t in traits for each in t.groups or ()}
    names = {name for f in findings for name in (f.variant, *[f.trait] * ("trait" not in joined))}
    # PLINK knows the effect by this name alone. After a space, it would take another cell for it.
    for_plink = ["BETA"] * all(name == one_word(name) for name in names)
    of_scores = CONCORDANCE if traits[0].beta_unit in SCORE_UNITS.values() else ()

    def row(finding: TraitFinding) -> dict[str, object]:
        n = sizes[finding.trait, getattr(finding, "group", None)]
        cells = _row(finding, autosomes) | {"private": private, "n": n}
        cells |= dict.fromkeys(for_plink, finding.beta) | _looked_up(finding)
        cells |= {name: getattr(finding, name) for name in of_scores}
        return cells | {name: one_word(str(cells[name])) for name in joined if cells.get(name)}

    rows = (map(_table_cell, row(finding).values()) for finding in findings)
    return "".join("\t".join(line) + "\n" for line in (row(like or findings[0]), *rows))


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
