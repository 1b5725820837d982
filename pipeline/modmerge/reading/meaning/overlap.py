"""Watch two columns whose names tell of two kinds of thing, such as users and items, for an id that is in both."""

import os

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Edges
from modmerge.reading.meaning.values import shown, shown_row
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import flags
from modmerge.spec.source import Columns

_HELD_ROWS = 1 << 12
_SALT = os.urandom(9).hex()[:17]


class Overlap:
    """The first rows of all inputs together are held against every row."""

    def __init__(self) -> None:
        self.first: list[pa.Array] = []  # the sources and the targets that are held

    def check(self, edges: Edges, columns: Columns, name: str) -> None:
        ends = edges.source, edges.target
        self.first = self.first or [ids[:_HELD_ROWS] for ids in ends]
        for ids, others in ((ends[0], self.first[1]), (ends[1], self.first[0])):
            if ids.type != others.type:
                ids, others = ids.cast(pa.string()), others.cast(pa.string())
            if (is_shared := flags(pc.is_in(_salted(ids), value_set=_salted(others)))).any():
                row = int(is_shared.argmax())
                one, other = (columns.labels[end] for end in columns.ends)
                ask(
                    "two-kinds",
                    f"{name}: the id {shown(str(ids[row].as_py()))} is in both {one} and {other}. Is it one vertex, or "
                    "two kinds of thing?",
                    answer("it is one vertex", bipartite=False),
                    answer("each column has its own vertices", bipartite=True),
                    rows=[shown_row([str(ids[row].as_py()) for ids in ends])],
                )


def _salted(ids: pa.Array) -> pa.Array:
    """Arrow's hash of text has no secret, so ids could be chosen that all collide in it."""
    return pc.binary_replace_slice(ids, 0, 0, _SALT) if pa.types.is_string(ids.type) else ids
