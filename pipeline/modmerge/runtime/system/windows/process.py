"""Processors, signals, streams and the shell."""

import ctypes
import errno
import io
import os
import re
import signal
import socket
import sys
from collections.abc import Callable

import psutil

assert sys.platform == "win32"


def cpu_limit() -> int:
    return len(psutil.Process().cpu_affinity()) or os.cpu_count() or 1


def give_way_address() -> int:
    return ctypes.cast(ctypes.WinDLL("kernel32").SwitchToThread, ctypes.c_void_p).value or 0


def stop_signals() -> tuple[int, ...]:
    return signal.SIGINT, signal.SIGTERM, signal.SIGBREAK


def signal_self(number: int) -> None:
    signal.raise_signal(number)  # `os.kill` would end the process at once


def signal_channel() -> tuple[int, Callable[[], bytes]]:
    heard, told = socket.socketpair()
    told.setblocking(False)
    return told.detach(), lambda: heard.recv(1)


def prepare_streams() -> None:
    """A console takes any text. A pipe or a file would get the code page of the region."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if "PYTHONIOENCODING" in os.environ else "utf-8", errors="backslashreplace"
            )


def is_closed_pipe(error: OSError) -> bool:
    is_invalid = error.errno == errno.EINVAL and not (error.winerror or error.filename)
    return isinstance(error, BrokenPipeError) or is_invalid


def shell_word(text: str) -> str:
    """cmd knows no single quotes. A program splits its own command line, where backslashes count before a quote."""
    if re.fullmatch(r"[\w./:\\-]+", text):
        return text
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], text) + '"'


def flag_with_text(flag: str, text: str) -> str:
    """With an equals sign, since PowerShell 5 drops an argument that is empty."""
    return f"{flag}={shell_word(text)}"
