"""How a result's input was read, which says what a change to it means."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow.compute as pc

from modmerge.reading.base import Changing, Spelling
from modmerge.reading.meaning.columns import id_space
from modmerge.reading.source import Columns, Form
from modmerge.storage.graph import VERTICES, Graph
from modmerge.storage.manifest import declares_vertices, history_of
from modmerge.storage.parquet import read_batches


class Origin(NamedTuple):
    """What the input of the first run was like. Each update hands it on."""

    input_digest: str
    ends: Sequence[str] | None  # the names of their columns
    is_headerless: bool
    declares: bool  # whether its format lists every vertex
    was_listed: bool  # whether it had `--vertices`
    has_plain_sides: bool  # whether it is two-mode, with ids that do not show the side
    # For a matrix without labels, the vertex of column 0, which is 0 in any other graph. None if it is not known.
    first_column: int | None = None
    had_repeats: bool = False  # False too if that is not known
    query_types: dict[str, str] | None = None  # of the columns that its query saw

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> "Origin":
        if history := history_of(manifest):
            return cls(**history["origin"])
        records = [record for record in manifest["inputs"] if "vertex" not in record] or [{}]
        declaring = {record["format"] for record in records if record and declares_vertices(record)}
        ends = [records[0].get(end) or "1" for end in ("source", "target")]
        # Before 0.3.0, only a notice kept it.
        told = re.search(r"column j is the vertex (\d+) \+ j", " ".join(manifest["notices"]))
        first_column = records[0].get("first_column") or (int(told[1]) if told else 0)
        is_two_mode = manifest["options"].get("objective") == "two-mode"
        return cls(
            manifest["input_digest"],
            None if any(map(str.isdigit, ends)) else ends,
            records[0].get("header") is False,
            bool(declaring),
            manifest["options"].get("vertices") is not None,
            is_two_mode and bool(declaring - {"matrix"}),
            first_column or (None if is_two_mode else 0),
            bool(manifest["graph"]["repeats"]),
            records[0].get("types"),
        )

    @property
    def spaces(self) -> set[str]:
        """Those of Neo4j's ids."""
        return set(filter(None, map(id_space, self.ends or ())))


def changing(parent: Graph, removing: bool) -> Changing:
    manifest, origin = parent.manifest, Origin.of(parent.manifest)
    layouts = manifest.get("source", {}).get("layouts", ())
    stored = next((layout["columns"] for layout in layouts if "columns" in layout), None)
    columns = stored and Columns(tuple(stored["labels"]), stored["source"], stored["target"], stored.get("weight"))
    is_weighted = manifest["graph"]["weighted"] or not parent.edges
    spelling, types = spelling_of(parent), origin.query_types or {}
    return Changing(origin.ends, columns, origin.is_headerless, is_weighted, spelling, removing, types)


def spelling_of(graph: Graph) -> Spelling | None:
    if not graph.vertices:
        return None
    origin, is_text = Origin.of(graph.manifest), graph.manifest["graph"]["ids"] == "text"
    form: Form = graph.manifest.get("source", {}).get("ids", {}).get("form", "text") if is_text else "whole"
    has_spaces = is_text and any(_beginning_with(graph, [f"{space}:" for space in origin.spaces]))
    has_rows_and_columns = is_text and origin.declares and any(_beginning_with(graph, ["column:"]))
    return Spelling(form, has_spaces, has_rows_and_columns, origin.first_column)


def _beginning_with(graph: Graph, prefixes: list[str]) -> Iterator[bool]:
    for batch in read_batches(graph.folder / VERTICES, ["vertex"]) if prefixes else ():
        yield from (pc.any(pc.starts_with(batch[0], prefix)).as_py() for prefix in prefixes)
