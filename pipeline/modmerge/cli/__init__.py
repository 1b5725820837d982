"""The command line parses and prints. Each command imports the code that does its work only when it runs."""

import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from modmerge.cli.help import HelpfulCommand, HelpfulGroup
from modmerge.cli.messages import asks_for_json_log, json_log, say_bug, say_error, say_interrupted
from modmerge.cli.signals import Signals
from modmerge.runtime import system
from modmerge.runtime.errors import FORBIDDEN, InputError, ModmergeError, ResourceError, without_controls
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.flags import as_flags
from modmerge.runtime.version import __version__

# Each is the function of that name in the module of that name.
COMMANDS = (
    "run", "update", "inspect", "stage", "estimate", "sweep", "sql", "cut", "explain", "describe", "drill",
    "report", "compare", "export", "verify", "generate", "compile",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        print(f"modmerge {__version__}")
        raise typer.Exit


def _modmerge(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact greedy modularity communities, with the whole dendrogram, for graphs too large for memory."""


def parser_for(names: Sequence[str] = COMMANDS) -> Any:
    settings = {"help_option_names": ["-h", "--help"]}
    app = typer.Typer(cls=HelpfulGroup, add_completion=False, no_args_is_help=True, context_settings=settings)
    app.callback()(_modmerge)
    for name in names:
        app.command(cls=HelpfulCommand)(getattr(import_module(f"modmerge.cli.{name}"), name))
    return typer.main.get_command(app)


def execute(arguments: Sequence[str], signals: Signals | None = None) -> int:
    """Run one command and return its exit code."""
    json_log.set(asks_for_json_log(arguments))
    try:
        code = _invoke(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        stopped = isinstance(error, KeyboardInterrupt) or (signals is not None and signals.received is not None)
        code = 128 + signal.SIGINT if stopped else _report(error)
    if code == 128 + signal.SIGINT:
        received = signals.received if signals else None
        return say_interrupted(128 + (received or signal.SIGINT))
    return code


def _invoke(arguments: Sequence[str]) -> int:
    names_a_command = bool(arguments) and arguments[0] in COMMANDS
    command = parser_for(arguments[:1] if names_a_command else COMMANDS)
    # Standing alone, typer prints bad usage itself, in a box, with the argument as it was given.
    is_alone = not json_log.get() and all(masked(argument) == argument for argument in arguments)
    try:
        return int(command.main(list(arguments), prog_name="modmerge", standalone_mode=is_alone) or 0)
    except SystemExit as leaving:
        if isinstance(leaving.__context__, BrokenPipeError):
            raise leaving.__context__ from None  # typer's code for it, 1, would mean a bug
        return int(leaving.code or 0)


def _report(error: BaseException) -> int:
    match error:
        case OSError() if system.process.is_closed_pipe(error):  # the reader, such as `head`, has all that it wants
            return 0
        case ModmergeError():
            return say_error(without_controls(as_flags(error.message)), error.exit_code)
        case MemoryError():
            return say_error("out of memory", ResourceError.exit_code)
        case OSError():
            where = "" if error.filename is None else f"{error.filename}: "
            kind = InputError if error.errno in FORBIDDEN else ResourceError
            return say_error(where + " ".join(str(error.strerror or error).split()), kind.exit_code)
    if usage := getattr(error, "format_message", None):  # typer's releases do not export one class for bad usage
        return say_error(usage(), InputError.exit_code)
    return say_bug(error)
