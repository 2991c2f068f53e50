"""`lookup`: what are the effects of these variants here?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.traits.requests import PrivateTraitRequest
from dpdask.errors import DpdaskError, warn
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.inference.traits.release import release_lookup
from dpdask.releases.traits.lookup import Lookup
from dpdask.releases.wording import counted

if TYPE_CHECKING:
    from dpdask.analysis.traits.opened import TraitInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs
    from dpdask.io.selection.variants.listed import ListedNames
    from dpdask.report.sections import Section

_MOST_FINDINGS, _MOST_NAMED = 1_000_000, 4


@dataclass(frozen=True, kw_only=True)
class LookupRequest(PrivateTraitRequest, LookupOptions):
    """What `lookup` takes."""

    def __post_init__(self) -> None:
        if self.variants is None and not self.derives_features:
            raise DpdaskError(
                "give --variants LIST: the variants to look up, or a table's columns; "
                "or give --scores or --sets"
            )
        super().__post_init__()
        if self.each_group and not self.grouping:
            raise DpdaskError("--each-group needs groups: give --strata or --sex")


class LookUp(Kind[LookupRequest, "TraitInput", Lookup]):
    """Every pair of a listed feature and a trait, measured with nothing spent on choosing."""

    name, stored_name = "lookup", "lookup"
    summary = "Measure listed variants privately, to replicate them or join a meta-analysis."
    request, question, result = LookupRequest, LookupOptions, Lookup
    release = staticmethod(release_lookup)

    def open(self, request: LookupRequest, inputs: "Inputs", job: "Job") -> "TraitInput":
        from dpdask.analysis.traits.opened import ListedInput

        return ListedInput.open(request, inputs, job, AssociateOptions.window)

    def check(self, request: LookupRequest, opened: "TraitInput") -> None:
        from dpdask.analysis.facts import are_counts
        from dpdask.io.selection.variants.listed import ListedNames

        opened.check()
        if isinstance(opened.dataset.listed, ListedNames):
            opened.dataset.listed.require_match()
            _warn_of_list(opened.dataset.listed, opened.traits.names)
        strata = opened.dataset.strata
        groups = len(strata.names) if strata and request.each_group else 0
        if (findings := opened.n_candidates * (1 + groups)) > _MOST_FINDINGS:
            raise DpdaskError(
                f"{opened.dataset.origin}: that is {findings:,} findings, and a look-up has "
                f"at most {_MOST_FINDINGS:,}; list fewer variants, or scan them with associate"
            )
        if are_counts(opened.dataset, request) and request.sets is None:
            _warn_of_noise(request, opened, groups or 1)

    def sections(self, release: Lookup) -> list["Section"]:
        from dpdask.report.methods import methods_section
        from dpdask.report.traits import lookup, methods, scores

        findings = scores if release.feature_noun == "score" else lookup
        return [*findings.sections(release), methods_section(release, methods.LOOKUP)]


def _warn_of_list(listed: "ListedNames", traits: Sequence[str]) -> None:
    """Warn of what the result would lack or mix up, while nothing is spent yet."""
    origin, theirs = listed.variants.origin, listed.published_traits
    if lacking := listed.n_without_alleles:
        warn(
            f"{origin}: gives no alleles for {counted(lacking, 'variant')}, so the result cannot "
            "name the effect allele, which is the input's ALT; a meta-analysis needs them listed"
        )
    if not listed.published_fingerprint:
        return
    about = f"its effects are for {_named(theirs)}" if theirs else "its effects name no trait"
    if names := listed.as_published(traits):
        unmatched = [ours for ours, name in names.items() if name not in theirs]
        if unmatched and not set(theirs) <= set(names.values()):
            warn(
                f"{origin}: {about}, so none is compared with {_named(unmatched)}; name the "
                "traits alike, or keep only one trait's rows"
            )
    elif theirs or len(traits) > 1:
        warn(
            f"{origin}: {about}, and they are compared with {_named(traits)}; "
            "only the trait that they were published for can replicate"
        )


def _named(traits: Sequence[str]) -> str:
    return ", ".join(map(repr, traits[:_MOST_NAMED])) + ", …" * (len(traits) > _MOST_NAMED)


def _warn_of_noise(request: LookupRequest, opened: "TraitInput", groups: int) -> None:
    """Warn where the noise more than doubles an error. The custodian may see the real counts."""
    from dpdask.analysis.traits.outlook import outlooks
    from dpdask.study.traits.draws import Cohort
    from dpdask.study.traits.lookup import error_factor

    traits, factors = opened.traits, {}
    fits = {each.trait: each for each in outlooks(opened.dataset, request.zcdp)}
    for name, binary, values in zip(traits.names, traits.binary, traits.values, strict=True):
        fit = fits.get(name)
        cohort, strata = (fit.cohort, fit.strata) if fit else (Cohort.of(values, binary), None)
        if cohort.can_be_compared:
            factors[name] = error_factor(
                cohort, request.zcdp, opened.n_scanned, len(traits.names), groups, strata
            )
    if max(factors.values(), default=0) > 2:
        name = max(factors, key=factors.__getitem__)
        warn(
            f"with {opened.n_scanned:,} variants, the noise makes a common one's standard error "
            f"about {factors[name]:.1f} times as large for {name!r}; list fewer variants, "
            f"{'leave out --each-group, ' * (groups > 1)}or raise --rho"
        )
