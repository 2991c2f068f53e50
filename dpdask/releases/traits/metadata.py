"""The metadata that GWAS-SSF keeps beside a table. All but its date comes from the release."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from dpdask.releases.traits.adjustment import covariates_in_words
from dpdask.releases.traits.base import LOWERED, TraitRelease, who_counts
from dpdask.releases.traits.derived import derived_kind
from dpdask.releases.traits.records import Trait
from dpdask.support.display import printable


def metadata_text(
    release: TraitRelease, trait: str | None, group: str | None, name: str, table: bytes
) -> str:
    """YAML for the table of one trait or all, and of one group or all. The unknown is left out."""
    traits = [each for each in release.traits if trait in (None, each.name)]
    adjusted = [*(release.groups.columns if release.groups else ())]
    adjusted += [*(release.options.get("match") or ()), *covariates_in_words(release.options)]
    fields = {
        "date_metadata_last_modified": datetime.now(UTC).date().isoformat(),
        "trait_description": [each.name for each in traits],
        "genome_assembly": release.options.get("build") or "NR",  # not reported
        "coordinate_system": "1-based",
        "data_file_name": name,
        "file_type": "GWAS-SSF v1.0",
        "data_file_md5sum": hashlib.md5(table, usedforsecurity=False).hexdigest(),
        "analysis_software": f"dpdask {(release.software or {}).get('dpdask', '')}".strip(),
        "adjusted_covariates": adjusted or None,
        "is_harmonised": False,
        "is_sorted": False,
        "author_notes": " ".join(_notes(release, traits, group)),
    }
    # One file's samples are those of one study, so traits with their own numbers cannot share it.
    sample = list(_lines(_sample(traits[0], group))) if len(traits) == 1 else []
    samples = ["samples:", "  - " + "\n    ".join(sample)] if sample else []
    return "\n".join([*_lines(fields), *samples]) + "\n"


def _sample(trait: Trait, group: str | None) -> dict[str, object]:
    """Never `n_samples`, which counts people who lack the trait."""
    counts = next((each for each in trait.groups or () if each.group == group), trait)
    return {
        "sample_size": counts.n,
        "case_control_study": trait.binary,
        "case_count": counts.cases,
        "control_count": counts.controls,
    }


def _notes(release: TraitRelease, traits: list[Trait], group: str | None) -> Iterator[str]:
    if release.privacy.private:
        yield f"Differentially private (zCDP), with rho = {release.privacy.rho:g} for the release."
    else:
        yield "NOT PRIVATE: the noise came from a seed."
    yield "Effects, frequencies and numbers of people are noisy; standard errors allow for it."
    if traits[0].n is not None:
        yield f"n counts {who_counts(release)}, called or not."
    if any(each.effect_allele_frequency is not None for each in release.findings):
        yield f"{LOWERED.capitalize()}."
    noun = derived_kind(release.options) or "variant"
    if release.method == "associate":
        yield f"The {noun}s were chosen for their strength, so their effects are too large."
    else:
        yield f"The {noun}s were listed beforehand. A row without an effect is no null result."
    if group:
        yield f"Only the group {group}."
    yield from (f"Beta for {each.name}: {each.beta_unit}." for each in traits if each.beta_unit)
    if fault := release.known_fault():
        yield f"Caution: {fault}."


def _lines(fields: Mapping[str, object]) -> Iterator[str]:
    """JSON's values are YAML's too, and their quotes keep a user's text from being syntax."""
    for key, value in fields.items():
        if value is not None:
            yield f"{key}: {json.dumps(_plain(value), ensure_ascii=False)}"


def _plain(value: object) -> object:
    if isinstance(value, list):
        return list(map(_plain, value))
    return printable(value) if isinstance(value, str) else value
