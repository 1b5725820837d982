"""Processors, signals, streams and the shell."""

import ctypes
import io
import os
import re
import shlex
import signal
import sys
from collections.abc import Callable

from modmerge.runtime.system import posix
from modmerge.runtime.system.posix import limits

assert sys.platform != "win32"


def cpu_limit() -> int:
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([own, *limits.of_processors()])


def give_way_address() -> int:
    return ctypes.cast(posix.c_function("sched_yield"), ctypes.c_void_p).value or 0


def stop_signals() -> tuple[int, ...]:
    return signal.SIGINT, signal.SIGTERM


def signal_self(number: int) -> None:
    os.kill(os.getpid(), number)


def signal_channel() -> tuple[int, Callable[[], bytes]]:
    heard, told = os.pipe()
    os.set_blocking(told, False)
    return told, lambda: os.read(heard, 1)


def prepare_streams() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, BrokenPipeError)


def shell_word(text: str) -> str:
    return shlex.quote(text)


def flag_with_text(flag: str, text: str) -> str:
    if "'" not in text:
        return f"{flag} '{text}'"
    if re.search(r'["$`\\!]', text):
        return f"{flag} {shlex.quote(text)}"
    return f'{flag} "{text}"'
