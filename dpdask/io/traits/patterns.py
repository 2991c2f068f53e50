"""Traits that are named by a pattern, in which * stands for any text.

The names that it finds are published. So they must come from the heading, and never from a row
that holds somebody's values.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence

from dpdask.errors import DpdaskError
from dpdask.io.grids.headings import ROW_NAME_HEADINGS, is_id_heading
from dpdask.io.selection.column_names import Headings, Named, NameRule, name_key

_ANY = "*"
# The other columns of a .psam or a .sample file, and the row names of R and pandas.
_NEVER_TRAITS = {"sid", "pat", "mat", "sex", "missing", *map(name_key, ROW_NAME_HEADINGS)}


class PatternRule(NameRule):
    """The punctuation of an option whose names may be patterns. One in quotes is not."""

    def is_settled(self, texts: Iterable[str]) -> bool:
        texts = list(texts)
        return super().is_settled(texts) and not self.has_pattern(texts)

    def has_pattern(self, texts: Iterable[str]) -> bool:
        """Whether some name is one, unless a column turns out to have that very name."""
        pieces = (piece.strip() for text in texts if _ANY in text for piece in self._pieces(text))
        return any(_ANY in self.plain([each])[0].column for each in pieces if each[:1] not in '"')

    def expanded(
        self, texts: Sequence[str], headings: Headings, ids: Collection[str], others: Iterable[str]
    ) -> tuple[str, ...]:
        """The texts, with each pattern replaced by its columns in the heading's order.

        It passes over ids, the `others`, and columns that are named outright or by an earlier one.
        """
        rows, again = itertools.tee(headings)
        heading = _sure_heading(rows, ids)
        starred = (row for row in ([heading] if heading else again) if _ANY in "".join(row))
        keys = [set(map(name_key, row)) for row in starred]
        pieces = [piece for text in texts for piece in self._cut(text, keys)]
        if not (patterns := [piece for piece in pieces if self.has_pattern([piece])]):
            return tuple(pieces)
        if not heading:
            raise DpdaskError(
                f"the pattern {patterns[0]!r} needs a row of headings that names the ids, such as "
                "IID or eid; if they have another name, give it in --phenotypes-id"
            )
        outright = self.spelled_out((each for each in pieces if each not in patterns), [heading])
        named = (each.column for each in self.plain(outright))
        taken = _NEVER_TRAITS | set(map(name_key, (*ids, *others, *named)))
        free = {name_key(name): name for name in heading if not is_id_heading(name)}
        free = {key: name for key, name in free.items() if key not in taken}
        found = (
            _taking(self.plain([piece])[0], free) if piece in patterns else [piece]
            for piece in pieces
        )
        return tuple(itertools.chain.from_iterable(found))

    def _cut(self, text: str, headings: Sequence[set[str]]) -> list[str]:
        """Its names one by one if any is a pattern. A column with that very name comes first."""
        if not self.has_pattern([text]):
            return [text]
        for heading in headings:
            if fitted := self._fitted(self._pieces(text), heading):
                return [each.quoted() for each in fitted]
        pieces = self._pieces(text)
        if len(pieces) == 1:
            return pieces
        return [each for piece in pieces for each in self._cut(piece, headings)]


def _taking(pattern: Named, free: dict[str, str]) -> list[str]:
    """Those of the free columns that match, which then are free no more."""
    first, *middle, last = map(re.escape, name_key(pattern.column).split(_ANY))
    matches = re.compile("".join([first, *(f"(?>.*?{each})" for each in middle), ".*", last]))
    if not (keys := list(filter(matches.fullmatch, free))):
        raise DpdaskError(
            f"the pattern {pattern.column!r} matches no column, besides ids, labels, covariates "
            "and the traits that are named otherwise"
        )
    return [Named(free.pop(key).lstrip("#").strip(), pattern.rest).quoted() for key in keys]


def _sure_heading(rows: Headings, ids: Collection[str]) -> Sequence[str] | None:
    """A table's or frame's only heading, or else a file's first row with a heading of ids.

    Words such as "case" or "no" can head ids too, but they may as well be somebody's value.
    """
    rows = iter(rows)
    if len(start := list(itertools.islice(rows, 2))) == 1:
        return start[0]
    given = set(map(name_key, ids))

    def heads_ids(cell: str) -> bool:
        key = name_key(cell)
        return key in given or (key.endswith(("id", "id_1")) and is_id_heading(key))

    for row in itertools.chain(start, rows):
        is_comment = row[0] == "#" or row[0].startswith(("# ", "##"))
        if sum(map(bool, row)) > 1 and not is_comment and any(map(heads_ids, row)):
            return row
    return None
