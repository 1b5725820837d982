"""Forcing files to disk, so that a power cut loses nothing. A temporary result has no need of that."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from modmerge.runtime import system

_lasting = ContextVar("lasting", default=True)


@contextmanager
def temporary_files() -> Iterator[None]:
    token = _lasting.set(False)
    try:
        yield
    finally:
        _lasting.reset(token)


def sync(path: Path) -> None:
    if _lasting.get():
        system.files.sync(path)
