"""The commands, and how their failures become one line and an exit status."""

import gc
import signal
import sys
from collections.abc import Iterable
from functools import cache
from typing import Annotated, Any, NoReturn

import typer

from dpdask.analysis.kinds.table import KINDS
from dpdask.cli import analyse, manage, terminal
from dpdask.cli.flags import Command
from dpdask.errors import BudgetError, DpdaskError
from dpdask.version import __version__

_OTHER_COMMANDS = (
    analyse.inspect,
    manage.convert,
    manage.budget,
    manage.run,
    manage.report,
    manage.simulate,
)


def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Which variants go with a trait, and which are linked? Answers under differential privacy."""
    if version:
        print(f"dpdask {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(2)


def _app(commands: Iterable[Command]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_top)
    for command in commands:
        app.command()(command)
    return app


_command_of = cache(analyse.command_of)


def _commands() -> list[Command]:
    return [*map(_command_of, KINDS), *_OTHER_COMMANDS]


@cache
def _parser(*commands: Command) -> Any:
    return typer.main.get_command(_app(commands))


app = _app(_commands())


def execute(arguments: list[str]) -> int:
    # Typer takes a millisecond for each flag that it knows, so it gets the one command alone.
    commands = _commands()
    named = [command for command in commands if [command.__name__] == arguments[:1]]
    parser = _parser(*named or commands)
    with terminal.plain_warnings():
        try:
            return parser(arguments, prog_name="dpdask", standalone_mode=False) or 0
        except typer.TyperException as error:
            return _fail(error.format_message(), 2)
        except DpdaskError as error:
            return _fail(str(error), 3 if isinstance(error, BudgetError) else 2)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            return _fail(f"{where}{error.strerror or error}", 2)
        except MemoryError:
            return _fail("out of memory; select less, or lower --memory-limit", 2)
        except KeyboardInterrupt:
            return 130


def run() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = execute(sys.argv[1:])
    gc.freeze()  # or Python would search all that it has loaded for garbage, only to exit
    sys.exit(status)


def _stop(number: int, frame: Any) -> NoReturn:
    """Unwind once, so that a second signal cannot cut the clean-up short."""
    for other in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(other, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _fail(message: str, status: int) -> int:
    terminal.say(f"error: {message}")
    return status
