"""A plan file, read and checked whole before anything runs."""

import contextlib
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from dpdask import files
from dpdask.analysis import Analysis, option_names
from dpdask.errors import DpdaskError, suggestion
from dpdask.inference.options import LocateOptions, Question, RelevanceOptions
from dpdask.io.inputs import kind_of
from dpdask.io.options import InputOptions
from dpdask.kernels.choice import StatisticOptions
from dpdask.privacy.ledger import Amount, Ledger
from dpdask.scan.job import ComputeOptions
from dpdask.text import read_lines

FORMAT_VERSION = 1
_NAME = re.compile(r"\w([\w.+=@ -]{0,98}[\w+=@-])?")
_CLUSTER_KEYS = [name for name in option_names(ComputeOptions) if name != "client"]
_PLAN_KEYS = ["format_version", "ledger", "output", "budget", "analysis", *_CLUSTER_KEYS]


@dataclass(frozen=True)
class Plan:
    ledger: Ledger
    output: str
    budget: Amount | None
    analyses: dict[str, Analysis]
    cluster: dict[str, Any]

    def release_file(self, name: str) -> str:
        return f"{self.output}/{name}.json"


def read_plan(path: files.PathLike) -> Plan:
    text = "\n".join(read_lines(path))
    with _within(str(path)):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise DpdaskError(f"is not valid TOML: {error}") from None
        return _PlanReader(os.path.dirname(files.as_url(path))).plan(document)


class _PlanReader:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._cluster: dict[str, Any] = {}

    def plan(self, document: dict[str, Any]) -> Plan:
        document = _table(document, _PLAN_KEYS, required=("ledger", "output", "analysis"))
        if (version := document.get("format_version", 1)) != FORMAT_VERSION:
            raise DpdaskError(f"plan format {version!r} needs a newer dpdask")
        self._take_cluster(document)
        budget = None
        if "budget" in document:
            with _within("[budget]"):
                table = _table(document["budget"], ("rho", "delta"), required=("rho", "delta"))
                budget = Amount.total(table["rho"], table["delta"])
        if not isinstance(document["analysis"], list) or not document["analysis"]:
            raise DpdaskError("each analysis must be a table headed [[analysis]]")

        analyses: dict[str, Analysis] = {}
        for number, table in enumerate(document["analysis"], 1):
            named = isinstance(table, dict) and "name" in table
            with _within(f"analysis {number}" + (f" ({table['name']!r})" if named else "")):
                name, analysis = self._analysis(table)
                # Some file systems take these for one name.
                if name.casefold() in map(str.casefold, analyses):
                    raise DpdaskError("the name repeats an earlier one")
                analyses[name] = analysis
        ledger, output = Ledger(self._path(document, "ledger")), self._path(document, "output")
        plan = Plan(ledger, output, budget, analyses, self._cluster)
        ComputeOptions(**plan.cluster)
        _check_outputs(plan)
        return plan

    def _analysis(self, table: Any) -> tuple[str, Analysis]:
        locating = isinstance(table, dict) and table.get("method") == "locate"
        kind: type[Question] = LocateOptions if locating else RelevanceOptions
        groups = (kind, InputOptions, StatisticOptions)
        keys = [name for group in groups for name in option_names(group)]
        keys += ["name", "input", "method", "exhaustive", "seed", *_CLUSTER_KEYS]
        options = _table(table, keys, required=("name", "input", "threshold", "rho"))
        self._take_cluster(options)
        name = options["name"]
        name = unicodedata.normalize("NFC", name) if isinstance(name, str) else ""
        if not _NAME.fullmatch(name) or len(name.encode()) > 200:
            raise DpdaskError(
                "a name becomes a file in the output folder, so it may hold only letters, digits, "
                "spaces and . _ + = @ -, up to 100 of them, and must start with a letter or digit"
            )
        if "seed" in options:
            raise DpdaskError("a seeded run is not private, so it is refused under a ledger")
        for key in ("samples", "variants"):
            if isinstance(options.get(key), str):
                options[key] = files.require_file(self._path(options, key))
        kind_of(data := self._path(options, "input"))
        return name, Analysis.take(data, kind, options)

    def _take_cluster(self, table: dict[str, Any]) -> None:
        for key in table.keys() & _CLUSTER_KEYS:
            is_path = key == "work_dir" or (key == "scheduler" and ":" not in str(table[key]))
            value = self._path(table, key) if is_path else table[key]
            if self._cluster.setdefault(key, value) != value:
                raise DpdaskError(f"{key} has two values, but a plan runs on one cluster")

    def _path(self, table: dict[str, Any], key: str) -> str:
        if not isinstance(path := table[key], str) or not path or "\0" in path:
            raise DpdaskError(f"{key} must be a path, not {path!r}")
        joined = path if "://" in path else os.path.join(self._folder, os.path.expanduser(path))
        return files.as_url(joined)


def _check_outputs(plan: Plan) -> None:
    if files.exists(plan.output) and not files.is_folder(plan.output):
        raise DpdaskError(f"output {plan.output} is a file, not a folder")
    needed = {os.fspath(plan.ledger.path), *(a.subject.data for a in plan.analyses.values())}
    for name in plan.analyses:
        if plan.release_file(name) in needed:
            raise DpdaskError(f"the release {name!r} would overwrite the ledger or an input")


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
