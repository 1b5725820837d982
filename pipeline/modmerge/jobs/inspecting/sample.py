"""The top of an input, through the readers of a run."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import SPACE_MARK, Columns, Context, Doubt, Edges, Input
from modmerge.reading.files.edges import FileInput
from modmerge.reading.inputs import read_inputs
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options
from modmerge.staging.doubts import id_doubts

MOST_FILES, _MOST_IDS, _EDGES_SHOWN = 50, 100_000, 5


class Sample(NamedTuple):
    is_whole: bool
    records: list[dict[str, Any]]
    columns: dict[str, Columns]
    notices: list[str]
    is_text: bool
    first_edges: list[dict[str, Any]]
    # The count of edges, the sum of their weights, and the count of ids.
    size: tuple[int, float | None, int]

    @property
    def doubts(self) -> list[Doubt]:
        return [text for text in self.notices if isinstance(text, Doubt)]


def take_sample(inputs: Sequence[Input], options: Options) -> Sample:
    files = [item for item in inputs if isinstance(item, FileInput)]
    left_out = set(map(id, files[MOST_FILES:]))
    records, notices = list[dict[str, Any]](), list[str]()
    edges, listed = list[Edges](), list[pa.Array]()
    with TemporaryDirectory(prefix="modmerge-inspect-") as folder:
        paths = (Path(folder, str(number)) for number in count())
        context = Context(options, notices.append, paths.__next__, is_sample=True)
        for batch in read_inputs([item for item in inputs if id(item) not in left_out], context, records):
            if isinstance(batch, Edges):
                edges.append(batch)
            elif sum(map(len, listed)) < _MOST_IDS:
                listed.append(batch.vertex)
    is_whole = not (context.hints.is_cut or left_out)
    if is_whole and not (any(len(batch.source) for batch in edges) or options.allow_empty):
        raise InputError(f"{inputs[0].name}: there are no edges")
    share = None if is_whole else _MOST_IDS // max(1, 2 * len(edges))
    ends = [ids[:share] for batch in edges for ids in (batch.source, batch.target)]
    is_text = any(ids.type == pa.string() for ids in (*ends, *listed))
    kind = pa.string() if is_text else pa.int64()
    touched, ids = (
        pa.chunked_array([part.cast(kind) for part in parts], kind).unique() for parts in (ends, ends + listed)
    )
    if context.hints.has_spaces:  # which are spelled out only if they share an id
        plain = pc.replace_substring_regex(ids, f"^[^{SPACE_MARK}]*{SPACE_MARK}", "")
        if len(plain.unique()) == len(ids):
            ids, pattern, mark = plain, f"^[^{SPACE_MARK}]*{SPACE_MARK}", ""
        else:
            pattern, mark = SPACE_MARK, ":"
        edges = [
            Edges(_respelled(e.source, pattern, mark), _respelled(e.target, pattern, mark), e.weight) for e in edges
        ]
    ids = ids if is_text else ids.sort()

    def has_an_edge(sample: pa.Array) -> bool:
        return not (is_whole and edges) or bool(pc.any(pc.is_in(sample.cast(kind), value_set=touched)).as_py())

    notices += id_doubts(lambda: iter([ids] * bool(len(ids))), is_text, has_an_edge, records, context)
    weights = [pc.sum(batch.weight).as_py() or 0 for batch in edges if batch.weight is not None]
    size = sum(len(batch.source) for batch in edges), sum(weights) if weights else None, len(ids)
    return Sample(is_whole, records, context.hints.columns, notices, is_text, _first(edges, kind), size)


def _respelled(ids: pa.Array, pattern: str, mark: str) -> pa.Array:
    return pc.replace_substring_regex(ids.cast(pa.string()), pattern, mark)


def _first(edges: list[Edges], kind: pa.DataType) -> list[dict[str, Any]]:
    first: list[dict[str, Any]] = []
    for batch in edges[:_EDGES_SHOWN]:
        sources, targets = (ids[:_EDGES_SHOWN].cast(kind).to_pylist() for ids in (batch.source, batch.target))
        weights = [None] * len(sources) if batch.weight is None else batch.weight[:_EDGES_SHOWN].to_pylist()
        rows = zip(sources, targets, weights, strict=True)
        first += [dict(zip(("source", "target", "weight"), row, strict=True)) for row in rows]
    return first[:_EDGES_SHOWN]
