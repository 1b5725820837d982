"""The last words of a command that fails or is stopped, in the form that its log has."""

import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from itertools import pairwise, takewhile

from modmerge.runtime.errors.masking import masked
from modmerge.runtime.progress.reporters import log_event, printable

json_log = ContextVar("json_log", default=False)


def asks_for_json_log(arguments: Sequence[str]) -> bool:
    """Read before the flags are parsed, since that too can fail."""
    flags = list(takewhile(lambda argument: argument != "--", arguments))
    return "--log-format=json" in flags or ("--log-format", "json") in pairwise(flags)


def say_error(message: str, code: int) -> int:
    message = masked(message)
    if json_log.get():
        log_event("error", message, exit_code=code)
    else:
        _say(f"error: {message}")
    return code


def say_interrupted(code: int) -> int:
    if json_log.get():
        log_event("interrupted", "interrupted", exit_code=code)
    else:
        _say("interrupted")
    return code


def say_bug(error: BaseException) -> int:
    lines = masked("".join(traceback.format_exception(error)))
    if json_log.get():
        log_event("error", "this is a bug in modmerge; please report it", exit_code=1, traceback=lines)
    else:
        _write(lines.rstrip("\n"))
        _say("this is a bug in modmerge; please report it with the lines above")
    return 1


def _say(message: str) -> None:
    _write(f"modmerge: {message}")


def _write(text: str) -> None:
    with suppress(OSError):
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)
