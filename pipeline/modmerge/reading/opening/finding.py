"""The files that a name stands for: itself, the parts of a folder, or the matches of a glob."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modmerge.reading.opening.raw_files import RawFileGuard
from modmerge.reading.opening.s3 import RemotePlace
from modmerge.reading.opening.sources import SIDE_FILE, ByteSource, EmptyInput, LocalPlace, Place, StandardInput
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url, is_url
from modmerge.storage.destination import WORK_SUFFIX
from modmerge.storage.manifest import MANIFEST

DEPTH_LIMIT = 64
_MAGIC = re.compile(r"[*?\[]")
# As in Spark, `_day=1` is a partition and `_temporary` is not.
_HIDDEN = re.compile(r"\..*|_[^=]*|.*\._COPYING_|.*_\$folder\$|__MACOSX", re.DOTALL)
_MARKER = re.compile(r"_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|\..*\.crc")


class Part(NamedTuple):
    source: ByteSource
    # How many of the folders above the file were found by us, and not named by the user.
    depth: int = 0


def find_parts(names: Sequence[str | os.PathLike[str]], allow_empty: bool = False) -> list[Part]:
    """No content is read, but for that of manifests."""
    if names.count("-") > 1:
        raise InputError("- is given twice, and standard input can be read only once")
    parts: list[Part] = []
    guard = RawFileGuard()
    for name in names:
        if name == "-":
            parts.append(Part(StandardInput()))
        else:
            parts += _parts(place_of(os.fsdecode(name)), len(names) == 1, allow_empty, guard)
    parts = [part for part in parts if not SIDE_FILE.search(part.source.name) or _is_data(part.source)] or parts
    if not parts and allow_empty:
        return [Part(EmptyInput(os.fsdecode(names[0])))]
    if not parts:
        raise InputError(f"{os.fsdecode(names[0])} and the other files are empty or markers, so there are no edges")
    return parts


def _is_data(source: ByteSource) -> bool:
    """Citations may be edges. So may the manifest of a ship, which is not JSON."""
    if not source.name.lower().endswith("manifest") or getattr(source, "is_pipe", False):
        return re.search(r"(itation(\.txt)?|manifest)$", source.name) is not None
    with source.open() as stream:
        return not stream.read(64).lstrip().startswith((b"{", b"s3://"))


def place_of(name: str) -> Place:
    if is_url(name):
        return RemotePlace(Url.parse(name))
    if not name:
        raise InputError("the name of an input is empty")
    return LocalPlace(name.replace(os.sep, "/"))


def _parts(place: Place, alone: bool, allow_empty: bool, guard: RawFileGuard) -> list[Part]:
    kind = place.kind()
    if kind is not None:
        guard.check(place)
    if kind == "folder":
        if _is_ours(place):
            raise InputError(f"{place} is a folder of modmerge's own; name it alone, or name a table in it")
        found = list(_walk(place, 0, guard))
        cause = "the folder holds no data; empty and hidden files, and results, are skipped"
    elif kind is None and _MAGIC.search(str(place)):
        root, pattern = place.split()
        found = list({part.source.name: part for part in _matches(root, pattern, 0, guard)}.values())
        cause = "no such file, and as a glob it matches no data"
    else:
        # The shell's `folder/*` names Spark's markers and empty parts too.
        last = str(place).rpartition("/")[2]
        is_filler = kind and (_MARKER.fullmatch(last) or (kind == "empty" and re.match(r"part-|\d+_\d", last)))
        return [] if (is_filler and not alone) or (allow_empty and kind == "empty") else [Part(place.source())]
    if not found and not (allow_empty and kind == "folder"):
        raise InputError(f"{place}: {cause}")
    return found


def _walk(folder: Place, depth: int, guard: RawFileGuard) -> Iterator[Part]:
    names = _entries(folder, depth)
    guard.check_folder(folder, names)
    for name in names:
        if not _HIDDEN.fullmatch(name):
            yield from _data(folder / name, depth, guard)


def _data(place: Place, depth: int, guard: RawFileGuard) -> Iterator[Part]:
    kind = place.kind()
    if kind == "folder":
        if not _is_ours(place):
            yield from _walk(place, depth + 1, guard)
    elif kind != "empty":
        guard.check(place)
        yield Part(place.source(), depth)


def _matches(folder: Place, pattern: Sequence[str], depth: int, guard: RawFileGuard) -> Iterator[Part]:
    """Step by step, so that a folder which exists is never a pattern, whatever its name."""
    step, *rest = pattern
    is_literal = (folder / step).kind() is not None
    if is_literal:
        names = [step]
    else:
        names = [name for name in _entries(folder, depth, step) if step[0] in "._" or not _HIDDEN.fullmatch(name)]
        if step == "**" and rest:
            yield from _matches(folder, rest, depth, guard)
            rest = list(pattern)
    for name in names:
        place = folder / name
        if not rest:
            yield from _data(place, depth, guard)
        elif place.kind() == "folder" and (is_literal or not _is_ours(place)):
            yield from _matches(place, rest, depth + (depth > 0 or not is_literal), guard)


def _entries(folder: Place, depth: int, pattern: str = "*") -> list[str]:
    if depth > DEPTH_LIMIT:
        raise InputError(f"{folder}: folders are nested deeper than the limit of {DEPTH_LIMIT}")
    return sorted(folder.entries(pattern))


def _is_ours(folder: Place) -> bool:
    if str(folder).rstrip("/").endswith(WORK_SUFFIX):
        return True
    if (folder / MANIFEST).kind() != "file":
        return False
    with (folder / MANIFEST).source().open() as stream:
        return b'"modmerge_version"' in stream.read(4096)
