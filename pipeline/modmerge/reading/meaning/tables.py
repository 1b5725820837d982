"""Read a table as its layout says: as edges, as a matrix, as rows to be linked, or as a list of vertices."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context, Edges, Vertices
from modmerge.reading.meaning.links import read_linked
from modmerge.reading.meaning.matrices.labelled import read_matrix
from modmerge.reading.meaning.typed import Table
from modmerge.reading.meaning.values import (
    BadId,
    NegativeWeight,
    Where,
    checked_ids,
    checked_masses,
    edges_with_gaps,
    is_absent,
    with_gaps_marked,
)
from modmerge.runtime.batches.arrays import Numbers, mask_of
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import identifier
from modmerge.spec.source import Columns, Layout, Listing


def read_table(table: Table, context: Context) -> Iterator[Batch]:
    layout = context.layout
    if layout.columns:
        yield from _edges(table, layout.columns, context)
    elif layout.matrix:
        yield from read_matrix(table, layout.matrix, context)
    elif layout.links:
        yield from read_linked(table, layout.links, context)
    elif layout.listing:
        yield from _listed(table, layout.listing, context)


def _edges(table: Table, columns: Columns, context: Context) -> Iterator[Batch]:
    signed, wanted = context.source.signed, list(dict.fromkeys(columns.roles.values()))
    for where, batch in context.sampled(table.placed(context.layout.path, wanted), 1):
        values = {role: batch[wanted.index(at)] for role, at in columns.roles.items()}
        if "vertex" in values and (is_alone := is_absent(values["source"]) & is_absent(values["target"])).any():
            alone = values["vertex"].filter(mask_of(is_alone))
            yield Vertices(checked_ids(alone, "_id", _among(where, is_alone)), None)
            values = {role: column.filter(mask_of(~is_alone)) for role, column in values.items()}
            where = _among(where, ~is_alone)
        if not len(values["source"]):
            continue
        weight = values.get("weight")
        if weight is not None and context.removing:
            weight = with_gaps_marked(weight, where, signed)
        missing = context.source.ids.may_be_missing
        try:
            edges = edges_with_gaps(values["source"], values["target"], weight, where, missing, signed)
        except NegativeWeight as error:
            raise InputError(error.message, _query_for_positive_rows(context.layout)) from None
        if columns.kinds:
            one, other = (
                _kinds(values[f"{end}_kind"], is_absent(values[end], missing.marks), f"kind of the {end}", where)
                for end in ("source", "target")
            )
            edges = Edges(edges.source, edges.target, edges.weight, (one, other))
        yield edges


def _query_for_positive_rows(layout: Layout) -> Text:
    """Advice, for the formats whose columns a query sees. With semicolons, it might see decimal commas as text."""
    has_semicolons = layout.grid and layout.grid.dialect and layout.grid.dialect.delimiter == ";"
    if layout.format not in ("text", "parquet", "arrow", "jsonl", "delta", "iceberg") or has_semicolons:
        return ""
    assert layout.columns is not None and layout.columns.weight is not None
    name = layout.columns.labels[layout.columns.weight]
    query = f"FROM edges WHERE {name if name.lower() == 'weight' else identifier(name)} > 0"
    return Message(". To keep only the positive edges, give ", Option("query", query))


def _among(where: Where, kept: Numbers) -> Where:
    return lambda row: where(int(np.flatnonzero(kept)[row]))


def _kinds(kinds: pa.Array, has_no_end: Numbers, role: str, where: Where) -> pa.Array:
    """An end that is missing needs no kind."""
    texts = pa.nulls(len(kinds), pa.string())
    if not (there := ~(has_no_end & is_absent(kinds))).any():
        return texts
    checked = checked_ids(kinds if there.all() else kinds.filter(mask_of(there)), role, _among(where, there))
    return pc.replace_with_mask(texts, mask_of(there), checked.cast(pa.string()))


def _listed(table: Table, listing: Listing, context: Context) -> Iterator[Vertices]:
    name, wanted = context.layout.path, [at for at in (listing.vertex, listing.mass, listing.label) if at is not None]
    for where, (vertex, *rest) in context.sampled(table.placed(name, wanted), 1):
        mass = None if listing.mass is None else checked_masses(rest.pop(0), where)
        yield Vertices(
            listed_ids(vertex, where, Option("vertex_column")), _labels(rest[0], name) if rest else None, mass=mass
        )


def _labels(values: pa.Array, name: str) -> pa.Array:
    try:
        texts = values.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{name}: the column label, of type {values.type}, is not text") from None
    return pc.if_else(pc.binary_length(texts).cast(pa.bool_()), texts, pa.nulls(len(texts), pa.string()))


def listed_ids(ids: pa.Array, where: Where, option: Option) -> pa.Array:
    """Check the ids in a list of vertices. `option` is the one that names their column."""
    try:
        return checked_ids(ids, "vertex", where)
    except BadId as error:  # its advice is about edges
        raise InputError(error.fault, "; name the column of ids with ", option) from None
