"""The tables of one analysis, whose names are checked before anything is spent."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dpdask.analysis.requests import DataRequest
from dpdask.io.data.dataset import Dataset
from dpdask.io.sources import files_of
from dpdask.releases.base import BaseRelease
from dpdask.releases.traits.base import TraitRelease
from dpdask.releases.traits.table_files import (
    check_pattern,
    table_files,
    table_paths,
    with_metadata,
)
from dpdask.support import files
from dpdask.support.declared import declared


@dataclass(frozen=True)
class Tables:
    """What `--table` asks for."""

    pattern: str
    request: DataRequest
    beside: tuple[str, ...] = ()  # the other outputs
    needed: tuple[str, ...] = ()  # files to spare, besides those that the request reads
    folder: str | None = None  # one that need not exist yet, as it is made before they are written

    @classmethod
    def asked(cls, pattern: str, request: DataRequest, *beside: str | None) -> "Tables":
        """As a user asked for them, with the pattern's fields checked."""
        tables = cls(pattern, request, tuple(filter(None, beside)))
        if tables._traits:
            check_pattern(pattern, has_groups=tables._each_group)
        return tables

    def paths(self, dataset: Dataset | None = None) -> list[str]:
        """Of every file. Without the data, those of the groups are not known yet."""
        if not self._traits:
            return [self.pattern]
        traits = dataset.traits.names if dataset and dataset.traits else self._traits
        groups = dataset.strata.names if dataset and dataset.strata and self._each_group else ()
        tables = table_paths(self.pattern, traits, groups).values()
        return [path for table in tables for path in with_metadata(table)]

    def check(self, dataset: Dataset | None = None) -> None:
        """Refuse a file that cannot be written, or that would replace another."""
        self._check(self.paths(dataset))

    def contents(self, release: Any) -> dict[str, bytes]:
        """Each file's, by path."""
        if not isinstance(release, TraitRelease):
            return {self.pattern: release.to_table().encode()}
        contents = table_files(release, self.pattern)
        self._check(list(contents))  # a repeat may name its groups by earlier labels
        return contents

    def _check(self, paths: list[str]) -> None:
        files.check_distinct([*self.beside, *paths])
        if self.folder and not files.exists(self.folder):
            paths = [path for path in paths if os.path.dirname(path) != self.folder]
        files.check_outputs(paths, [*self.needed, *files_read(self.request)])

    @property
    def _traits(self) -> tuple[str, ...]:
        return tuple(each.name for each in getattr(self.request, "declared_traits", ()))

    @property
    def _each_group(self) -> bool:
        return getattr(self.request, "each_group", False)


def write_outputs(release: BaseRelease, output: str | None, tables: Tables | None) -> None:
    """Write a release and its tables. A file that fails does not cost the others."""
    contents = {output: release.to_json().encode()} if output else {}
    try:
        contents |= tables.contents(release) if tables else {}
    finally:
        files.replace_all(contents)


def files_read(request: DataRequest) -> Iterator[str]:
    """The inputs with their companions, the ledger, and whatever an option may name."""
    yield from files_of(request.data)
    for option in declared(type(request)):
        may_be_several = option.help.or_file or option.help.files
        if option.help.file or may_be_several or option.name == "ledger":
            value = getattr(request, option.name)
            values = value if may_be_several and isinstance(value, tuple | list) else [value]
            yield from (os.fspath(each) for each in values if isinstance(each, str | os.PathLike))
