"""Gather the vertices and edges that a parser meets into checked batches."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from modmerge.reading.base import LIFT, Batch, Context, Vertices
from modmerge.reading.meaning.directions import undirected
from modmerge.reading.meaning.late_weights import LateWeights, Spare
from modmerge.reading.meaning.values import Where, checked_edges, checked_ids, checked_weights, shown
from modmerge.runtime.batches.arrays import Numbers, strings, text_array, text_parts, with_nulls
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.storage.manifest.facts import InputRecord

SECOND_GRAPH = "a second graph begins; save each graph in a file of its own"

_SLOTS = 1 << 22
_FACTORS = np.random.default_rng(0).integers(_SLOTS, size=64)
_MOST_NAMES = 30
_WRAPPED = re.compile(r"(?:np|numpy)\.\w+\((.*)\)", re.IGNORECASE)


class Collector:
    def __init__(self, name: str, context: Context, record: InputRecord, unit: str = "line") -> None:
        self.context = context
        self._name, self._record, self._unit = name, record, unit
        # The arguments of `vertex` and of `edge`, row by row.
        self._vertices: list[tuple[int, str, str | None]] = []
        self._edges: list[tuple[int, str, str, str | None, bool, str | None]] = []
        self._other_names: set[str] = set()
        self._late = LateWeights(name, context)
        # Hashes of ids, in fixed memory: a slot that is used and not declared proves an undeclared vertex.
        self._declared = np.zeros(_SLOTS, np.bool_)
        self._used = np.zeros(_SLOTS, np.bool_)

    def refuse(self, line: int, cause: Text) -> NoReturn:
        raise InputError(f"{self._name}, {self._unit} {line}: ", cause) from None

    def check_length(self, line: int, length: int) -> None:
        if length > (limit := self.context.limits.token):
            self.refuse(
                line,
                Message(
                    f"a value, tag or comment is not closed, or is longer than the limit of {limit >> 20} MiB", LIFT
                ),
            )

    def check_depth(self, line: int, depth: int) -> None:
        if depth > (limit := self.context.limits.depth):
            self.refuse(line, Message(f"nested deeper than the limit of {limit} levels", LIFT))

    def vertex(self, line: int, vertex: str | None, label: str | None) -> None:
        if not vertex:
            self.refuse(line, "a node has no id")
        self._vertices.append((line, vertex, label or None))

    def edge(
        self,
        line: int,
        source: str | None,
        target: str | None,
        weight: tuple[str, str] | None,
        directed: bool,
        spare: str | None = None,
    ) -> None:
        """`weight` is the name of an attribute and its value. `spare` is GML's `value`, for a file without weights."""
        if not source or not target:
            self.refuse(line, f"an edge has no {'target' if source else 'source'}")
        if weight is not None:
            self._record["weight"] = self._record.get("weight") or weight[0]
        self._edges.append((line, source, target, weight and weight[1], directed, spare))

    def other_attribute(self, name: str) -> None:
        """Note an attribute of edges that could be named as the weight."""
        if len(self._other_names) < _MOST_NAMES:
            self._other_names.add(name)

    def batches(self) -> Iterator[Batch]:
        """What can be given of all that was gathered since the last call."""
        if self._vertices:
            lines, ids, labels = map(list, zip(*self._vertices, strict=True))
            self._vertices = []
            self._declared[_slots(texts := _texts(ids))] = True
            yield Vertices(checked_ids(texts, "id", self._where(lines)), _texts(labels) if any(labels) else None)
        if self._edges:
            lines, *ends, weights, directed, spares = map(list, zip(*self._edges, strict=True))
            self._edges = []
            source, target = map(_texts, ends)
            self._used[_slots(source)] = self._used[_slots(target)] = True
            where, signed = self._where(lines), self.context.source.signed
            edges = checked_edges(source, target, _weights(weights, where, signed), where, signed=signed)
            spare = None if self._record.get("weight") else _spare(spares, where, signed)
            if self.context.source.directed:
                mutual = ~np.array(directed)
                if isinstance(spare, pa.Array):
                    spare = undirected(replace(edges, weight=spare), self.context, mutual).weight
                edges = undirected(edges, self.context, mutual)
            yield from self._late.add(edges, spare)

    def finish(self) -> Iterator[Batch]:
        yield from self.batches()
        yield from self._late.finish()
        if self._late.weighted:
            self._record["weight"] = self._record.get("weight") or "value"
        asked, names = self.context.layout.attribute, ", ".join(map(shown, sorted(self._other_names)))
        if not self._late.weighted and asked is not None and self._late.count:
            advice = (
                Message(f"name one of {names} with ", Option("weight"))
                if names
                else Message("leave out ", Option("weight"))
            )
            raise InputError(f"{self._name}: no edge has an attribute {shown(asked)}; ", advice)
        if not self._late.weighted and not self.context.source.unweighted and names:
            self.context.hints.attributes[self._name] = self._other_names
            self.context.notice(
                Message(f"no edge has a weight; to use another attribute ({names}), give ", Option("weight"))
            )
        if (self._used > self._declared).any():
            self.context.notice("some edges name ids that no node declares; these are kept as vertices")

    def _where(self, lines: list[int]) -> Where:
        return lambda row: f"{self._name}, {self._unit} {lines[row]}"


def _weights(texts: list[str | None], where: Where, signed: bool) -> pa.Array | None:
    if (absent := texts.count(None)) == len(texts):
        return None
    with suppress(InputError):
        if not absent:
            return checked_weights(_texts(texts), where, signed)
    return checked_weights(_texts(list(map(_plain, texts))), where, signed)


def _spare(texts: list[str | None], where: Where, signed: bool) -> Spare:
    """Values that are all text say what kind an edge is. A fault among numbers matters only if they are the weights."""
    try:
        return _weights(texts, where, signed)
    except InputError as error:
        return error if any(re.match(r"[-+.\d\[]", text or "") for text in texts) else None


def _plain(weight: str | None) -> str:
    """Writers leave a missing weight out, or empty, or give NaN. Some write NumPy's own spelling, or Java's."""
    text = (weight or "").strip()
    text = found[1] if (found := _WRAPPED.fullmatch(text)) else text
    with suppress(ValueError, OverflowError):
        text = repr(float.fromhex(text)) if "0x" in text.lower() else text
    return "1" if text.lower() in ("", "nan", "na", "true") else text


def _slots(ids: pa.Array) -> Numbers:
    data, offsets = text_parts(ids)
    places = np.arange(len(data)) - np.repeat(offsets[:-1], np.diff(offsets))
    return np.asarray(np.add.reduceat(data * _FACTORS[places % len(_FACTORS)], offsets[:-1]) % _SLOTS)


def _texts(values: Sequence[Any]) -> pa.Array:
    if None in values:
        return with_nulls(_texts([value or "" for value in values]), [value is not None for value in values])
    data = "".join(values).encode(errors="backslashreplace")
    offsets = np.cumsum([0, *map(len, values)])
    if len(data) == offsets[-1]:
        return text_array(data, offsets)
    return strings([value.encode(errors="backslashreplace") for value in values])
