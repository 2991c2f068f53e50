"""Flags, keywords and help all come from one declaration of each option."""

import doctest
import inspect
import pydoc
import re

import pytest

import dpdask
from tests.released import pin
from tests.test_manual import PAGES

COMMANDS = {
    "associate": dpdask.associate,
    "discover": dpdask.discover,
    "test": dpdask.relevance_test,
    "locate": dpdask.locate,
    "inspect": dpdask.inspect,
    "convert": dpdask.convert,
    "run": dpdask.run_plan,
    "simulate": dpdask.simulate,
}
# What a result's own methods, or another function, do in Python.
PRINTING = {"json", "output", "table", "dry_run"}
SPELLINGS = {"regularizer", "no_header", "no_row_names", "only"}
PUBLIC = {name: getattr(dpdask, name) for name in dpdask.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_flag_is_a_keyword_that_help_shows(command):
    parameters = inspect.signature(COMMANDS[command]).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    flags = {flag[2:].replace("-", "_") for flag in pin.flags()[command]}
    assert flags - PRINTING - SPELLINGS <= parameters.keys()
    shown = pydoc.plain(pydoc.render_doc(COMMANDS[command]))
    for name in parameters:
        assert re.search(rf"^ +{name}\n +\S", shown, re.MULTILINE), name


@pytest.mark.parametrize("name", [*FUNCTIONS, "Ledger"])
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_manuals_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(compile(code, page.name, "exec"), names)
    assert names["dpdask"] is dpdask
