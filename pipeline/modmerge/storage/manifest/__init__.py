"""The manifest says what a folder holds and how it was made."""

import errno
import json
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from modmerge.runtime.errors import InputError
from modmerge.runtime.version import FORMAT_VERSION, __version__
from modmerge.spec.objectives import OBJECTIVES
from modmerge.spec.problem import Problem
from modmerge.storage.durability import sync
from modmerge.storage.manifest import document as stored
from modmerge.storage.manifest.document import Document
from modmerge.storage.manifest.facts import GraphFacts, History, InParts, ResultFacts, Usage
from modmerge.storage.parts import TABLES_IN_PARTS, crc_of

MANIFEST = "manifest.json"
TABLES = ("membership", "communities", "community_edges", "merges", "vertices", "edges")
OPTIONAL_TABLES = ("levels", "changes", "community_merges", "declared", "repeats", "idle")
ALL_FILES = (MANIFEST, *(f"{table}.parquet" for table in TABLES + OPTIONAL_TABLES))
_WORTH_A_THREAD = 1 << 20  # bytes

Kind = Literal["result", "graph"]
Facts = TypeVar("Facts")


class Manifest:
    """A folder's manifest, with its facts as typed values.

    What identifies the folder is checked at once. The facts are checked when they are first asked for, so that a folder
    whose manifest is damaged can still be verified or replaced.
    """

    def __init__(self, document: Document, place: str = MANIFEST) -> None:
        self.document = document  # as it is stored. Only what shows a manifest to a user needs this
        self._place = place
        self.kind: str = document["kind"]
        self.run_id: str = document["run_id"]
        self.files: dict[str, int] = document.get("files", {})  # their sizes
        self.checksums: dict[str, str] = document.get("checksums", {})
        self.parts: dict[str, int] = document.get("parts", {})  # their number, for each table that is a folder
        self.input_digest: str | None = document.get("input_digest")
        self.has_shared_parts = "shared_parts" in document  # in place of some tables, as only a work folder has
        self.was_updated = stored.was_updated(document)

    @classmethod
    def of_graph(cls, graph: GraphFacts, usage: Usage | None = None) -> "Manifest":
        version = 2 if OBJECTIVES[graph.options.objective].decides_graph else 1
        return cls._new("graph", version, stored.graph_document(graph), usage)

    @classmethod
    def of_result(cls, graph: GraphFacts, problem: Problem, result: ResultFacts, usage: Usage) -> "Manifest":
        facts = stored.result_document(graph, problem, result)
        return cls._new("result", stored.format_version_for(problem), facts, usage)

    @classmethod
    def _new(cls, kind: Kind, version: int, facts: Document, usage: Usage | None) -> "Manifest":
        head = {"format_version": version, "kind": kind, "modmerge_version": __version__, "run_id": uuid.uuid4().hex}
        return cls(head | facts | (msgspec.to_builtins(usage) if usage else {}))

    @cached_property
    def graph(self) -> GraphFacts:
        return self._typed(stored.graph_in)

    @cached_property
    def problem(self) -> Problem:
        return self._typed(stored.problem_in)

    @cached_property
    def result(self) -> ResultFacts:
        """A staged graph has none."""
        return self._typed(stored.result_in)

    @cached_property
    def history(self) -> History | None:
        """That of `graph`, which can be had even if another fact is damaged."""
        return self._typed(stored.history_in)

    @cached_property
    def usage(self) -> Usage:
        return self._typed(stored.usage_in)

    @property
    def modmerge_version(self) -> str:
        return str(self.document["modmerge_version"])

    @property
    def facts_hold(self) -> bool:
        """Whether it agrees with its own checksum."""
        return stored.facts_hold(self.document)

    @property
    def has_row_tables(self) -> bool:
        return self._typed(stored.has_row_tables)

    @property
    def states_chance(self) -> bool:
        return stored.states_chance(self.document)

    @property
    def required_tables(self) -> tuple[str, ...]:
        return tuple(table for table in TABLES if table != "merges" or self.problem.method.has_dendrogram)

    @property
    def tables(self) -> tuple[str, ...]:
        return (*self.required_tables, *(table for table in OPTIONAL_TABLES if f"{table}.parquet" in self.files))

    @property
    def text(self) -> str:
        return json.dumps(self.document, indent=2, allow_nan=False) + "\n"

    def descends_from(self, other: "Manifest") -> bool:
        """Whether its graph is that of the other, or came of it by updates."""
        if self.input_digest == other.input_digest:
            return True
        own, before = self.history, other.history
        if own is None or before is None or own.origin.input_digest != before.origin.input_digest:
            return False
        return set(before.applied[-1:]) <= set(own.applied)

    def with_only(self, names: Iterable[str]) -> "Manifest":
        """The manifest of a folder that has only these of its files."""
        return Manifest(self.document | {"files": {name: self.files[name] for name in names}}, self._place)

    def _typed(self, read: Callable[[Document], Facts]) -> Facts:
        try:
            return read(self.document)
        except KeyError as error:
            raise InputError(f"{self._place} is damaged: it has no {error.args[0]}") from None
        except (msgspec.ValidationError, AttributeError, StopIteration, TypeError, ValueError) as error:
            raise InputError(f"{self._place} is damaged, or is of a later release: {error}") from None


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        if inner := next(folder.glob(f"resolution-*/{MANIFEST}"), None):
            raise InputError(f"{folder} is a sweep; name one of its results, such as {inner.parent}") from None
        if folder.is_dir():
            raise InputError(f"{folder} is not a modmerge result: it has no {MANIFEST}") from None
        cause = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}; name the folder that `modmerge run` wrote") from None
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:  # of the path itself
        raise InputError(f"{path} cannot be read: {error}") from None
    return parse_manifest(content, str(folder), str(path))


def parse_manifest(content: bytes, folder: str, path: str) -> Manifest:
    """Parse a manifest, and check what identifies its folder. The names are for messages."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not (isinstance(document, dict) and "modmerge_version" in document and "format_version" in document):
        raise InputError(f"{folder} is not a modmerge result: its {MANIFEST} was written by something else")
    version = document["format_version"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, written by modmerge {document['modmerge_version']}; "
            f"this modmerge reads up to format_version {FORMAT_VERSION}, so upgrade it"
        )
    for key, kind in (("format_version", int), ("kind", str), ("run_id", str)):
        if not isinstance(document.get(key), kind):
            raise InputError(f"{path} is damaged: it has no valid {key}")
    for key in ("files", "checksums", "parts", "options"):
        if not isinstance(document.get(key, {}), dict):
            raise InputError(f"{path} is damaged: it has no valid {key}")
    if not all(name in TABLES_IN_PARTS and isinstance(count, int) for name, count in document.get("parts", {}).items()):
        raise InputError(f"{path} is damaged: it has no valid parts")
    return Manifest(document, path)


def is_ours(folder: Path) -> bool:
    """Whether modmerge wrote this folder, in any format version."""
    try:
        with (folder / MANIFEST).open("rb") as file:
            return b'"modmerge_version"' in file.read(4096)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EIO:
            raise
        return False


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write into a folder that is not yet published."""
    (folder / MANIFEST).write_bytes(manifest.text.encode())
    sync(folder / MANIFEST)


def seal(
    folder: Path,
    manifest: Manifest,
    names: Iterable[str] = ALL_FILES,
    known: dict[str, str] | None = None,
    in_parts: InParts | None = None,
) -> Manifest:
    """Sync the folder's tables, then write the manifest with their sizes and checksums, of which some may be known.

    The tables `in_parts` are not in the folder, but join it as it is published.
    """
    sizes = {name: (folder / name).stat().st_size for name in names if name != MANIFEST and (folder / name).exists()}
    with ThreadPoolExecutor(1) as pool:
        each = pool.map if sum(sizes.values()) >= _WORTH_A_THREAD else map
        synced = each(sync, [folder / name for name in sizes])
        checksums = {name: (known or {}).get(name) or checksum(folder / name) for name in sizes}
        list(synced)
    document = manifest.document | {"files": sizes, "checksums": checksums}
    if in_parts:
        document = stored.with_parts(document, in_parts)
    sealed = Manifest(document | {"facts_checksum": stored.facts_checksum(document)})
    write_manifest(folder, sealed)
    return sealed


def checksum(path: Path) -> str:
    return stored.spell_checksum(crc_of(path))
