"""The one shuffle: the executors add up the terms of each pair of ids, and the driver makes weights of them."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.reading.base import Context, Edges
from modmerge.reading.inputs import prefixes_of
from modmerge.reading.meaning.values import checked_edges
from modmerge.runtime.batches.arrays import from_column, mask_of, to_arrow
from modmerge.runtime.errors import ResourceError
from modmerge.staging.rules import MOST_TOTAL_WEIGHT, Rules, Tally
from modmerge.staging.spark.sessions.exchange import Exchange
from modmerge.staging.spark.values import ENDS, Piece, checked, first_fault, rows_of
from modmerge.staging.terms import Terms
from modmerge.storage.graph.weights import Profile, profile

# Over the pairs. The first four are the counts of a `Tally`.
_TOTALS = ["sum(whole)", "sum(kept)", "sum(IF(source = target, whole, 0))", "sum(zeros)"]
_TOTALS += ["sum(seen)", "count_if(fault)", "count_if(marked)"]


def fold_pieces(pieces: Sequence[Piece], exchange: Exchange, context: Context) -> tuple[Iterator[Edges], Tally]:
    """Each pair comes once, with the weight 0 if it is no edge, or twice if its weights conflict."""
    options = context.options
    rules = Rules(options, any("weight" in piece.table.columns for piece in pieces))
    tables = [checked(piece.table, prefixes_of(piece.records[0], context), options) for piece in pieces]
    parts, weights = list(map(rows_of, tables)), None
    if any(part.schema["source"].dataType.typeName() == "string" for part in parts):
        parts = [part.withColumns({end: f.col(end).cast("string") for end in ENDS}) for part in parts]
    if is_summed := rules.weighted and rules.duplicates == "sum":  # which takes the profile of the weights first
        parts = [part if piece.is_stored else exchange.kept(part) for piece, part in zip(pieces, parts, strict=True)]
    rows = reduce(lambda one, other: one.union(other), parts)
    if is_summed:
        weights = _profile(rows.select(f.abs(_edge_weight(rules)).alias("weight")).where("weight IS NOT NULL"))
    terms = Terms(rules, weights)
    folded, columns = _folded(rows, rules, terms)
    (*counts, seen, faults, marked), batches = exchange.hand_over(folded, columns, _TOTALS)
    if faults:
        for piece, table in zip(pieces, tables, strict=True):
            piece.refuse(first_fault(table))
        raise ResourceError("Spark met a faulty row, and does not find it again; write the rows to a table first")
    if not pieces[0].is_counted:
        pieces[0].records[0]["rows"] = seen
    context.hints.met_missing = bool(marked)
    tally = Tally(Rules(options, rules.weighted and counts[0] > 0), tuple(counts))
    return (edges for batch in batches for edges in _as_edges(batch, rules, terms)), tally


def _edge_weight(rules: Rules) -> Column:
    is_edge = f.col("weight") != 0
    if rules.options.self_loops == "drop":
        is_edge &= f.col("source") != f.col("target")
    return f.when(is_edge, f.col("weight"))


def _profile(weights: DataFrame) -> Profile | None:
    def aggregate(*columns: str) -> Sequence[Any]:
        return tuple(weights.selectExpr(*columns).collect()[0])

    return profile(aggregate)


def _folded(rows: DataFrame, rules: Rules, terms: Terms) -> tuple[DataFrame, list[str]]:
    """The pairs, and those of their columns that the driver needs."""
    ends = list(map(f.col, ENDS)) if rules.options.directed else [f.least(*ENDS), f.greatest(*ENDS)]
    # Each total widens the table in which the executors fold, and that costs time. So a faulty row loses its ends,
    # which tells it from the rest unless rows may lack theirs.
    ends = [f.when(~f.col("fault"), end) for end in ends]
    rows = rows.select(*ends, "weight", _edge_weight(rules), "fault", "marked")
    rows = rows.toDF(*ENDS, "given", "weight", "fault", "marked")
    has_gaps = rules.options.missing is not None
    totals = {"seen": "count(*)", "whole": "count(given)" if has_gaps else "count(*)", "kept": "count(weight)"}
    totals |= {"zeros": "count_if(given = 0)" if rules.weighted else "0"}
    totals |= (
        {"fault": "max(fault)", "marked": "max(marked)"} if has_gaps else {"fault": "source IS NULL", "marked": "false"}
    )
    named = {f"term{at}": f"coalesce({total}, 0)" for at, total in enumerate(terms.aggregates())}
    folded = rows.groupBy(*ENDS).agg(*(f.expr(total).alias(name) for name, total in (totals | named).items()))
    return folded, [*ENDS, "kept", *named]


def _as_edges(batch: pa.RecordBatch, rules: Rules, terms: Terms) -> Iterator[Edges]:
    if batch["source"].null_count:  # of the rows that lack both ends
        batch = batch.filter(pc.is_valid(batch["source"]))
    if not len(batch):
        return
    kept, *totals = map(from_column, batch.columns[2:])
    if rules.weighted and rules.duplicates == "once":
        weights, least = totals
        if (differ := weights != least).any():
            ends = (end.filter(mask_of(differ)) for end in batch.columns[:2])
            yield checked_edges(next(ends), next(ends), to_arrow(least[differ]), str, signed=True)
    else:  # a sum that is endless must stay a number, to be refused with the total weight
        weights = terms.weights(kept, *totals).clip(-2 * MOST_TOTAL_WEIGHT, 2 * MOST_TOTAL_WEIGHT)
    yield checked_edges(batch[0], batch[1], to_arrow(np.where(kept > 0, weights, 0.0)), str, signed=True)
