"""The kinds of analysis. Commands, plans, dry runs, ledgers and reports all read this table."""

from typing import Any

from dpdask.analysis.kinds.associate import Associate
from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.kinds.discover import Discover
from dpdask.analysis.kinds.locate import Locate
from dpdask.analysis.kinds.lookup import LookUp
from dpdask.analysis.kinds.relevance import RelevanceTest
from dpdask.errors import check_choice
from dpdask.releases.base import BaseRelease
from dpdask.releases.reading import parse_release

AnyKind = Kind[Any, Any, Any]

KINDS: list[AnyKind] = [Associate(), LookUp(), Discover(), RelevanceTest(), Locate()]


def kind_of_method(method: object) -> AnyKind:
    """The kind that a plan's or a release's `method` names."""
    kinds = _by_method()
    check_choice("method", method, tuple(kinds))
    return kinds[str(method)]


def kind_taking(request: object) -> AnyKind | None:
    """The kind whose request is of this type, if there is one."""
    return next((kind for kind in KINDS if kind.request is request), None)


def read_release(text: str, origin: str) -> BaseRelease:
    """The release in a JSON text, whatever its kind. Errors name `origin`."""
    return parse_release(text, origin, {name: kind.result for name, kind in _by_method().items()})


def _by_method() -> dict[str, AnyKind]:
    return {method: kind for kind in KINDS for method in kind.methods}
