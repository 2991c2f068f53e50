"""Which edits to the source call for compiling again."""

import importlib.util
import sys

import pytest

from dpdask.support import fingerprint

SOURCES = {
    "extension": '''
"""Text."""
from numba.extending import intrinsic
@intrinsic
def native(_, x):
    """Text."""
def unnamed():
    return "lowered"
''',
    "helpers": '''
import enum, typing, numpy as np
from dpdask.support.compiled import compiled, inlined
FACTOR, UNUSED, SHIFT = 3, 4, 5
TABLE = np.arange(2000)
Narrow = np.int32
class Fault(enum.IntEnum):
    SHORT = 6
class Pair(typing.NamedTuple):
    first: int
    second: int
@inlined
def helper(x, step=7):
    """Text."""
    return Narrow(FACTOR * x + step) + TABLE[x] + Fault.SHORT + Pair(first=x, second=0).first
@compiled
def callee(x):
    return callee(x - 1) if x else 8.0
def python():
    return UNUSED
''',
    "user": """
import numpy as np
from dpdask.made_up_extension import native
from dpdask.made_up_helpers import callee, helper
import dpdask.made_up_helpers as module
def loop(x):
    x += sum([9 for _ in range(x)])
    return helper(x) + callee(x) + module.SHIFT + np.floor(native(x))
""",
}


@pytest.fixture
def after(tmp_path, monkeypatch):
    """The fingerprint of `loop` after an edit."""

    def after(old, new):
        assert any(old in source for source in SOURCES.values())
        fingerprint._extension.cache_clear()
        for name, source in SOURCES.items():
            (file := tmp_path / f"{name}{len(old + new)}.py").write_text(source.replace(old, new))
            spec = importlib.util.spec_from_file_location(f"dpdask.made_up_{name}", file)
            monkeypatch.setitem(sys.modules, spec.name, importlib.util.module_from_spec(spec))
            spec.loader.exec_module(sys.modules[spec.name])
        return fingerprint.fingerprint(sys.modules[spec.name].loop)

    return after


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"""Text."""\n', '"""Other words,\nin two lines."""\n'),
        ("def loop(x):\n", 'def loop(x: int) -> float:\n    """New."""\n'),
        ("\ndef ", "\n# a comment\ndef "),
        ("3, 4, 5", "3, 0, 5"),
        ("return UNUSED", "return -UNUSED"),
    ],
)
def test_words_and_other_python_change_nothing(after, old, new):
    assert after(old, new) == after("", "")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("helper(x) +", "helper(x) -"),
        ("FACTOR * x", "FACTOR + x"),
        ("3, 4, 5", "3.0, 4, 5"),
        ("3, 4, 5", "3, 4, 0"),
        ("arange(2000)", "arange(2000); TABLE[999] = 0"),
        ("int32", "int16"),
        ("SHORT = 6", "SHORT = 0"),
        ("first: int\n    second", "second: int\n    first"),
        ("first=x, second=0", "second=x, first=0"),
        ("step=7", "step=0"),
        ("8.0", "8"),
        ("[9 for", "[0 for"),
        ("floor", "ceil"),
        ("lowered", "otherwise"),
    ],
)
def test_whatever_reaches_the_machine_code_changes_it(after, old, new):
    assert after(old, new) != after("", "")
