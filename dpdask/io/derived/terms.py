"""The terms of derived features: which alleles of an input each one sums, with which weights.

Names, places and fingerprints follow from the files of scores and sets alone. Which alleles the
input holds is private, so only the custodian's notes, warnings and errors tell of that.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Floats, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.derived import DerivedNames
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.data.places import Places
from dpdask.io.derived.matching import ALLELE_BITS, Matched, match_alts
from dpdask.io.derived.options import DerivedOptions
from dpdask.io.derived.panel import AlleleSpreads, with_frequencies
from dpdask.io.derived.score_files import ScoreFile, amounts, read_scores
from dpdask.io.derived.set_files import PLACE_STEP, SetFile, read_sets
from dpdask.io.selection.lines import fingerprint
from dpdask.io.selection.variants.exclusion import exclude_entries
from dpdask.io.selection.variants.listed import PUBLIC_IDS
from dpdask.io.selection.variants.reading import read_variant_list
from dpdask.io.selection.variants.table import VariantList
from dpdask.support.chromosomes import differs_by_sex

_MOST_SCORES = 1_000
_SHOWN_SCORES = 12
_NEED_SEX = "on sex chromosomes count as absent without --sex"
_PLACED_BY_MEMBERS = (
    "whether every set of the group file has a variant with a position, and if so each set's "
    f"place, which is that of its first variant, to {PLACE_STEP:,} bp"
)


@dataclass(frozen=True)
class Terms:
    """A derived feature is the sum of each allele's copies times its weight."""

    names: DerivedNames
    alleles: Dataset  # of all the input's people. Each feature is one ALT allele, in storage order.
    weights: Any  # a CSR array of integers: alleles × derived features
    units: Floats  # what 1 is in each feature's weights
    # As in a `Dataset`:
    lists: tuple[str, ...]
    assumed: tuple[str, ...]
    notes: tuple[tuple[str, str], ...]


@dataclass
class TermFinder:
    """Matches files of scores and sets to the records of an input that nothing has selected."""

    calls: Dataset
    options: DerivedOptions
    sex_chromosomes: bool  # whether people are compared within sex, so that X and Y may count

    def __post_init__(self) -> None:
        calls = self.calls
        if not isinstance(calls.matrix, Genotypes) or not isinstance(calls.feature_names, Sites):
            names = ("scores", "sets", "covariate_scores")
            self.options.refuse(calls.origin, names, "needs genotypes, and this is a table")
        self.calls = replace(calls, lists=(), notes=())

    def scores(self, paths: Sequence[str], *, are_features: bool) -> Terms:
        """Those of some files' scores. --exclude applies only to scores that `are_features`."""
        options, autosomes = self.options, self.calls.autosomes
        is_sole = are_features or not (options.scores or options.variants or options.exclude)
        columns = options.named_columns if is_sole else {}
        names, parts, units, hashes = list[str](), [], [], []
        for path, frequencies in with_frequencies(paths):
            spreads = AlleleSpreads.read(frequencies) if frequencies else None
            scores = read_scores(path, columns, autosomes, spreads)
            scores.variants.require_build(options.build)
            if are_features and options.exclude is not None:
                scores = scores.keeping(self._without_excluded(scores.variants))
            names += scores.names
            _check_names(path, names)
            matched = self._matched(scores.variants)
            _refuse_aliases(scores.variants, matched)
            self._report_scores(path, scores, matched)
            parts.append((matched, scipy.sparse.csr_array(scores.weights)))
            units.append(scores.units)
            hashes.append(scores.fingerprint)
        stated = fingerprint("scores" if are_features else "covariate scores", hashes)
        return self._terms(DerivedNames("score", names), parts, np.concatenate(units), stated)

    def sets(self) -> Terms:
        """Those of the options' sets, in their regions."""
        options, calls = self.options, self.calls
        assert options.sets is not None
        sets = read_sets(options.sets, options.annotations, options.mask, calls.autosomes)
        kept, names = self._chosen(sets)
        ones = np.ones(len(sets.sets), np.int64)
        shape = len(sets.variants), len(sets.names)
        members = scipy.sparse.csr_array((ones, (sets.entries, sets.sets)), shape)[:, kept]
        # Many entries share a line, so their numbers stand in for that.
        variants = replace(sets.variants, line=np.arange(len(sets.variants)))
        variants = variants.keeping(np.diff(members.indptr) > 0)
        if options.exclude is not None and len(variants):
            variants = self._without_excluded(variants)
        if not len(variants):
            raise DpdaskError(f"{options.sets}: none of the selected sets has a variant")
        members = members[variants.line]
        matched = self._matched(replace(variants, line=sets.variants.line[variants.line]))
        turned, matched = matched.only(matched.sign < 0), matched.only(matched.sign > 0)
        self._report_sets(matched, len(np.unique(turned.entry)), members)
        stated = fingerprint("sets", [sets.fingerprint, np.packbits(kept).tobytes().hex()])
        terms = self._terms(names, [(matched, members)], np.ones(len(names.every)), stated)
        terms.weights.data[:] = 1  # a variant may be listed under two names
        assumed = (*terms.assumed, *[_PLACED_BY_MEMBERS] * sets.placed_by_members)
        return replace(terms, assumed=assumed)

    def _chosen(self, sets: SetFile) -> tuple[Array, DerivedNames]:
        """Which sets are features. Their listed places decide."""
        origin, autosomes, places = self.options.sets, self.calls.autosomes, sets.places
        kept = np.ones(len(sets.names), bool)
        if not places:
            self.options.refuse(str(origin), ["region"], "needs sets with places")
            return kept, DerivedNames("set", sets.names)
        if regions := self.options.regions:
            kept = regions.with_autosomes(autosomes).mask(*places)
            if not kept.any():
                raise DpdaskError(f"{origin}: region {regions} is empty: it holds no set's place")
        by_contig = [differs_by_sex(name, autosomes) for name in places.contigs]
        gone = kept & np.array(by_contig)[places.contig] & (not self.sex_chromosomes)
        where = "on sex chromosomes, which are scanned only within sex; name its column in --sex"
        if not (kept := kept & ~gone).any():
            raise DpdaskError(f"{origin}: all the selected sets are {where}")
        if gone.any():
            warn(f"{origin}: leaving out {gone.sum():,} of the sets, {where}")
        names = [sets.names[at] for at in np.flatnonzero(kept).tolist()]
        places = Places(places.contigs, places.contig[kept], places.position[kept])
        return kept, DerivedNames("set", names, places, int(gone.sum()))

    def _without_excluded(self, variants: VariantList) -> VariantList:
        options = self.options
        assert options.exclude is not None
        columns = {} if options.scores else options.named_columns
        excluded = read_variant_list(
            options.exclude, columns, option="exclude", autosomes=self.calls.autosomes
        )
        excluded.require_build(options.build)
        self.calls, variants = exclude_entries(self.calls, variants, excluded)
        return variants

    def _matched(self, variants: VariantList) -> Matched:
        return match_alts(variants, self.calls, sex_chromosomes=self.sex_chromosomes)

    def _note(self, heading: str, text: str) -> None:
        self.calls = replace(self.calls, notes=(*self.calls.notes, (heading, text)))

    def _report_scores(self, path: str, scores: ScoreFile, matched: Matched) -> None:
        origin, least = self.calls.origin, self.options.min_matched
        sizes, totals = amounts(scores.weights[matched.found(len(scores.variants))])
        of_variants = sizes / np.maximum(scores.sizes, 1)
        of_weight = totals / np.maximum(scores.totals, 1)
        variants = scores.variants
        hints = _hints(matched) + f"; {variants.left_out_text}" * bool(variants.left_out)
        texts = [
            f"{name}: {origin} has {sizes[at]:,} of its {scores.sizes[at]:,} variants "
            f"({_percent(of_variants[at])}), with {_percent(of_weight[at])} of its weight"
            for at, name in enumerate(scores.names)
        ]
        worst = int(np.argmin(shares := np.minimum(of_variants, of_weight)))
        if shares[worst] < least or not sizes[worst]:
            cure = f"; to go on with under {100 * least:g}%, lower --min-matched"
            raise DpdaskError(f"{path}, score {texts[worst]}{hints}{cure * bool(sizes[worst])}")
        if shares[worst] < 1:
            others = " (the lowest of its scores)" * (len(texts) > 1)
            warn(f"{path}, score {texts[worst]}{others}; the rest count 0{hints}")
        self._note("score's columns", scores.variants.columns)
        for text in texts[:_SHOWN_SCORES]:
            self._note("score", text)

    def _report_sets(self, matched: Matched, turned: int, members: Any) -> None:
        origin, listed = self.calls.origin, members.shape[0]
        found, hints = matched.found(listed), _hints(matched)
        if turned:
            hints = (
                f"; {turned:,} have the input's REF as their ALT, and are not turned round"
                + hints * (2 * turned < listed)
            )
        if not found.any():
            raise DpdaskError(f"{self.options.sets}: none of its variants is in {origin}{hints}")
        filled, count = len(np.unique(members[found].indices)), members.shape[1]
        text = (
            f"{origin} has {found.sum():,} of the {listed:,} variants, "
            f"in {filled:,} of the {count:,} sets"
        )
        if not found.all():
            warn(f"{self.options.sets}: {text}; the rest count 0{hints}")
        self._note("sets", text)

    def _terms(
        self, names: DerivedNames, parts: list[tuple[Matched, Any]], units: Floats, stated: str
    ) -> Terms:
        """Each part has a list's matches, and its weights as entries × features."""
        keys = np.sort(np.concatenate([matched.key for matched, _ in parts]))
        keys = keys[np.diff(keys, prepend=-1) != 0]  # many times faster than np.unique
        columns = []
        for matched, weights in parts:
            where = keys.searchsorted(matched.key), matched.entry
            signs = scipy.sparse.csr_array((matched.sign, where), (len(keys), weights.shape[0]))
            columns.append(signs @ weights)
        numbers: Ints = keys & (1 << ALLELE_BITS) - 1
        chosen = {at: (int(numbers[at]),) for at in np.flatnonzero(numbers).tolist()}
        calls = self.calls
        return Terms(
            names,
            replace(calls, rows=keys >> ALLELE_BITS, alleles=chosen),
            columns[0] if len(columns) == 1 else scipy.sparse.hstack(columns, format="csr"),
            units,
            (*calls.lists, stated),
            (*calls.assumed, PUBLIC_IDS),
            calls.notes,
        )


def _check_names(path: str, names: Sequence[str]) -> None:
    if len(names) > _MOST_SCORES:
        raise DpdaskError(f"{path}: that is {len(names):,} scores; the most is {_MOST_SCORES:,}")
    for name, count in Counter(names).items():
        if count > 1:
            raise DpdaskError(f"{path}: two scores have the name {name!r}")


def _refuse_aliases(variants: VariantList, matched: Matched) -> None:
    """REF may stand beside each of a site's ALT alleles, but it counts once against each."""
    signed = 2 * matched.key + (matched.sign > 0)
    order = np.argsort(signed, kind="stable")
    for at in np.flatnonzero(np.diff(signed[order]) == 0)[:1]:
        first, second = matched.entry[order[at : at + 2]]
        raise variants.error(second, f"has the same allele as line {variants.line[first]}")


def _hints(matched: Matched) -> str:
    count = matched.on_sex_chromosomes
    return f"; {count:,} {_NEED_SEX}" * bool(count) + f"; {matched.hint}" * bool(matched.hint)


def _percent(share: float) -> str:
    """Rounded down, so that it never seems to reach a limit that it misses."""
    return f"{int(1000 * share + 1e-9) / 10:g}%"
