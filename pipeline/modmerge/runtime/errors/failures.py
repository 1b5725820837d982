"""Turns the many ways in which libraries report a full disk or memory into one error."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from modmerge.runtime.errors import FORBIDDEN, InputError, ResourceError

_KEPT = "the work so far is kept, and the same command carries on from it"


@contextmanager
def storage_failures() -> Iterator[None]:
    try:
        yield
    except (MemoryError, OSError, RuntimeError, duckdb.Error) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # DuckDB wraps it
            raise error.__cause__ from None
        text = str(getattr(error, "strerror", None) or error).strip().partition("\n")[0]
        if "max_temp_directory_size" in str(error):
            raise ResourceError(f"out of disk in the work folder; free some, or give --work-dir; {_KEPT}") from error
        if _is_out_of_memory(error, text):
            raise ResourceError(f"out of memory ({text or 'no detail'}); {_KEPT}") from error
        if "INTERRUPT" in text or not (isinstance(error, OSError | duckdb.IOException) or "IO Error" in text):
            raise
        where = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        if getattr(error, "errno", None) in FORBIDDEN or text.endswith(("Permission denied", "Read-only file system")):
            raise InputError(f"{where}{text}; mend the permissions, or name another place") from error
        raise ResourceError(f"storage failed: {where}{text}; {_KEPT}") from error


def _is_out_of_memory(error: Exception, text: str) -> bool:
    return (
        isinstance(error, MemoryError | duckdb.OutOfMemoryException)
        or getattr(error, "errno", None) == errno.ENOMEM
        or text.startswith("can't start new thread")  # there is no room for its stack
        or "Out of Memory" in text
    )
