"""The one shuffle: the executors add up the terms of each pair of ids, and the driver makes weights of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.reading.base import Edges
from modmerge.reading.meaning.values import checked_edges
from modmerge.reading.passes import Pass
from modmerge.runtime.batches.arrays import from_column, mask_of, to_arrow
from modmerge.runtime.errors import ResourceError
from modmerge.staging.repeats import FoldedEdges
from modmerge.staging.rules import MOST_TOTAL_WEIGHT, RowRules, Tally
from modmerge.staging.spark.piece import Piece
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.spelling import spelled, without_twins
from modmerge.staging.spark.values import ENDS, checked
from modmerge.staging.terms import Terms
from modmerge.storage.graph.weights import Profile, profile

# Over the pairs. The first four are the counts of a `Tally`.
_TOTALS = ["sum(complete)", "sum(kept)", "sum(IF(source = target, complete, 0))", "sum(zeros)", "sum(seen)"]
CHANGED = "Spark found other rows in a later pass than in its first; write them to a table first"


class SurveyedRows(NamedTuple):
    table: DataFrame | None  # of the two ends and the weight. None without rows
    rules: RowRules  # which now say whether there are weights
    terms: Terms
    length: int


def surveyed_rows(pieces: Sequence[Piece], done: Pass, rules: RowRules) -> SurveyedRows:
    counts = [sum(entry.record["rows"] for entry in piece.entries.values()) for piece in pieces]
    filled = [piece for piece, count in zip(pieces, counts, strict=True) if count]
    rules = replace(rules, weighted=any("weight" in piece.table.columns for piece in filled))
    if not filled:
        return SurveyedRows(None, rules, Terms(rules, None), 0)
    parts, weights = [_rows(piece, done) for piece in filled], None
    if any(part.schema["source"].dataType.typeName() == "string" for part in parts):
        parts = [part.withColumns({end: f.col(end).cast("string") for end in ENDS}) for part in parts]
    rows = reduce(lambda one, other: one.union(other), parts)
    if rules.weighted and rules.duplicates == "sum":  # which takes the profile of the weights first
        weights = _profile(rows.select(f.abs(edge_weight(rules)).alias("weight")).where("weight IS NOT NULL"))
    return SurveyedRows(rows, rules, Terms(rules, weights), sum(counts))


def fold_pieces(
    pieces: Sequence[Piece], exchange: Exchange, done: Pass, rules: RowRules
) -> tuple[Iterator[Edges], Tally]:
    """Fold the surveyed rows. A pair comes once, with the weight 0 if it is no edge, or twice if weights conflict."""
    rows, rules, terms, surveyed = surveyed_rows(pieces, done, rules)
    if rows is None:
        return iter(()), Tally(rules)
    folded, columns = _folded(rows, rules, terms, has_gaps=bool(done.ids.dropped))
    (*totals, seen), batches = exchange.hand_over(folded, columns, _TOTALS)
    if seen != surveyed:
        raise ResourceError(CHANGED)
    tally = Tally(replace(rules, weighted=rules.weighted and totals[0] > 0), *totals)
    return (edges for batch in batches for edges in _as_edges(batch, rules, terms)), tally


def _rows(piece: Piece, done: Pass) -> DataFrame:
    """The ids as `Pass.respelled` gives them. A row that lacks an end has its other end twice, and no weight."""
    context = piece.first.context
    table = spelled(checked(piece.table, context), done.ids.rule, may_have_floats=done.ids.respelled is not None)
    ids = [f.col(f"{end}_id") for end in ENDS]
    prefixes = done.prefixes_of(context.layout)
    types = {table.schema[f"{end}_id"].dataType.typeName() for end in ENDS}
    if "string" in types or prefixes or piece.first.columns.kinds or done.twins is not None:
        ids = [value.cast("string") for value in ids]
    if piece.first.columns.kinds:
        ids = [f.concat(f.col(f"{end}_group"), f.lit(":"), value) for end, value in zip(ENDS, ids, strict=True)]
    if prefixes:
        ids = [f.concat(f.lit(prefix), value) for prefix, value in zip(prefixes, ids, strict=True)]
    rows = table.select(*ids, "given").toDF(*ENDS, "weight")
    if done.twins is not None:
        rows = rows.withColumns({end: without_twins(end, done.twins) for end in ENDS})
    if done.ids.dropped:
        weight = f.when(f.col("source").isNotNull() & f.col("target").isNotNull(), f.col("weight"))
        rows = rows.select(f.coalesce(*ENDS), f.coalesce(*reversed(ENDS)), weight).toDF(*ENDS, "weight")
    return rows


def edge_weight(rules: RowRules) -> Column:
    """Null for a row that is no edge."""
    is_edge = f.col("weight") != 0
    if rules.drops_loops:
        is_edge &= f.col("source") != f.col("target")
    return f.when(is_edge, f.col("weight"))


def _profile(weights: DataFrame) -> Profile | None:
    def aggregate(*columns: str) -> Sequence[Any]:
        return tuple(weights.selectExpr(*columns).collect()[0])

    return profile(aggregate)


def _folded(rows: DataFrame, rules: RowRules, terms: Terms, has_gaps: bool) -> tuple[DataFrame, list[str]]:
    """The pairs, and those of their columns that the driver needs."""
    ends = list(map(f.col, ENDS)) if rules.directed else [f.least(*ENDS), f.greatest(*ENDS)]
    rows = rows.select(*ends, "weight", edge_weight(rules)).toDF(*ENDS, "given", "weight")
    # Each total that differs from the others widens the table in which the executors fold, and that costs time.
    totals = {"seen": "count(*)", "complete": "count(given)" if has_gaps else "count(*)", "kept": "count(weight)"}
    totals |= {"zeros": "count_if(given = 0)" if rules.weighted else "0"}
    named = {f"term{at}": f"coalesce({total}, 0)" for at, total in enumerate(terms.aggregates())}
    folded = rows.groupBy(*ENDS).agg(*(f.expr(total).alias(name) for name, total in (totals | named).items()))
    return folded, [*ENDS, "kept", "seen", *named]


def _as_edges(batch: pa.RecordBatch, rules: RowRules, terms: Terms) -> Iterator[Edges]:
    if batch["source"].null_count:  # of the rows that lack both ends
        batch = batch.filter(pc.is_valid(batch["source"]))
    if not len(batch):
        return
    kept, seen, *totals = map(from_column, batch.columns[2:])
    if rules.weighted and rules.duplicates == "once":
        weights, least = totals
        if (differ := weights != least).any():
            ends = (end.filter(mask_of(differ)) for end in batch.columns[:2])
            yield checked_edges(next(ends), next(ends), to_arrow(least[differ]), str, signed=True)
    else:  # a sum that is endless must stay a number, to be refused with the total weight
        weights = terms.weights(kept, *totals).clip(-2 * MOST_TOTAL_WEIGHT, 2 * MOST_TOTAL_WEIGHT)
    edges = checked_edges(batch[0], batch[1], to_arrow(np.where(kept > 0, weights, 0.0)), str, signed=True)
    remainder = terms.remainders(weights, *totals)
    yield FoldedEdges(edges.source, edges.target, edges.weight, rows=kept, idle=seen - kept, remainder=remainder)
