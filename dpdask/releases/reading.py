"""Releases from their JSON, checked field by field."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin

from dpdask.errors import DpdaskError
from dpdask.releases.base import FORMAT_VERSION, BaseRelease, frozen


def parse_release(text: str, origin: str, types: Mapping[str, type[BaseRelease]]) -> BaseRelease:
    """The release in a JSON text, as the type that `types` gives for its method."""
    try:
        document = frozen(json.loads(text))
        if (version := document["format_version"]) != FORMAT_VERSION:
            raise DpdaskError(f"{origin}: release format {version!r} needs a newer dpdask")
        if (method := document["method"]) not in types:
            raise DpdaskError(
                f"{origin}: its method {method!r} is unknown; it may need a newer dpdask"
            )
        release = _typed(types[method], document, "content")
    except DpdaskError:
        raise
    except json.JSONDecodeError as error:
        raise DpdaskError(f"{origin}, line {error.lineno}: is not JSON ({error.msg})") from None
    except KeyError as name:
        raise DpdaskError(f"{origin}: is not a release: it has no field {name}") from None
    except (TypeError, ValueError) as error:
        raise DpdaskError(f"{origin}: is not a release ({error})") from None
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
        wanted = (f for f in fields(kind) if f.init and (f.default is not None or f.name in value))
        return kind(**{f.name: _typed(f.type, value[f.name], f.name) for f in wanted})
    return value
