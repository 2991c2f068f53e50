"""A plan file, read and checked whole before anything runs."""

import contextlib
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING, dataclass, replace
from typing import Any

from dpdask.analysis.charging import ChargedAnalysis
from dpdask.analysis.kinds.table import kind_of_method
from dpdask.analysis.run import Analysis
from dpdask.analysis.tables import Tables, files_read
from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, suggestion
from dpdask.privacy.ledger import Amount, LedgerFile
from dpdask.privacy.repeats import PlanContext
from dpdask.privacy.totals import plan_total
from dpdask.support import files
from dpdask.support.declared import Declared, declared
from dpdask.support.text import read_lines

FORMAT_VERSION = 1
_NAME = re.compile(r"\w([\w.+=@ -]{0,98}[\w+=@-])?")
_CHROMOSOME = re.compile(r"(chr)?([0-9]*|0?[XYZW]|XY|MT?)", re.I)  # even if a file is named so
_METHOD = "gap"  # of an analysis that names none
_CLUSTER_KEYS = [each.name for each in declared(ComputeOptions) if not each.help.python_only]
_PLAN_KEYS = [
    "format_version",
    "ledger",
    "output",
    "budget",
    "analysis",
    "data_version",
    *_CLUSTER_KEYS,
]


@dataclass(frozen=True)
class Plan:
    ledger: LedgerFile
    output: str
    budget: Amount | None
    analyses: dict[str, ChargedAnalysis]
    cluster: ComputeOptions

    def only(self, names: Collection[str]) -> "Plan":
        """With no names, all of it."""
        for name in sorted(set(names) - self.analyses.keys()):
            raise DpdaskError(f"the plan has no analysis {name!r}{suggestion(name, self.analyses)}")
        kept = {name: each for name, each in self.analyses.items() if name in names or not names}
        return replace(self, analyses=kept)

    def release_file(self, name: str) -> str:
        return f"{self.output}/{name}.json"


def read_plan(path: files.PathLike, data_version: str | None = None) -> Plan:
    """`data_version` replaces the plan's own, but not one that an analysis gives."""
    text = "\n".join(read_lines(path))
    with _within(str(path)):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise DpdaskError(f"is not valid TOML: {error}") from None
        document |= {"data_version": data_version} if data_version else {}
        return _PlanReader(files.as_url(path)).plan(document)


class _PlanReader:
    def __init__(self, url: str) -> None:
        self._folder = os.path.dirname(url)
        self._cluster: dict[str, Any] = {}
        self._read = {url}

    def plan(self, document: dict[str, Any]) -> Plan:
        document = _table(document, _PLAN_KEYS, required=("ledger", "output", "analysis"))
        if (version := document.get("format_version", 1)) != FORMAT_VERSION:
            raise DpdaskError(f"plan format {version!r} needs a newer dpdask")
        self._take_cluster(document)
        self._ledger = self._path(document["ledger"], "ledger")
        budget = None
        if "budget" in document:
            with _within("[budget]"):
                table = _table(document["budget"], ("rho", "epsilon", "delta"), required=["delta"])
                typed = table.get("rho"), table.get("epsilon"), table["delta"]
                budget = plan_total(LedgerFile(self._ledger), *typed)
        if not isinstance(document["analysis"], list) or not document["analysis"]:
            raise DpdaskError("each analysis must be a table headed [[analysis]]")

        analyses: dict[str, ChargedAnalysis] = {}
        for number, table in enumerate(document["analysis"], 1):
            named = isinstance(table, dict) and "name" in table
            with _within(f"analysis {number}" + (f" ({table['name']!r})" if named else "")):
                analysis = self._analysis(table, document.get("data_version"))
                # Some file systems take these for one name.
                if analysis.name.casefold() in map(str.casefold, analyses):
                    raise DpdaskError("the name repeats an earlier one")
                analyses[analysis.name] = analysis
        output, cluster = self._path(document["output"], "output"), ComputeOptions(**self._cluster)
        plan = Plan(LedgerFile(self._ledger), output, budget, _acquainted(analyses), cluster)
        _check_outputs(plan, needed := (plan.ledger.path, *self._read))
        return _with_tables_apart(plan, needed)

    def _analysis(self, table: Any, data_version: object) -> ChargedAnalysis:
        kind = kind_of_method(table.get("method", _METHOD) if isinstance(table, dict) else _METHOD)
        known = {
            each.name: each
            for each in declared(kind.request)
            if not each.help.python_only and each.name != "ledger"
        }
        keys = [*known, "name", "input", "method", *["table"] * hasattr(kind.result, "to_table")]
        needed = [name for name, each in known.items() if each.default is MISSING]
        options = _table(table, keys, required=("name", "input", *needed))
        self._take_cluster(options)
        name = options["name"]
        name = unicodedata.normalize("NFC", name) if isinstance(name, str) else ""
        if not _NAME.fullmatch(name) or len(name.encode()) > 200:
            raise DpdaskError(
                "a name becomes a file in the output folder, so it may hold only letters, digits, "
                "spaces and . _ + = @ -, up to 100 of them, and must start with a letter or digit"
            )
        listed = options["input"] if isinstance(options["input"], list) else [options["input"]]
        paths = tuple(self._path(each, "input") for each in listed)
        data = paths[0] if len(paths) == 1 else paths
        given = {
            key: self._placed(known[key], value)
            for key, value in options.items()
            if key in known and key not in _CLUSTER_KEYS
        }
        given.setdefault("data_version", data_version)
        # From the plan's folder, so that the folder can move.
        local = (os.path.relpath(p, self._folder) if files.is_local(p) else p for p in paths)
        request = kind.request(data, ledger=self._ledger, **given)
        self._read.update(map(files.as_url, files_read(request)))
        pattern = self._path(options["table"], "table") if "table" in options else None
        tables = Tables.asked(pattern, request) if pattern else None
        return ChargedAnalysis(Analysis(kind, request, tables), name, ", ".join(local))

    def _placed(self, option: Declared, value: Any) -> Any:
        """The value, with any file that it names found from the plan's folder."""
        if option.help.file and isinstance(value, str):
            return files.require_file(self._path(value, option.name))
        if option.help.files and isinstance(value, str):
            is_one = files.exists(self._path(value, option.name))
            value = [value] if is_one else [each.strip() for each in value.split(",")]
        if option.help.files and isinstance(value, list):
            return [files.require_file(self._path(each, option.name)) for each in value]
        if option.help.or_file and isinstance(value, list):
            return [self._placed(option, each) for each in value]
        if option.help.or_file and isinstance(value, str) and not _CHROMOSOME.fullmatch(value):
            return path if files.exists(path := self._path(value, option.name)) else value
        return value

    def _take_cluster(self, table: dict[str, Any]) -> None:
        for key in table.keys() & _CLUSTER_KEYS:
            is_path = key == "work_dir" or (key == "scheduler" and ":" not in str(table[key]))
            value = self._path(table[key], key) if is_path else table[key]
            if self._cluster.setdefault(key, value) != value:
                raise DpdaskError(f"{key} has two values, but a plan runs on one cluster")

    def _path(self, path: object, key: str) -> str:
        if not isinstance(path, str) or not path or "\0" in path:
            raise DpdaskError(f"{key} must be a path, not {path!r}")
        joined = path if "://" in path else os.path.join(self._folder, os.path.expanduser(path))
        return files.as_url(joined)


def _acquainted(analyses: Mapping[str, ChargedAnalysis]) -> dict[str, ChargedAnalysis]:
    """Each learns of the others, so that two inputs never repeat each other by equal values."""

    def context(own: ChargedAnalysis) -> PlanContext:
        others = [each for each in analyses.values() if each.source != own.source]
        rivalled = any(each.options_key == own.options_key for each in others)
        names = [each.name for each in analyses.values() if each.source == own.source]
        return PlanContext({each.source or "" for each in others}, names if rivalled else None)

    return {name: replace(each, context=context(each)) for name, each in analyses.items()}


def _check_outputs(plan: Plan, needed: Collection[str]) -> None:
    if files.exists(plan.output) and not files.is_folder(plan.output):
        raise DpdaskError(f"output {plan.output} is a file, not a folder")
    for name in plan.analyses:
        if plan.release_file(name) in needed:
            raise DpdaskError(f"the release {name!r} would overwrite the ledger or an input")


def _with_tables_apart(plan: Plan, needed: tuple[str, ...]) -> Plan:
    """Each analysis's tables learn of the others' files, so that they spare them under `--only`."""
    tables = {name: t for name, each in plan.analyses.items() if (t := each.analysis.tables)}
    paths = {name: each.paths() for name, each in tables.items()}
    analyses, releases = dict(plan.analyses), list(map(plan.release_file, plan.analyses))
    for name, own in tables.items():
        beside = (*releases, *(path for other in paths if other != name for path in paths[other]))
        files.check_distinct([*beside, *paths[name]])
        apart = replace(own, beside=beside, needed=needed, folder=plan.output)
        analysis = replace(analyses[name].analysis, tables=apart)
        analyses[name] = replace(analyses[name], analysis=analysis)
    return replace(plan, analyses=analyses)


def _table(table: Any, keys: Collection[str], required: Collection[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise DpdaskError(f"must be a table, not {table!r}")
    tidy: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.replace("-", "_")) not in keys:
            raise DpdaskError(f"unknown key {key!r}{suggestion(name, keys)}")
        if name in tidy:
            raise DpdaskError(f"the key {name!r} is given twice")
        tidy[name] = value
    for key in required:
        if key not in tidy:
            raise DpdaskError(f"the key {key!r} is missing")
    return tidy


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except DpdaskError as error:
        raise DpdaskError(f"{place}: {error}") from None
