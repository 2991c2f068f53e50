"""The files of `--table`: one for each trait and group that its name asks for."""

import gzip
import itertools
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.releases.traits.base import TraitRelease
from dpdask.releases.traits.metadata import metadata_text
from dpdask.releases.traits.records import EVERYONE, TraitFinding
from dpdask.releases.traits.table import table_text
from dpdask.support import files

_METADATA = "-meta.yaml"  # follows the name of its table
_TRAIT, _GROUP = "{trait}", "{group}"
_UNSAFE = re.compile(r"[^\w.+=@-]+|^\.+|\.+\Z")


class Part(NamedTuple):
    """Whose rows a file holds. None is every trait's, or every group's."""

    trait: str | None
    group: str | None  # empty for the rows of all the people


def write_tables(release: TraitRelease, path: files.PathLike, *, force: bool = False) -> list[str]:
    """Write the files of `--table`, each with its metadata.

    Parameters
    ----------
    release
        The result of `associate` or `lookup`.
    path
        The table's name. `{trait}` and `{group}` in it give a table for each.
    force
        Replace a table that holds something else. A release does not know its inputs.

    Returns
    -------
    list of str
        The paths of the files.

    Examples
    --------
    >>> import os, numpy, pandas, dpdask
    >>> table = pandas.DataFrame(numpy.eye(30)[:, :3], columns=["gene", "LDL", "HDL"])
    >>> release = dpdask.lookup(table, variants=["gene"], trait="LDL,HDL", rho=1)
    >>> len(dpdask.write_tables(release, "ours.{trait}.tsv")), os.path.exists("ours.LDL.tsv")
    (4, True)
    """
    if not isinstance(release, TraitRelease):
        raise DpdaskError("write_tables takes a release of associate or lookup")
    check_pattern(pattern := os.fspath(path), has_groups=bool(release.traits[0].groups))
    contents = table_files(release, pattern)
    files.check_distinct(contents)
    files.check_outputs(contents, ())
    for name, data in contents.items():
        if not (force or name.endswith(_METADATA)) and files.holds_other(name, data):
            raise DpdaskError(f"{name}: exists already; to replace it, give force=True")
    files.replace_all(contents)
    return list(contents)


def table_paths(pattern: str, traits: Sequence[str], groups: Sequence[str]) -> dict[Part, str]:
    """The path of each table. `groups` are those that have rows of their own."""
    parts = itertools.product(
        traits if _TRAIT in pattern else [None], ["", *groups] if _GROUP in pattern else [None]
    )
    paths = {part: _filled(pattern, part) for part in itertools.starmap(Part, parts)}
    owners: dict[str, Part] = {}
    for part, path in paths.items():
        if (first := owners.setdefault(files.folded(path), part)) != part:
            raise DpdaskError(
                f"{path}: would be the table both of {_whose(first)} and of {_whose(part)}, as a "
                "file's name keeps neither case nor most punctuation; rename one of them"
            )
    return paths


def check_pattern(pattern: str, *, has_groups: bool) -> None:
    """Refuse a field that cannot be filled, and warn of a misspelt one."""
    if _GROUP in pattern and not has_groups:
        raise DpdaskError(f"{pattern}: {_GROUP} needs a look-up with --each-group")
    for field in sorted({*re.findall(r"{\w*}", pattern)} - {_TRAIT, _GROUP}):
        hint = suggestion(field.lower(), (_TRAIT, _GROUP))
        warn(f"{pattern}: {field} stays in the name as it is{hint}")


def with_metadata(path: str) -> list[str]:
    """A table's path, and that of the metadata beside it, which a stream cannot have."""
    return [path] if files.is_stream(path) else [path, path + _METADATA]


def table_files(release: TraitRelease, pattern: str) -> dict[str, bytes]:
    """The contents of each table and of its metadata, by path."""
    groups = [each.group for each in release.traits[0].groups or ()]
    paths = table_paths(pattern, [trait.name for trait in release.traits], groups)
    rows: dict[Part, list[TraitFinding]] = defaultdict(list)
    for finding in release.findings:
        trait, group = finding.trait, getattr(finding, "group", None) or ""
        part = Part(trait if _TRAIT in pattern else None, group if _GROUP in pattern else None)
        rows[part].append(finding)
    _warn_of_repeats({path: rows[part] for part, path in paths.items()})
    shared = release.traits, release.privacy.private, release.autosomes
    contents, split_by = {}, [name for name in Part._fields if f"{{{name}}}" in pattern]
    for part, path in paths.items():
        table = table_text(rows[part], *shared, joined=split_by, like=release.findings[0]).encode()
        contents[path] = gzip.compress(table, mtime=0) if path.endswith(".gz") else table
        for beside in with_metadata(path)[1:]:
            text = metadata_text(release, *part, os.path.basename(path), contents[path])
            contents[beside] = text.encode()
    return contents


def _filled(pattern: str, part: Part) -> str:
    """In one pass, and with no name that could lead into another folder."""
    names = {_TRAIT: part.trait or "", _GROUP: part.group or EVERYONE}
    safe = {key: _UNSAFE.sub("_", unicodedata.normalize("NFC", n)) for key, n in names.items()}
    return re.sub("|".join(safe), lambda field: safe[field[0]], pattern)


def _whose(part: Part) -> str:
    group = f"the group {part.group!r}" if part.group else EVERYONE * (part.group is not None)
    return " in ".join(filter(None, [part.trait and repr(part.trait), group]))


def _warn_of_repeats(tables: dict[str, list[TraitFinding]]) -> None:
    for path, findings in tables.items():
        counts = Counter((f.variant, f.chrom, f.pos, f.effect_allele) for f in findings)
        if repeated := [variant for (variant, *_), count in counts.items() if count > 1]:
            mixed = [_TRAIT] * (len({f.trait for f in findings}) > 1)
            mixed += [_GROUP] * (len({getattr(f, "group", None) for f in findings}) > 1)
            cure = f"; put {' and '.join(mixed)} in its name" if mixed else ""
            warn(
                f"{path}: has several rows for {repeated[0]}, where GWAS-SSF and meta-analysis "
                f"programs expect one{cure}"
            )
            return
