"""How an option names columns, whose names may hold the option's own punctuation.

In `LDL,T2D=2/1`, `age:10` or `pop=FIN`, commas part the names, and a mark starts a detail. That is
the plain reading, and it stands if the heading has those columns. Otherwise the commas and marks
that the heading shows to be part of a name are taken as such. A name in double quotes is always
taken whole, and `""` in it is one quotation mark.

Options are checked before any file is read, so they keep the text as typed. Once the heading is
known, `NameRule.spelled_out` puts every name in quotes, which leaves one reading.
"""

import copy
import difflib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.grids.headings import folded

Headings = Iterable[Sequence[str]]  # each row that may be a file's heading

_QUOTED = re.compile(r'"((?:[^"]|"")+)"(.*)', re.S)
_PIECE = re.compile(r'(?:^|,)(\s*"(?:[^"]|"")+"[^,]*|[^,]*)')
_NUMBERED = re.compile(r"(.*?\D)([1-9][0-9]{0,2})-\1([1-9][0-9]{0,2})", re.I)
_ALIKE = 0.8


class Named(NamedTuple):
    """A column, and what an option says of it."""

    column: str
    rest: str = ""  # the mark and the detail, as typed

    @property
    def detail(self) -> str:
        """What follows the mark."""
        return self.rest.strip()[1:].strip()

    def __str__(self) -> str:
        return self.column + self.rest

    def quoted(self) -> str:
        """The spelling that has no other reading."""
        return '"' + self.column.replace('"', '""') + '"' + self.rest


def name_key(name: str) -> str:
    """The same for all the names that find one column, such as #LDL and ldl."""
    return folded(name.lstrip("#"))


@dataclass(frozen=True)
class NameRule:
    """The punctuation of one option."""

    usage: str  # the start of an error, such as "strata must be like age:10"
    mark: str = ""
    is_detail: Callable[[str], object] = lambda _: True
    is_list: bool = True
    needs_detail: bool = False

    def plain(self, texts: Iterable[str]) -> list[Named]:
        """The reading that needs no heading."""
        return [self._first(piece, text) for text in texts for piece in self._pieces(text)]

    def is_settled(self, texts: Iterable[str]) -> bool:
        """Whether no heading could change the plain reading."""
        return all(
            len(self._pieces(text)) == len(list(self._readings(text))) == 1
            and not self._miswritten(text)
            for text in texts
        )

    def spelled_out(self, texts: Iterable[str], headings: Headings) -> tuple[str, ...]:
        """A text for each column, in quotes. Names that no heading has are left to the reader."""
        (rows,) = itertools.tee((set(map(name_key, row)) for row in headings), 1)
        found = (self._read(text, lambda: copy.copy(rows)) for text in texts)
        return tuple(each.quoted() for each in itertools.chain.from_iterable(found))

    def _read(self, text: str, headings: Callable[[], Iterator[set[str]]]) -> list[Named]:
        plain = self.plain([text])
        wanted = {name_key(each.column) for each in plain}
        if self.is_settled([text]) or any(map(wanted.issubset, headings())):
            return plain
        for heading in headings():
            if fitted := self._fitted(self._pieces(text), heading):
                return fitted
        for each in plain:
            head = self._miswritten(str(each))
            if head and any(name_key(head) in heading for heading in headings()):
                raise DpdaskError(f"{self.usage}, not {str(each)!r}")
        return self._misspelt(text, headings()) or plain

    def _fitted(self, pieces: list[str], heading: set[str]) -> list[Named] | None:
        """The pieces, joined again where that gives a column of the heading."""
        most = 1 + max((name.count(",") for name in heading), default=0)
        up_to: dict[int, list[Named]] = {0: []}
        for start in filter(up_to.__contains__, range(len(pieces))):
            for end in range(start + 1, min(start + most, len(pieces)) + 1):
                for each in self._readings(",".join(pieces[start:end])):
                    if name_key(each.column) in heading:
                        up_to.setdefault(end, [*up_to[start], each])
        return up_to.get(len(pieces))

    def _misspelt(self, text: str, headings: Iterable[set[str]]) -> list[Named]:
        """The text as one name if it is nearly a column's, so that an error can suggest that."""
        names = {name for row in headings if len(row) > 1 for name in row if ", " in name}
        for each in self._readings(text):
            if difflib.get_close_matches(name_key(each.column), names, 1, _ALIKE):
                return [each]
        return []

    def _pieces(self, text: str) -> list[str]:
        if not self.is_list:
            return [text]
        return ["", *_PIECE.findall(text)] if text.startswith(",") else _PIECE.findall(text)

    def _first(self, piece: str, text: str) -> Named:
        if (first := next(self._readings(piece), None)) is None:
            raise DpdaskError(f"{self.usage}, not {text!r}")
        return first

    def _miswritten(self, text: str) -> str:
        """What stands before the mark, if no detail follows it."""
        first = next(self._readings(text), None)
        if not (first and self.mark) or first.rest or _QUOTED.match(text.strip()):
            return ""
        return text.rpartition(self.mark)[0]

    def _readings(self, text: str) -> Iterator[Named]:
        """Each way to take the text as one column, the plain one first."""
        if quoted := _QUOTED.fullmatch(text := text.strip()):
            named = Named(quoted[1].replace('""', '"'), quoted[2])
            if self._allows(named):
                yield named
                return
        marks = [at for at, letter in enumerate(text) if letter == self.mark]
        for end in (*marks, len(text)):
            column = text[:end].rstrip()
            if self._allows(named := Named(column, text[len(column) :])):
                yield named

    def _allows(self, named: Named) -> bool:
        if not (rest := named.rest.strip()):
            return bool(named.column) and not self.needs_detail
        is_one = not (self.is_list and "," in rest)
        return bool(
            named.column and rest[0] == self.mark and is_one and self.is_detail(named.detail)
        )


class RangeRule(NameRule):
    """The same, where PC1-PC10 stands for those two columns and all between them, as in PLINK."""

    def is_settled(self, texts: Iterable[str]) -> bool:
        texts = list(texts)
        return super().is_settled(texts) and not any(map(_may_be_range, texts))

    def spelled_out(self, texts: Iterable[str], headings: Headings) -> tuple[str, ...]:
        rows = list(headings)
        listed = (",".join(_expanded(each, rows) for each in self._pieces(text)) for text in texts)
        return super().spelled_out(listed, rows)


def _may_be_range(text: str) -> bool:
    return "-" in text and not _QUOTED.match(text.strip())


def _expanded(piece: str, headings: Headings) -> str:
    """A range as a list. A column with that very name comes first.

    If no heading has both ends, a numbered range is counted out, as a file with no heading needs.
    """
    if not _may_be_range(text := piece.strip()):
        return piece
    cuts = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == "-"]
    for heading in headings:
        keys = [name_key(name) for name in heading]
        if name_key(text) in keys:
            return piece
        for cut in cuts:
            if set(ends := [name_key(each.strip()) for each in cut]).issubset(keys):
                first, last = map(keys.index, ends)
                if first > last:
                    raise DpdaskError(f"the range {text!r} runs backwards: {cut[1]} comes first")
                return ",".join(Named(name).quoted() for name in heading[first : last + 1])
    if (found := _NUMBERED.fullmatch(text)) and int(found[2]) < int(found[3]):
        return ",".join(f"{found[1]}{each}" for each in range(int(found[2]), int(found[3]) + 1))
    return piece
