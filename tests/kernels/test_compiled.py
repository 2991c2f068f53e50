"""Our use of numba: the cache of compiled code, and helpers."""

import os
import resource
import signal
from typing import NamedTuple

import numpy as np
import pytest
from numba import TypingError

from dpdask.support import code_cache
from dpdask.support.compiled import compiled_in_place, in_fours, inlined
from dpdask.support.compiling import on_compiling


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives a compiled function as a new process would see it, with an empty cache at first."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def start(factor=3):
        code_cache._folder.cache_clear()
        return compiled_in_place(lambda x: factor * x)

    yield start
    code_cache._folder.cache_clear()


def run(times, *values):
    """The results, and how many of them came from cached code."""
    return [times(value) for value in values], len(times.stats.cache_hits)


def cached_files(tmp_path):
    return sorted((tmp_path / "cache/dpdask").glob("*/*"))


def test_cached_code_is_reused_until_a_constant_in_it_changes(start):
    assert [run(start(factor), 1) for factor in (3, 3, 2)] == [([3], 0), ([3], 1), ([2], 0)]


def test_named_tuples_that_differ_only_in_their_fields_order_get_their_own_code(start):
    def difference(pair):
        return pair.a - pair.b

    for fields, expected in (("ab", 3), ("ba", -3)):
        start()
        pair = NamedTuple("Pair", [(field, int) for field in fields])
        assert compiled_in_place(difference)(pair(5, 2)) == expected


def test_a_damaged_file_is_compiled_again(start, tmp_path):
    run(start(), 1)
    (file,) = cached_files(tmp_path)
    whole = file.read_bytes()
    for damaged in (b"", whole[:-1], whole[:999] + bytes(999) + whole[1998:]):
        file.write_bytes(damaged)
        assert [run(start(), 1), run(start(), 1)] == [([3], 0), ([3], 1)]


def test_a_run_goes_on_when_its_code_cannot_be_written(start, tmp_path):
    times, limits = start(), resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN  # so a write fails as on a full disk
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        found = run(times, 1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (found, cached_files(tmp_path)) == (([3], 0), [])


def test_processes_that_fill_an_empty_cache_at_once_keep_each_signatures_own_code(start, tmp_path):
    first, second = start(), start()
    run(first, 1)
    held = {file: file.read_bytes() for file in cached_files(tmp_path)}
    for file in held:  # the second process sees nothing of the first, whose writes come last
        file.unlink()
    run(second, 0.5)
    for file, content in held.items():
        file.write_bytes(content)
    assert run(start(), 0.5, 1) == ([1.5, 3], 2)


@pytest.mark.parametrize("has_cache", [True, False])
def test_a_listener_hears_of_compiling_but_not_of_loading(start, monkeypatch, has_cache):
    if not has_cache:
        monkeypatch.setenv("NUMBA_CACHE_DIR", os.devnull)
    heard = []
    with on_compiling(heard.append):
        for _ in range(2):
            run(start(), 1)
    assert heard == [has_cache] * (1 if has_cache else 2)


@compiled_in_place
def last_four(row):
    fours = in_fours(row)
    return len(fours), fours[-1]


def test_bytes_are_read_in_fours_only_if_they_are_contiguous():
    row = np.arange(11, dtype=np.uint8)
    assert last_four(row) == (2, row[:8].view(np.uint32)[1])
    with pytest.raises(TypingError):
        last_four(row[::2])


def test_a_helper_divides_as_its_loop_does():
    ratio = inlined(lambda a, b: a / b)
    assert compiled_in_place(lambda a: ratio(a, 0))(1) == np.inf
