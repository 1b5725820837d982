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
from modmerge.runtime.messages import Option
from modmerge.storage.destination import WORK_SUFFIX
from modmerge.storage.manifest import ALL_FILES, is_ours
from modmerge.storage.parts import TABLES_IN_PARTS
from modmerge.storage.result import StoredResult

SWEEP = "sweep.parquet"
_LAKEHOUSES = ("delta", "iceberg")


def not_for_output(reason: str) -> InputError:
    """The refusal of a file that a command must not replace."""
    return InputError(f"{reason}; give ", Option("output"), " another name")


def spare_stored(output: Path) -> None:
    """Refuse a file of any result, staged graph, sweep or unfinished run."""
    for path in (output.absolute(), output.resolve()):
        if path.name in ALL_FILES and is_ours(path.parent):
            raise not_for_output(f"{output} is part of the result or graph {path.parent}")
        if path.parent.name in TABLES_IN_PARTS and is_ours(path.parent.parent):
            raise not_for_output(f"{output} is part of the result {path.parent.parent}")
        if path.name == SWEEP and any(map(is_ours, path.parent.glob("resolution-*"))):
            raise not_for_output(f"{output} is part of the sweep")
        if any(part.endswith(WORK_SUFFIX) for part in path.parts[:-1]):
            raise not_for_output(f"{output} is in the work folder of a run")


def spare_inputs(result: StoredResult, output: Path | None) -> None:
    """Refuse a file that the result was made from. One that has moved since is known by its name and size."""
    if output is None or not output.is_file():
        return
    if output.suffix == ".toml":  # which may be the only copy of the result's query
        raise not_for_output(f"{output} is a job file")
    real, size = output.resolve(), output.stat().st_size
    files = {Path(name): then for name, then in input_files(result).items()}
    is_input = any(leads_to(path, real) or (path.name, then) == (real.name, size) for path, then in files.items())
    tables = [record["path"] for record in result.manifest.graph.inputs if record["format"] in _LAKEHOUSES]
    if is_input or any(real.is_relative_to(path) for name in tables for path in _places(name, result)):
        raise not_for_output(f"{output} is an input of the run that made {result.path}")


def input_files(result: StoredResult) -> dict[str, int]:
    """The sizes of the files that a result was made from, by their real paths.

    An earlier release may have kept a name only as it was typed.
    """
    graph = result.manifest.graph
    stored = graph.input_files
    typed = [name for record in graph.inputs for name in (record["path"], *record.get("files", ()))]
    typed += [groups.name for groups in result.manifest.problem.guides.values()]
    known = {Path(name).name for name in stored}
    found = (path for name in typed if Path(name).name not in known for path in _places(name, result))
    return {str(path): path.stat().st_size for path in found if path.is_file()} | stored


def _places(typed: str, result: StoredResult) -> list[Path]:
    """What a name may have stood for when the result was made."""
    paths = (start / typed for start in (Path.cwd(), *result.path.parents))
    return [path.resolve() for path in paths if os.path.exists(path)]  # noqa: PTH110 (it never raises)


def leads_to(path: Path, file: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(file)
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
        raise InputError(f"{path} is a folder; give ", Option("output"), " the name of a file")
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
