"""The command line parses and prints. Each command imports the code that does its work only when it runs."""

import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from modmerge.cli import generate, run, sql
from modmerge.cli.signals import Signals
from modmerge.errors import ModmergeError, ResourceError
from modmerge.reporters import printable
from modmerge.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
app.command()(run.run)
app.command()(sql.sql)
app.command()(generate.generate)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"modmerge {__version__}")
        raise typer.Exit


@app.callback()
def _modmerge(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact greedy modularity communities, with the whole dendrogram, for graphs too large for memory."""


def execute(arguments: Sequence[str], signals: Signals | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        code = _invoke(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        stopped = isinstance(error, KeyboardInterrupt) or (signals is not None and signals.received is not None)
        code = 128 + signal.SIGINT if stopped else _report(error)
    if code == 128 + signal.SIGINT:
        _say("interrupted")
        return 128 + ((signals and signals.received) or signal.SIGINT)
    return code


def _invoke(arguments: Sequence[str]) -> int:
    try:
        typer.main.get_command(app).main(list(arguments), prog_name="modmerge")
    except SystemExit as leaving:
        if isinstance(leaving.__context__, BrokenPipeError):
            raise leaving.__context__ from None  # typer's code for it, 1, would mean a bug
        return int(leaving.code or 0)
    return 0


def _report(error: BaseException) -> int:
    match error:
        case BrokenPipeError():  # the reader, such as `head`, has all that it wants
            return 0
        case ModmergeError():
            _say(f"error: {error}")
            return error.exit_code
        case MemoryError():
            _say("error: out of memory")
            return ResourceError.exit_code
        case OSError():
            where = "" if error.filename is None else f"{error.filename}: "
            _say(f"error: {where}{' '.join(str(error.strerror or error).split())}")
            return ResourceError.exit_code
    traceback.print_exception(error)
    _say("this is a bug in modmerge; please report it with the lines above")
    return 1


def _say(message: str) -> None:
    with suppress(OSError):
        print("modmerge: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
