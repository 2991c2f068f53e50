"""The headings of columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from dpdask.errors import DpdaskError, suggestion

ROW_NAME_HEADINGS = ("", "Unnamed: 0", "...1")  # as R, pandas and readr head them
_PERSON = (
    "sample|subject|subj|patient|participant|person|individual|indiv|ind|donor|specimen|"
    "case|record|study|animal|row|barcode|accession|research"
)
_ID = "[ife]?id|ptid|usubjid|identifier|name|number|no|nr|code|index"
_ID_HEADING = re.compile(rf"(dbgap)?(({_PERSON})s?)?(({_ID})s?)?[12]?|feid|fidiid")


def is_id_heading(name: str) -> bool:
    """Like id, eid, #IID, ID_2, Sample name or PatientID."""
    bare = re.sub(r"[\W_]", "", name.lower())
    return not bare.isdigit() and bool(bare and _ID_HEADING.fullmatch(bare))


def folded(name: str) -> str:
    """In any case, and with a space for a line break."""
    return " ".join(name.split()).casefold()


def find_column(origin: str, header: Sequence[str], name: str) -> int:
    """By its exact name, or else by `folded`."""
    return find_columns(origin, header, [name])[0]


def find_columns(origin: str, header: Sequence[str], names: Iterable[str]) -> list[int]:
    """The same for each of many names."""
    by_name, found = defaultdict(list), []
    for column, known in enumerate(header):
        by_name[folded(known)].append(column)
    for name in map(str.strip, names):
        alike = by_name[folded(name)]
        exact = [column for column in alike if header[column] == name]
        if len(exact) > 1:
            raise DpdaskError(f"{origin}: {len(exact)} columns are named {name!r}")
        if len(exact or alike) != 1:
            raise DpdaskError(f"{origin}: no column {name!r}{suggestion(name, header)}")
        found += exact or alike
    return found
