"""The sentences of methods for `associate` and `lookup`."""

from dpdask.releases.traits.adjustment import covariates_in_words
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.base import LOWERED, TraitRelease, who_counts
from dpdask.releases.traits.lookup import Lookup
from dpdask.releases.traits.records import Trait
from dpdask.releases.wording import counted
from dpdask.report import methods, sources
from dpdask.report.methods import Sentence, feature, in_words, stated
from dpdask.report.options import phrased
from dpdask.report.order import chromosome_order
from dpdask.report.sources import Citations

_SPELLED_STRETCHES = 6
_UNITS = {
    False: "for a measurement in standard deviations of a normal trait with the same ranks",
    True: "for a binary trait as log odds ratios",
}


def _tested(release: TraitRelease, cite: Citations) -> str:
    features = counted(release.n_pairs // len(release.traits), feature(release))
    traits = in_words(trait.name + _codes(release, trait) for trait in release.traits)
    return f"We tested {features} for association with {traits}."


def _derived(release: TraitRelease, cite: Citations) -> str:
    if feature(release) == "score":
        return (
            "A score was the sum of a person's allele counts times public weights. Its concordance "
            "is the share of pairs of people, among those who differ in the trait, that it orders "
            "rightly, which for a binary trait is the AUC."
        )
    mask = stated(release, "mask", lambda labels: f" annotated {' or '.join(labels)}")
    return (
        f"A set's value was a person's number of alternative alleles among its variants{mask}, "
        "capped at two. No variant was selected by its frequency in this cohort."
    ) * (feature(release) == "set")


def _codes(release: TraitRelease, trait: Trait) -> str:
    def coded(declared: list[str]) -> str:
        own = (each for each in declared if each.startswith(f"{trait.name}="))
        case, _, control = next(own, "").removeprefix(f"{trait.name}=").partition("/")
        return case and f" (cases coded {case}, controls {control})"

    return stated(release, "trait", coded) if trait.binary else ""


def _stretches(release: Association, cite: Citations) -> str:
    along = sorted(
        release.stretches, key=lambda s: (chromosome_order(s.chrom, release.autosomes), s.start)
    )
    regions = stated(release, "region", str)
    if len(along) <= (regions.count(",") + 1 if regions else 0):  # the regions say as much
        return ""
    if len(along) <= _SPELLED_STRETCHES:
        spans = (f"{s.chrom}:{s.start:,}" + f"–{s.end:,}" * (s.end > s.start) for s in along)
        return f"The scan covered {in_words(spans)}."
    names = list(dict.fromkeys(each.chrom for each in along))
    if len(names) > _SPELLED_STRETCHES:
        where = f"{len(names)} chromosomes or contigs, from {names[0]} to {names[-1]}"
    else:
        where = f"chromosome{'s' * (len(names) > 1)} {in_words(names)}"
    return f"The scan spanned {sum(s.end - s.start for s in along) / 1e6:,.1f} Mb of {where}."


def _sex_chromosomes(release: TraitRelease, cite: Citations) -> str:
    if release.left_out:
        return "Variants on the sex chromosomes were left out."
    has_x = any(each.chrom.upper().removeprefix("CHR") == "X" for each in release.stretches)
    return "On X, a haploid call counted as two copies." * has_x


def _people(release: TraitRelease, cite: Citations) -> str:
    cohort = (
        f"The data held {release.n_samples:,} people, counting any who lack a trait, and each "
        "test used those with both values"
    )
    if not (known := [trait for trait in release.traits if trait.n is not None]):
        return f"{cohort}; how many have each trait was not released."
    sizes = in_words(
        f"{trait.n:,} for {trait.name}"
        + (f" ({trait.cases:,} cases, {trait.controls:,} controls)" if trait.binary else "")
        for trait in known
    )
    return f"{cohort}. With privacy noise, N was about {sizes}."


def _test(release: TraitRelease, cite: Citations) -> str:
    noun = feature(release)
    of = "the count of the effect allele" if noun == "variant" else f"the {noun}"
    return (
        f"The test was on Kendall's tau {cite(sources.KENDALL)} between {of} and the trait. Its "
        "two-sided p-value allows for the privacy noise, and takes its tail from the exponent of "
        f"Bennett's inequality {cite(sources.BENNETT)}."
    )


def _matched(release: TraitRelease, cite: Citations) -> str:
    return stated(
        release, "match", lambda names: f"People were matched on {in_words(names)}, kept private."
    )


def _covariates(release: TraitRelease, cite: Citations) -> str:
    names = phrased(lambda options: in_words(covariates_in_words(options)), release.options)
    factors = in_words(
        f"{t.variance_factor:.2f} for {t.name}" for t in release.traits if t.variance_factor
    )
    factors = factors and "up to " * bool(release.traits[0].groups) + factors
    return names and (
        f"We adjusted for {names} by fitting a private risk score and comparing people whose "
        f"scores were alike{factors and f'; the variance was raised by a factor of {factors}'}."
    )


def _choice(release: Association, cite: Citations) -> str:
    apart = stated(
        release, "window", ", at most one for a trait in any two adjacent windows of {:,} bp".format
    )
    return (
        f"Only {counted(len(release.findings), 'finding')}, chosen under privacy noise, "
        f"{'was' if len(release.findings) == 1 else 'were'} released"
        f"{apart * bool(release.stretches and feature(release) != 'set')}."
    )


def _each_group(release: Lookup, cite: Citations) -> str:
    has_groups = any(trait.groups for trait in release.traits)
    return "Each group was also tested alone." * has_groups


def _significance(release: TraitRelease, cite: Citations) -> str:
    tests = counted(round(release.alpha / release.significance), "test")
    return (
        f"Significance was set at p < {release.significance:.2g} "
        f"(Bonferroni, α = {release.alpha:g} over {tests})."
    )


def _effects(release: TraitRelease, cite: Citations) -> str:
    if all(each.beta is None for each in release.findings):
        return ""
    if feature(release) == "score":
        return (
            "Effects of one standard deviation were derived from the concordance for a normal "
            "score. Their standard errors and the intervals include the privacy noise."
        )
    units = ", and ".join(_UNITS[binary] for binary in sorted({t.binary for t in release.traits}))
    chosen = ", and are not corrected for the choice" * isinstance(release, Association)
    if release.known_fault():
        chosen += "; those of large effects are too small in this version of dpdask"
    return (
        f"Effects of one copy were derived from tau under an additive model, {units}. Their "
        f"standard errors include the privacy noise{chosen}."
    )


def _frequencies(release: TraitRelease, cite: Citations) -> str:
    given = any(each.effect_allele_frequency is not None for each in release.findings)
    among = f"Allele frequencies are among {who_counts(release)}, and are noisy too"
    return f"{among}; {LOWERED}." * given


def _no_effect(release: Lookup, cite: Citations) -> str:
    return (
        "No concordance is given where too few people differed in the trait."
        if feature(release) == "score"
        else f"No effect is given for a {feature(release)} that was absent or too rare to stand "
        "out from the noise."
    ) * any(each.note for each in release.findings)


def _replication(release: Lookup, cite: Citations) -> str:
    rule = "A variant replicated if it was significant, in the published direction."
    return rule * bool(release.replication)


_DATA: tuple[Sentence, ...] = (
    _derived,
    methods.selection,
    methods.build,
    _sex_chromosomes,
    _people,
    methods.people,
    methods.calls,
)
_MODEL: tuple[Sentence, ...] = (_test, methods.strata, _matched, _covariates, methods.no_adjustment)
_RESULTS: tuple[Sentence, ...] = (_significance, _effects, _frequencies)
ASSOCIATE: tuple[Sentence, ...] = (_tested, _stretches, *_DATA, *_MODEL, _choice, *_RESULTS)
LOOKUP: tuple[Sentence, ...] = (
    _tested,
    *_DATA,
    *_MODEL,
    _each_group,
    *_RESULTS,
    _no_effect,
    _replication,
)
