"""Releases from their JSON, checked field by field."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin

from dpdask.errors import DpdaskError
from dpdask.releases.base import FORMAT_VERSION, frozen
from dpdask.releases.discovery import Discovery
from dpdask.releases.relevance import Location, Release
from dpdask.support.declared import PathLike
from dpdask.support.text import read_lines

AnyRelease = Release | Location | Discovery

_KINDS: dict[str, type[AnyRelease]] = {"locate": Location, "discover": Discovery}


def load_release(path: PathLike) -> AnyRelease:
    """Read a release that was saved as JSON. It spends nothing.

    Parameters
    ----------
    path
        A path or a URL.

    Returns
    -------
    Discovery, Release or Location

    Examples
    --------
    >>> import pathlib, numpy, dpdask
    >>> release = dpdask.relevance_test(numpy.eye(30), threshold=0.5, rho=1)
    >>> _ = pathlib.Path("saved.json").write_text(release.to_json())
    >>> dpdask.load_release("saved.json") == release
    True
    """
    return read_release("\n".join(read_lines(path)), str(path))


def read_release(text: str, label: str) -> AnyRelease:
    try:
        document = frozen(json.loads(text))
        if (version := document["format_version"]) != FORMAT_VERSION:
            raise DpdaskError(f"{label}: release format {version!r} needs a newer dpdask")
        release = _typed(_KINDS.get(document["method"], Release), document, "content")
    except DpdaskError:
        raise
    except json.JSONDecodeError as error:
        raise DpdaskError(f"{label}, line {error.lineno}: is not JSON ({error.msg})") from None
    except KeyError as name:
        raise DpdaskError(f"{label}: is not a release: it has no field {name}") from None
    except (TypeError, ValueError) as error:
        raise DpdaskError(f"{label}: is not a release ({error})") from None
    object.__setattr__(release, "_text", text)
    return release


def _typed(kind: Any, value: Any, name: str) -> Any:
    """A JSON value as the type that its field declares."""
    if get_origin(kind) is UnionType:  # with None, always
        return None if value is None else _typed(get_args(kind)[0], value, name)
    plain = {float: (int, float), int: int, str: str, bool: bool, tuple: tuple, Mapping: dict}
    accepted: Any = dict if is_dataclass(kind) else plain.get(get_origin(kind) or kind, object)
    if not isinstance(value, accepted):
        raise TypeError(f"its {name} is {value!r}")
    if get_origin(kind) is tuple:
        return tuple(_typed(get_args(kind)[0], inner, name) for inner in value)
    if isinstance(kind, type) and is_dataclass(kind):
        wanted = (each for each in fields(kind) if each.init)
        return kind(**{f.name: _typed(f.type, value[f.name], f.name) for f in wanted})
    return value
