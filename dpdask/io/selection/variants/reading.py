"""Any variant list: plain entries, a table of results, or one of our own releases."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, starmap
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array
from dpdask.io.selection.lines import NameList, lines_of, place_prefix, text_blocks
from dpdask.io.selection.variants.blocks import entry_columns
from dpdask.io.selection.variants.builds import build_in, build_name, metadata_beside, stated_value
from dpdask.io.selection.variants.heading import read_heading
from dpdask.io.selection.variants.layout import ListStart
from dpdask.io.selection.variants.published import Published
from dpdask.io.selection.variants.repeats import repeats
from dpdask.io.selection.variants.results import ResultReader, Rows, Unusable
from dpdask.io.selection.variants.table import UNPLACED, ListBuilder, Numbering, VariantList
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

_FINDING_FIELDS = ("variant", "chrom", "pos", "effect_allele", "other_allele", "beta", "trait")
_TOO_MANY_INSERTIONS = 8  # to come by chance, with no deletion among them


def read_variant_list(
    source: NameList,
    columns: Mapping[str, str] | None = None,
    *,
    option: str = "variants",
    autosomes: int = HUMAN_AUTOSOMES,
) -> VariantList:
    """`columns` names those of some roles. `option` is for errors, and says what the list is for.

    A list to exclude needs no effect allele, and may repeat itself or be empty.
    """
    prefix, excludes = place_prefix(option, source), option == "exclude"
    blocks, head = text_blocks(source), ListStart(columns or {})
    blocks = chain(head.read(blocks), blocks)
    if head.rows and head.rows[0].lstrip().startswith("{"):
        variants = _from_release(
            prefix.rpartition(",")[0], "".join(blocks), head.named, autosomes, excludes
        )
    elif table := head.table(prefix):
        header = "\n".join([*head.comments, metadata_beside(source)])
        names = [table.heading.names[at] for at in table.heading.roles.get("pos", ())]
        reader = ResultReader(
            prefix,
            table.heading,
            autosomes,
            0 if stated_value(header, "coordinate_system") == "0-based" else 1,
            stated_value(header, "weight_type"),
        )
        build = build_in(header, harmonised=names == ["HM_POS"])
        rows = starmap(reader.rows, table.cells(blocks, prefix))
        variants = replace(_from_rows(reader, rows, excludes), build=build)
    else:
        builder = ListBuilder()
        for entries in entry_columns(blocks, prefix):
            builder.add(entries)
        build = build_in("\n".join(head.comments), harmonised=False)
        variants = replace(builder.finished(prefix, autosomes), build=build)
        for entry, _ in () if excludes else repeats(variants):
            raise variants.error(entry, "is listed twice")
    if not len(variants) and not excludes:
        place = lines_of(option, source)[-1].place
        cause = f" that can be used; {variants.left_out_text}" if variants.left_out else ""
        raise DpdaskError(f"{place}: the list holds no variants{cause}")
    if variants.left_out:
        warn(f"{variants.origin}: {variants.left_out_text}")
    return variants


def _from_release(
    origin: str, text: str, named: Mapping[str, str], autosomes: int, excludes: bool
) -> VariantList:
    try:
        release = json.loads(text)
        variants = [each for finding in release["findings"] for each in _variants_of(finding)]
        build = release["options"].get("build")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DpdaskError(
            f"{origin}: is no release of associate, lookup or discover, so it lists no variants"
        ) from None
    if not variants:
        raise DpdaskError(f"{origin}: the release has no findings, so the list is empty")
    cells = [
        ["" if each.get(name) is None else str(each[name]).replace("\n", " ") for each in variants]
        for name in _FINDING_FIELDS
    ]
    reader = ResultReader(
        f"{origin}, variant", read_heading(origin, _FINDING_FIELDS, [], named), autosomes
    )
    found = _from_rows(reader, [reader.rows(np.arange(len(variants)) + 1, cells)], excludes)
    return replace(found, build=build and build_name(str(build)))


def _variants_of(finding: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    if "variant" in finding:
        return [finding]
    return [
        {"variant": finding[x], "chrom": finding.get(f"chrom_{x}"), "pos": finding.get(f"pos_{x}")}
        for x in "ab"
    ]


def _from_rows(reader: ResultReader, batches: Iterable[Rows], excludes: bool) -> VariantList:
    """Leave out the rows that cannot be used, but keep the effects of those that repeat another."""
    builder, traits = ListBuilder(), Numbering[str]()
    pieces: list[Sequence[Array]] = [(np.empty(0, np.int8), np.empty(0), np.empty(0, np.int32))]
    for rows in batches:
        builder.add(rows.entries)
        pieces.append((rows.unusable, rows.beta, traits.numbers(rows.trait)))
    unusable, beta, trait = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    variants = replace(
        builder.finished(reader.prefix, reader.autosomes), columns=str(reader.heading)
    )
    if "pos" in reader.heading.roles and (placed := variants.contig != UNPLACED).any():
        # One such entry would cost all the others their public positions.
        unusable[~placed & (unusable == Unusable.NO)] = Unusable.NO_POSITION
    if excludes:
        unusable[unusable > Unusable.NO_VARIANT] = Unusable.NO
    left_out = Counter({Unusable(at): n for at, n in enumerate(np.bincount(unusable)) if at and n})
    usable = unusable == Unusable.NO
    variants = variants.keeping(usable)
    if not excludes and "ref" not in reader.heading.roles:
        _warn_of_sorted_ids(variants)
    entry, beta = np.arange(len(variants), dtype=np.int32), beta[usable]
    for repeat, first in () if excludes else repeats(variants):
        ours, theirs = (variants.changes[variants.change[at]].named for at in (repeat, first))
        if set(ours[1:]) != set(theirs[1:]):
            beta[repeat] *= -1 if ours == theirs[::-1] else np.nan
        entry[repeat] = first
        left_out[Unusable.REPEAT] += 1
    is_first = entry == np.arange(len(entry))
    published = None if np.isnan(beta).all() else Published(traits.met, entry, trait[usable], beta)
    causes = tuple((str(cause), int(count)) for cause, count in sorted(left_out.items()))
    return replace(variants, published=published, left_out=causes).keeping(is_first)


def _warn_of_sorted_ids(variants: VariantList) -> None:
    """Some consortia spell an ID's alleles in alphabetical order, in which A precedes AT."""
    indels = [each.has_indel and not each.is_either_indel for each in variants.changes]
    shrinks = [any(len(alt) < len(c.ref or "") for alt in c.alts) for c in variants.changes]
    held = variants.change[np.array(indels, bool)[variants.change]]
    if len(held) >= _TOO_MANY_INSERTIONS and not np.array(shrinks)[held].any():
        warn(
            f"{variants.origin}: its IDs make insertions of all {len(held):,} indels; if they "
            "spell alleles in alphabetical order and not as REF:ALT, a deletion may be read as the "
            "insertion at its site, so leave the indels out"
        )
