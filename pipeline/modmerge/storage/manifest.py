"""The manifest says what a folder holds and how it was made."""

import errno
import json
import uuid
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.runtime.options.objectives import MODULARITY, OBJECTIVES, Objective
from modmerge.runtime.options.queries import query_digest
from modmerge.runtime.version import FORMAT_VERSION, __version__
from modmerge.storage.durability import sync

MANIFEST = "manifest.json"
TABLES = ("membership", "communities", "community_edges", "merges", "vertices", "edges")
OPTIONAL_TABLES = ("levels", "changes", "community_merges", "declared", "repeats", "idle")
ALL_FILES = (MANIFEST, *(f"{table}.parquet" for table in TABLES + OPTIONAL_TABLES))
# What later runs and cuts rely on. Stored checksums are of this very list.
_FACTS = (
    *("run_id", "vertices", "edges", "components", "communities", "modularity", "best_step", "next_community"),
    *("previous", "graph", "options", "input_digest", "reading"),
)
_WORTH_A_THREAD = 1 << 20  # bytes


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        if inner := next(folder.glob(f"resolution-*/{MANIFEST}"), None):
            raise InputError(f"{folder} is a sweep; name one of its results, such as {inner.parent}") from None
        if folder.is_dir():
            raise InputError(f"{folder} is not a modmerge result: it has no {MANIFEST}") from None
        cause = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}; name the folder that `modmerge run` wrote") from None
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None

    if not (isinstance(manifest, dict) and "modmerge_version" in manifest and "format_version" in manifest):
        raise InputError(f"{folder} is not a modmerge result: its {MANIFEST} was written by something else")
    version = manifest["format_version"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, written by modmerge {manifest['modmerge_version']}; "
            f"this modmerge reads up to format_version {FORMAT_VERSION}, so upgrade it"
        )
    for key, kind in (("format_version", int), ("kind", str), ("run_id", str)):
        if not isinstance(manifest.get(key), kind):
            raise InputError(f"{path} is damaged: it has no valid {key}")
    for key in ("files", "checksums", "options"):
        if not isinstance(manifest.get(key, {}), dict):
            raise InputError(f"{path} is damaged: it has no valid {key}")
    return manifest


def is_ours(folder: Path) -> bool:
    """Whether modmerge wrote this folder, in any format version."""
    try:
        with (folder / MANIFEST).open("rb") as file:
            return b'"modmerge_version"' in file.read(4096)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EIO:
            raise
        return False


def has_dendrogram(manifest: dict[str, Any]) -> bool:
    return manifest.get("options", {}).get("dendrogram") is not False


def objective_of(manifest: dict[str, Any]) -> Objective:
    name = manifest.get("options", {}).get("objective") or MODULARITY.name
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"{MANIFEST} is damaged, or is of a later release: {name!r} is no objective")
    return OBJECTIVES[name]


def quality_of(manifest: dict[str, Any], prefix: str = "") -> float:
    """Under modularity, a manifest of format 1 may have no other key for it."""
    return float(manifest[prefix + ("modularity" if objective_of(manifest) is MODULARITY else "quality")])


def has_negative_weights(manifest: dict[str, Any]) -> bool:
    return bool(manifest["graph"].get("negative_weight"))


def declares_vertices(record: dict[str, Any]) -> bool:
    """Whether an input of edges, by its record in a manifest, lists all its vertices too."""
    has_raw_ids = record["source"] is not None or record["format"] in ("adjlist", "sif")
    return not has_raw_ids and "vertex" not in record and record["format"] != "result"


def history_of(manifest: dict[str, Any]) -> dict[str, Any]:
    """What the last update of its graph recorded, even if that graph was searched again since. Empty without one."""
    found: dict[str, Any] = manifest.get("update") or manifest.get("history") or {}
    return found


def descends_from(manifest: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether its graph is that of the other, or came of it by updates."""
    own, before = history_of(manifest), history_of(other)
    if manifest["input_digest"] == other["input_digest"]:
        return True
    is_one_line = bool(own and before) and own["origin"]["input_digest"] == before["origin"]["input_digest"]
    return is_one_line and set(before["applied"][-1:]) <= set(own["applied"])


def required_tables(manifest: dict[str, Any]) -> tuple[str, ...]:
    return tuple(table for table in TABLES if table != "merges" or has_dendrogram(manifest))


def tables_in(manifest: dict[str, Any]) -> tuple[str, ...]:
    listed = (table for table in OPTIONAL_TABLES if f"{table}.parquet" in manifest.get("files", ()))
    return (*required_tables(manifest), *listed)


def manifest_text(manifest: dict[str, Any]) -> str:
    return json.dumps(manifest, indent=2, allow_nan=False) + "\n"


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    """Write into a folder that is not yet published."""
    (folder / MANIFEST).write_bytes(manifest_text(manifest).encode())
    sync(folder / MANIFEST)


def new_manifest(kind: str, facts: dict[str, Any]) -> dict[str, Any]:
    version = 1 if has_dendrogram(facts) and objective_of(facts) is MODULARITY else 2
    if (query := facts.get("options", {}).get("query")) is not None:
        facts = facts | {"options": facts["options"] | {"query": query_digest(query)}}
    return {
        "format_version": version,
        "kind": kind,
        "modmerge_version": __version__,
        "run_id": uuid.uuid4().hex,
    } | facts


def seal(
    folder: Path, manifest: dict[str, Any], names: Iterable[str] = ALL_FILES, known: dict[str, str] | None = None
) -> dict[str, Any]:
    """Sync the folder's tables, then write the manifest with their sizes and checksums, of which some may be known."""
    sizes = {name: (folder / name).stat().st_size for name in names if name != MANIFEST and (folder / name).exists()}
    with ThreadPoolExecutor(1) as pool:
        each = pool.map if sum(sizes.values()) >= _WORTH_A_THREAD else map
        synced = each(sync, [folder / name for name in sizes])
        checksums = {name: (known or {}).get(name) or checksum(folder / name) for name in sizes}
        manifest = manifest | {"files": sizes, "checksums": checksums}
        list(synced)
    manifest["facts_checksum"] = _facts_checksum(manifest)
    write_manifest(folder, manifest)
    return manifest


def facts_hold(manifest: dict[str, Any]) -> bool:
    """A manifest of format 1 may have no such checksum."""
    return manifest.get("facts_checksum") in (None, _facts_checksum(manifest))


def _facts_checksum(manifest: dict[str, Any]) -> str:
    facts = [manifest.get(key) for key in _FACTS] + [manifest[key] for key in ("update", "history") if key in manifest]
    return spell_checksum(zlib.crc32(json.dumps(facts, sort_keys=True).encode()))


def checksum(path: Path) -> str:
    value = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            value = zlib.crc32(chunk, value)
    return spell_checksum(value)


def spell_checksum(crc: int) -> str:
    return f"crc32:{crc:08x}"


def next_community(manifest: dict[str, Any]) -> int:
    """The lowest id that the result, and any line of results before it, has never used."""
    return int(manifest.get("next_community", manifest["communities"]))
