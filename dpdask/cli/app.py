"""The commands, and how their failures become one line and an exit status."""

import signal
import sys
from typing import Annotated, Any, NoReturn

import typer

from dpdask.cli import analyse, manage, terminal
from dpdask.errors import BudgetError, DpdaskError
from dpdask.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
for command in (
    analyse.discover,
    analyse.test,
    analyse.locate,
    analyse.inspect,
    manage.convert,
    manage.budget,
    manage.run,
    manage.report,
    manage.simulate,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Which pairs of features are strongly dependent? An answer under differential privacy."""
    if version:
        print(f"dpdask {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(2)


def execute(arguments: list[str]) -> int:
    with terminal.plain_warnings():
        try:
            return app(arguments, prog_name="dpdask", standalone_mode=False) or 0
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
    sys.exit(execute(sys.argv[1:]))


def _stop(number: int, frame: Any) -> NoReturn:
    """Unwind once, so that a second signal cannot cut the clean-up short."""
    for other in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(other, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _fail(message: str, status: int) -> int:
    terminal.say(f"error: {message}")
    return status
