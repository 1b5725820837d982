"""The single files that commands write: where they may not go, and how they replace what is there."""

import errno
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.storage.destination import WORK_SUFFIX
from modmerge.storage.manifest import ALL_FILES, is_ours
from modmerge.storage.result import StoredResult

SWEEP = "sweep.parquet"


def spare_stored(output: Path) -> None:
    """Refuse a file of any result, staged graph, sweep or unfinished run."""
    for path in (output.absolute(), output.resolve()):
        if path.name in ALL_FILES and is_ours(path.parent):
            raise InputError(f"{output} is part of the result or graph {path.parent}; give --output another name")
        if path.name == SWEEP and any(map(is_ours, path.parent.glob("resolution-*"))):
            raise InputError(f"{output} is part of the sweep; give --output another name")
        if any(part.endswith(WORK_SUFFIX) for part in path.parts[:-1]):
            raise InputError(f"{output} is in the work folder of a run; give --output another name")


def spare_inputs(result: StoredResult, output: Path | None) -> None:
    """Refuse a file that the result was made from, even if the two have moved since."""
    if output is None or not output.is_file():
        return
    manifest, real = result.manifest, output.resolve()
    sizes = manifest.get("input_files")
    typed = [name for record in manifest.get("inputs", ()) for name in (record["path"], *record.get("files", ()))]
    starts = (Path.cwd(), *result.path.parents)
    fits = sizes is None or real.stat().st_size in sizes.values()
    if str(real) in (sizes or ()) or (
        fits and any(_leads_to(start / name, real) for name in typed for start in starts)
    ):
        raise InputError(f"{output} is an input of the run that made {result.path}; give --output another name")


def _leads_to(path: Path, real: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(real)
    return False


@contextmanager
def open_output(path: Path | None) -> Iterator[BinaryIO]:
    """Stdout, or a file that takes its name only if the block succeeds."""
    if path is None:
        yield sys.stdout.buffer
    elif (descriptor := system.files.descriptor_named(path)) is not None:  # opening it anew would empty a log behind it
        with os.fdopen(os.dup(descriptor), "wb") as file:
            yield file
    elif path.is_dir():
        raise InputError(f"{path} is a folder; give --output the name of a file")
    elif path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
    else:
        spare_stored(path)
        with replacing(path) as file:
            yield file


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    target = path.resolve()
    draft = target.with_name(f".modmerge-{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("xb")
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    try:
        with file:
            system.files.inherit_access(target, draft)
            yield file
            file.flush()
            system.files.sync_file(file.fileno())
        system.files.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
