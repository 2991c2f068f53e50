"""Options, declared once: a dataclass field gives the type and the default, and `Help` a sentence.

The command's flags, a plan's keys and the Python keywords are all read from these declarations.
"""

import functools
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, NamedTuple, ParamSpec, TypeVar, get_args

from dpdask.errors import DpdaskError

SomeOptions = TypeVar("SomeOptions", bound="Options")
Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Help:
    text: str
    metavar: str | None = None
    flags: tuple[str, ...] = ()  # only if they are not the name with dashes
    repeats: bool = False  # the flag may be given several times
    values: int = 1  # how many words follow the flag
    file: bool = False  # text names a file to read, which a plan gives relative to itself
    or_file: bool = False  # the same, if there is such a file
    files: bool = False  # the same for several, in a list or with commas between
    python_only: bool = False


class Declared(NamedTuple):
    name: str
    type: Any
    default: Any  # MISSING if the option is required
    help: Help
    heading: str | None

    @property
    def sentence(self) -> str:
        silent = self.default in (MISSING, None, ()) or self.default is False
        default = f"{self.default:g}" if isinstance(self.default, float) else self.default
        return self.help.text if silent else f"{self.help.text} Default: {default}."


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options. Groups join by inheritance, so each `__post_init__` calls `super()`."""

    heading: ClassVar[str | None] = None  # of the group's own options in `--help`

    def __post_init__(self) -> None:
        """Check the values, and put them in one form. Doing so twice must change nothing."""

    def only(self, kind: type[SomeOptions]) -> SomeOptions:
        """One of the groups that this was joined from."""
        return kind(**{each.name: getattr(self, each.name) for each in fields(kind)})

    def changed(self) -> list[str]:
        """The names of the options that have a default, and are not at it."""
        optional = (each for each in fields(self) if each.default is not MISSING)
        return [each.name for each in optional if getattr(self, each.name) != each.default]

    def refuse(self, origin: str, names: Iterable[str], reason: str) -> None:
        """Refuse any of these options that was given: one that does nothing is likely a mistake."""
        for name in sorted(set(names).intersection(self.changed())):
            raise DpdaskError(f"{origin}: {flag_of(name)} {reason}")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def declared(kind: type[Options]) -> list[Declared]:
    found = []
    for each in fields(kind):
        owner = next(base for base in kind.__mro__ if each.name in inspect.get_annotations(base))
        accepted, described = get_args(each.type)
        heading = vars(owner).get("heading")
        found.append(Declared(each.name, accepted, each.default, described, heading))
    return found


def own_names(kind: type[Options]) -> list[str]:
    """The options that a group declares itself, without those that it inherits."""
    return [each.name for each in fields(kind) if each.name in inspect.get_annotations(kind)]


def taking(
    kind: Callable[Keywords, SomeOptions],
) -> Callable[[Callable[[SomeOptions], Result]], Callable[Keywords, Result]]:
    """Turn a function of one group of options into a function of the group's keywords."""
    options = {each.name: each for each in declared(kind)}  # type: ignore[arg-type]
    parameters = [
        each.replace(annotation=options[name].type)
        for name, each in inspect.signature(kind).parameters.items()
    ]

    def decorate(function: Callable[[SomeOptions], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(function).replace(parameters=parameters)

        @functools.wraps(function, assigned=("__module__", "__name__", "__qualname__"))
        def public(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}(): {error}") from None
            return function(kind(*arguments, **keywords))

        public.__signature__ = signature  # type: ignore[attr-defined]
        public.takes = kind  # type: ignore[attr-defined]
        public.__doc__ = _documented(function, [options[each.name] for each in parameters])
        del public.__wrapped__  # or editors would show the inner function's one parameter
        return public

    return decorate


def _documented(function: Callable[..., Any], options: list[Declared]) -> str:
    """The function's numpydoc, with a section of parameters before its first section."""
    summary, rule, rest = (inspect.getdoc(function) or "").partition("\n---")
    summary, _, heading = summary.rpartition("\n")
    lines = [summary, "Parameters", "----------"]
    for each in options:
        lines += [each.name, textwrap.indent(textwrap.fill(each.sentence, 88), "    ")]
    return "\n".join([*lines, "", heading + rule + rest])
