"""Folders that hold a manifest and its tables: checking, filling and emptying them, without harm to other files."""

import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.storage.durability import sync
from modmerge.storage.manifest import ALL_FILES, MANIFEST, Manifest, checksum, is_ours, read_manifest
from modmerge.storage.parts import exists, files_of, size_of

_MANIFEST_START, _TABLE_START = b'{\n  "format_version"', b"PAR1"


def clear(folder: Path, names: Collection[str] = ALL_FILES, heir: Path | None = None) -> None:
    """Remove our files, and the folder if that empties it. `names` are those that we ever write there.

    Other files move to the heir. Without one they stay, under another name if we need theirs.
    """
    if not folder.is_dir():
        return
    with suppress(InputError):  # parts join a folder only after its manifest
        for name in read_manifest(folder).parts:
            _clear_parts(folder / name)
    ours = _our_files(folder, names)
    for path in sorted(folder.iterdir()):
        if path.name not in ours and (heir is not None or path.name in names):
            system.files.replace(path, _free_name((heir or folder) / path.name))
    # The manifest tells our files from the others, so it goes last.
    for name in sorted(ours, key=lambda name: (name == MANIFEST, name)):
        system.files.remove(folder / name)
    remove_if_empty(folder)


def _clear_parts(table: Path) -> None:
    """Remove the parts of a table that has some. Its folder stays if it holds other files."""
    if table.is_dir() and not table.is_symlink():
        for part in files_of(table):
            system.files.remove(part)
        remove_if_empty(table)


def _our_files(folder: Path, names: Collection[str]) -> set[str]:
    """We write only plain files: those that the manifest lists, or before there is one, those that begin as ours do."""
    plain = {name for name in names if (folder / name).is_file() and not (folder / name).is_symlink()}
    with suppress(InputError):
        if listed := read_manifest(folder).files:
            return plain & {MANIFEST, *listed}

    def begun(name: str) -> bool:
        start = _MANIFEST_START if name == MANIFEST else _TABLE_START
        with (folder / name).open("rb") as file:
            return start.startswith(file.read(len(start))) or (name == MANIFEST and is_ours(folder))

    return set(filter(begun, plain))


def is_vacant(folder: Path) -> bool:
    return not folder.is_dir() or not any(folder.iterdir())


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def is_whole(folder: Path, manifest: Manifest) -> bool:
    """Whether each table is there, with its size."""
    return all(_has_its_size(folder, name, manifest) for name in manifest.files)


def _has_its_size(folder: Path, name: str, manifest: Manifest) -> bool:
    return exists(folder / name) and size_of(folder / name) == manifest.files.get(name)


def is_intact(folder: Path, manifest: Manifest, names: Collection[str] | None = None) -> bool:
    """As `is_whole`, but reads every byte, since damage may leave a size as it was."""
    if not manifest.files or not manifest.facts_hold:
        return False
    names = manifest.files if names is None else names
    if not all(_has_its_size(folder, name, manifest) for name in names):
        return False
    return all(checksum(folder / name) == manifest.checksums.get(name) for name in names)


def stamp_of(status: os.stat_result) -> tuple[int, ...]:
    """Changes with every write, even one that keeps the size and puts the date back."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def move_in(source: Path, folder: Path) -> None:
    """Put one result's files in the place of another's. If this is cut short, doing it again finishes it."""
    new, old = read_manifest(source).files, read_manifest(folder).files
    for name in new:
        if (source / name).exists():
            if name not in old and os.path.lexists(folder / name):
                (folder / name).rename(_free_name(folder / name))
            if (source / name).is_dir() or (folder / name).is_dir():  # which no rename replaces
                _remove_table(folder / name)
            (source / name).replace(folder / name)
    for name in (old.keys() - new.keys()) & set(ALL_FILES):
        _remove_table(folder / name)
    sync(folder)
    (source / MANIFEST).replace(folder / MANIFEST)
    sync(folder)


def _remove_table(table: Path) -> None:
    _clear_parts(table)
    if table.is_dir():
        table.rename(_free_name(table))
    table.unlink(missing_ok=True)


def _free_name(path: Path) -> Path:
    while os.path.lexists(path):
        path = path.with_name(f"{path.name}.kept")
    return path


def copy_table(source: Path, target: Path) -> None:
    if source.is_dir():
        target.mkdir()
    for file in files_of(source):
        shutil.copyfile(file, target / file.relative_to(source))


def link_or_copy(source: Path, target: Path) -> None:
    """Link a file, or else copy it. Only for one in the work folder, which nobody will change in place."""
    try:
        target.hardlink_to(source)
    except OSError:  # they are on two file systems, or it has no links
        shutil.copyfile(source, target)
