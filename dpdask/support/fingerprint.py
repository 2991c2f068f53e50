"""What a compiled function is made from: its instructions, and the helpers and constants it names.

Docstrings, comments, line numbers and the Python around it are no part of that.
"""

import dis
import enum
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba


def fingerprint(*parts: Any) -> str:
    """A hash that changes whenever the machine code from these functions and settings might."""
    return hashlib.sha256(repr(_described(parts, set())).encode()).hexdigest()


def _described(value: Any, seen: set[FunctionType]) -> Any:
    value = getattr(value, "py_func", value)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(each, seen) for each in value]
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, numba.types.Type):
        return value, getattr(value, "sig", None)  # a C function has a signature
    if callable(value) and (whole := _extension(getattr(value, "__module__", None) or "")):
        return value.__qualname__, whole
    if isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        if value in seen:
            return value.__module__, value.__qualname__
        seen.add(value)
        return _instructions(value.__code__), _described(tuple(_named_by(value)), seen)
    if isinstance(value, type):
        members = list(value) if issubclass(value, enum.Enum) else []
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        return value, fields, members
    return pickle.dumps(value)  # data by its value, and a library's function by its name


def _named_by(function: FunctionType) -> Iterator[Any]:
    """The values that numba freezes into a function's code."""
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    value = None
    for operation, name in _instructions(function.__code__):
        if operation == "LOAD_GLOBAL":
            yield (value := function.__globals__.get(name))
        elif operation in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            yield (value := getattr(value, name, None))
        elif operation != "EXTENDED_ARG":
            value = None


@cache
def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    """With those of the functions inside it."""
    found = [("arguments", code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])]
    for each in dis.get_instructions(code):
        # Python 3.11 gives no `argval` for the names of a call's keywords.
        value = code.co_consts[each.arg or 0] if each.opcode in dis.hasconst else each.argval
        found += _instructions(value) if isinstance(value, CodeType) else [(each.opname, value)]
    return found


@cache
def _extension(name: str) -> str:
    """A hash of a whole module of ours that extends numba, and so acts without being named."""
    if not name.startswith("dpdask."):
        return ""
    module = sys.modules[name]
    if "numba.extending" not in (source := inspect.getsource(module)):
        return ""
    code = compile(source, name, "exec", optimize=2)  # which drops docstrings
    constants = [value for key, value in vars(module).items() if key.isupper()]
    return hashlib.sha256(repr((_instructions(code), constants)).encode()).hexdigest()
