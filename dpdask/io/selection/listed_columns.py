"""The columns of a table that `--variants` names. A table's features are public."""

from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError, suggestion
from dpdask.io.data.dataset import Dataset
from dpdask.io.selection.lines import Line, NameList, fingerprint, lines_of


def select_columns(dataset: Dataset, source: NameList) -> Dataset:
    """Exactly the listed features, in the list's order."""
    names = dataset.names(np.arange(dataset.n_features))
    known = {name: feature for feature, name in enumerate(names)}
    chosen: dict[str, int] = {}
    for place, name in _entries(lines_of("variants", source)):
        if name in chosen:
            raise DpdaskError(f"{place}: {name!r} is listed twice")
        if name in known:
            chosen[name] = known[name]
        elif not name.startswith("#"):
            hint = suggestion(name, known)
            raise DpdaskError(f"{place}: {dataset.origin} has no feature {name!r}{hint}")
    if not chosen:
        raise DpdaskError(f"{dataset.origin}: the list names none of its features")
    features = np.array(list(chosen.values()))
    return replace(
        dataset,
        rows=features if dataset.rows is None else dataset.rows[features],
        lists=(*dataset.lists, fingerprint("columns", list(chosen))),
        notes=(*dataset.notes, ("variant list", f"{len(chosen):,} of the {len(names):,} features")),
    )


def _entries(lines: list[Line]) -> list[Line]:
    """A name to a line, or else the column `variant` of a table of findings, each name once."""
    heading = lines[0].text.split("\t")
    if len(heading) == 1 or "variant" not in heading:
        return lines
    at, found = heading.index("variant"), dict[str, Line]()
    for place, text in lines[1:]:
        name = "".join(text.split("\t")[at : at + 1])
        name = name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name
        found.setdefault(name, Line(place, name))
    return list(found.values())
