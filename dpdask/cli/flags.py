"""A command's flags, made from the declarations of its request."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import MISSING
from typing import Annotated, Any, get_args

import typer

from dpdask.support.declared import Declared, Options, declared, flag_of

Command = Callable[..., None]


def flag(metavar: str | None, text: str, *names: str, heading: str | None = None) -> Any:
    return typer.Option(
        *names, metavar=metavar, help=text, rich_help_panel=heading, show_default=False
    )


Json = Annotated[bool, flag(None, "Print one JSON object.", "--json")]
Output = Annotated[str | None, flag("FILE", "Also write the JSON to this file.")]


def flags_of(kind: type[Options], *, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each option. Those that the user set come as its `**keywords`."""
    shown = (each for each in declared(kind) if not each.help.python_only)
    flags = [_parameter(each) for each in shown if each.name not in without]
    names = {each.name for each in flags}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_given(**values: Any) -> None:
            command(**{k: v for k, v in values.items() if v is not None or k not in names})

        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        own = [each for each in own if each.name not in without]
        parameters = sorted([*flags, *own], key=lambda each: each.kind)
        with_given.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_given.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_given

    return decorate


def _parameter(option: Declared) -> inspect.Parameter:
    described, accepted = option.help, get_args(option.type) or (option.type,)
    names = described.flags or (flag_of(option.name),)
    parsed: Any = next((kind for kind in (str, bool, int, float) if kind in accepted), str)
    if described.repeats:
        parsed = list[str]
    elif described.values > 1:
        parsed = tuple[(str,) * described.values]  # type: ignore[misc]
    elif parsed is bool and option.default is None:
        names = (f"{names[0]}/--no-{names[0][2:]}",)
    declaration = flag(described.metavar, option.sentence, *names, heading=option.heading)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if option.default is MISSING else None,
        annotation=Annotated[parsed | None, declaration],
    )
