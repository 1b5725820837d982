"""Turns the many ways in which libraries report a full disk or memory into one error."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from modmerge.runtime.errors import FORBIDDEN, UNSUPPORTED, InputError, ResourceError
from modmerge.runtime.messages import Option

_KEPT = "the work so far is kept, and the same command carries on from it"


def with_duckdb(name: str, *others: type[Exception]) -> tuple[type[Exception], ...]:
    """These classes of errors, and DuckDB's of this name if it has been imported. Many runs do without it."""
    kind = getattr(sys.modules.get("duckdb"), name, None)
    return others if kind is None else (kind, *others)


@contextmanager
def storage_failures() -> Iterator[None]:
    try:
        yield
    except with_duckdb("Error", MemoryError, OSError, RuntimeError) as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # DuckDB wraps it
            raise error.__cause__ from None
        text = str(getattr(error, "strerror", None) or error).strip().partition("\n")[0]
        if "max_temp_directory_size" in str(error):
            raise ResourceError(
                "out of disk in the work folder; free some, or give ", Option("work_dir"), f"; {_KEPT}"
            ) from error
        if _is_out_of_memory(error, text):
            raise ResourceError(f"out of memory ({text or 'no detail'}); {_KEPT}") from error
        is_of_storage = isinstance(error, with_duckdb("IOException", OSError)) or "IO Error" in text
        if "INTERRUPT" in text or not is_of_storage:
            raise
        where = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        if getattr(error, "errno", None) in FORBIDDEN or text.endswith(("Permission denied", "Read-only file system")):
            raise InputError(f"{where}{text}; mend the permissions, or name another place") from error
        if getattr(error, "errno", None) in (errno.ENAMETOOLONG, errno.ELOOP, *UNSUPPORTED):
            raise InputError(f"{where}{text}; name another place") from error
        raise ResourceError(f"storage failed: {where}{text}; {_KEPT}") from error


def _is_out_of_memory(error: Exception, text: str) -> bool:
    return (
        isinstance(error, with_duckdb("OutOfMemoryException", MemoryError))
        or getattr(error, "errno", None) == errno.ENOMEM
        or text.startswith("can't start new thread")  # there is no room for its stack
        or "Out of Memory" in text
    )
