"""Read a result or a staged graph from a prefix, and refuse tables that are not those of its manifest."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from modmerge.runtime.errors import InputError
from modmerge.runtime.part_names import part_name
from modmerge.runtime.urls import Url
from modmerge.storage.manifest import ALL_FILES, MANIFEST, Manifest, parse_manifest
from modmerge.storage.manifest.document import spell_checksum
from modmerge.storage.parts import crc_of_parts
from modmerge.storage.s3 import store

# The manifest of an upload that has begun and not ended. It marks a prefix without a manifest as ours.
PENDING = "_modmerge-upload.json"


class MixedError(InputError):
    def __init__(self, prefix: Url, cause: str) -> None:
        super().__init__(
            f"{prefix} is mixed or partial: {cause}. If no run is uploading it now, "
            "repeat the command that wrote it, which mends it"
        )


def fetch_manifest(prefix: Url, name: str = MANIFEST) -> Manifest | None:
    """Fetch and check a manifest. None if there is none, or only the empty object of an upload that was stopped."""
    if (version := store.version_of(prefix / name)) is None or version.size == 0:
        return None
    manifest = parse_manifest(b"".join(store.download(prefix / name, version)), str(prefix), str(prefix / name))
    if not (manifest.files and manifest.checksums):
        raise InputError(f"{prefix / name} is damaged: it has no valid sizes and checksums")
    return manifest


def require_manifest(prefix: Url) -> Manifest:
    if (manifest := fetch_manifest(prefix)) is not None:
        return manifest
    found = store.list_objects(prefix)
    if prefix / PENDING in found:
        raise MixedError(prefix, f"it has no {MANIFEST} yet")
    if found:
        raise InputError(f"{prefix} is not a modmerge result: it has no {MANIFEST}")
    raise InputError(f"{prefix} holds no result; name the prefix that `modmerge run` wrote")


def tables_of(manifest: Manifest) -> list[str]:
    """The files that a manifest lists, as far as we know their names, since these become paths."""
    return [name for name in ALL_FILES if name != MANIFEST and name in manifest.files]


def checked_chunks(prefix: Url, manifest: Manifest, name: str, url: Url | None = None) -> Iterator[bytes]:
    """A table's bytes, from its place or from `url`. They are good only if the iteration ends without an error."""
    version = store.version_of(url := url or prefix / name)
    if version is None:
        raise MixedError(prefix, f"{name} is missing")
    if version.size != manifest.files.get(name):
        raise MixedError(prefix, f"{name} does not have the size in {MANIFEST}")
    crc = 0
    for chunk in store.download(url, version):
        crc = zlib.crc32(chunk, crc)
        yield chunk
    if spell_checksum(crc) != manifest.checksums.get(name):
        raise MixedError(prefix, f"{name} does not have the checksum in {MANIFEST}")


def checked_parts(prefix: Url, manifest: Manifest, name: str, url: Url | None = None) -> Iterator[pa.Buffer]:
    """As `checked_chunks`, for a table in parts."""
    url, crcs = url or prefix / name, []
    sizes = store.list_objects(url)
    parts = [url / part_name(number) for number in range(min(manifest.parts[name], len(sizes) + 1))]
    if not sizes.keys() >= set(parts):
        raise MixedError(prefix, f"a part of {name} is missing")
    if sum(sizes[part] or 0 for part in parts) != manifest.files.get(name):
        raise MixedError(prefix, f"{name} does not have the size in {MANIFEST}")
    for data in map(store.read_whole, parts):
        crcs.append(zlib.crc32(data))
        yield data
    if spell_checksum(crc_of_parts(crcs)) != manifest.checksums.get(name):
        raise MixedError(prefix, f"{name} does not have the checksum in {MANIFEST}")


def fetch_table(prefix: Url, manifest: Manifest, name: str, folder: Path) -> None:
    if name in manifest.parts:
        (folder / name).mkdir(exist_ok=True)
        for number, data in enumerate(checked_parts(prefix, manifest, name)):
            (folder / name / part_name(number)).write_bytes(data)
        return
    with (folder / name).open("wb") as file:
        file.writelines(checked_chunks(prefix, manifest, name))
