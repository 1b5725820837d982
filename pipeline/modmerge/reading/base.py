"""The one interface between readers and staging."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import Numbers, mask_of, text_parts
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import Budget
from modmerge.runtime.messages import Message, Option, Text
from modmerge.spec.source import Columns, Form, Layout, Source
from modmerge.storage.manifest.facts import InputRecord


@dataclass(frozen=True)
class Edges:
    """A batch of rows that have passed every check.

    Both ends have one type and no nulls: int64 where every id of the batch is an integer in plain spelling, else
    string. Batches of one input may differ in this. Weights are float64 and finite, and negative only under
    the signed objective.
    """

    source: pa.Array
    target: pa.Array
    weight: pa.Array | None
    # The kind of each end, as text, until the rule for ids has put it before the id.
    kinds: tuple[pa.Array, pa.Array] | None = None


class Values(NamedTuple):
    """What one column holds in a batch, without what is null or empty. A row with a list comes once for each item."""

    rows: Numbers  # within the batch
    texts: pa.Array


class LinkedBy(NamedTuple):
    """What the rows of a batch of vertices are linked by."""

    rows: Numbers  # counted from 0, through all inputs
    values: list[Values]  # by column
    vectors: Numbers | None

    def kept(self, is_kept: Numbers) -> "LinkedBy":
        places = np.cumsum(is_kept) - 1
        values = [
            Values(places[rows[is_kept[rows]]], texts.filter(mask_of(is_kept[rows]))) for rows, texts in self.values
        ]
        return LinkedBy(self.rows[is_kept], values, None if self.vectors is None else self.vectors[is_kept])


@dataclass(frozen=True)
class Vertices:
    """A batch of declared vertices, typed as in `Edges`. They are kept even if no edge touches them."""

    vertex: pa.Array
    label: pa.Array | None
    # The column that they are of, 0 or 1, where the input has two.
    side: int | None = None
    mass: pa.Array | None = None
    linked: LinkedBy | None = None


Batch = Edges | Vertices
Piece = TypeVar("Piece")


class Limits(NamedTuple):
    """Above what real files need, so that a small hostile one cannot take much time or memory."""

    line: int = 4 << 20
    token: int = 16 << 20
    depth: int = 200
    # Compressed data may unpack to this many times its size, or to `unpacked` bytes if that is more.
    expansion: float = 200
    unpacked: int = 64 << 20
    vertex: int = 4 << 20  # the bytes of an id

    @classmethod
    def lifted(cls) -> "Limits":
        return cls(1 << 30, 1 << 30, 1 << 20, math.inf, vertex=1 << 31)

    def check_ids(self, ids: pa.Array, name: str) -> None:
        if pa.types.is_string(ids.type) and ids.nbytes > self.vertex:
            lengths = np.diff(text_parts(ids)[1])
            if lengths[at := int(lengths.argmax())] > self.vertex:
                raise InputError(
                    f"{name}: the id that begins {ids[at].as_py()[:20]!r} has {lengths[at]:,} bytes, which is more "
                    f"than the limit of {self.vertex >> 20} MiB",
                    LIFT,
                )


# Among several files, these names have a say in what a file is.
HEADER_FILE = re.compile(r"(?i)header[^/]*$")
VERTEX_FILE = re.compile(r"(?i)(^|/)([^/]*[-_. ])?(nodes?|vertices|vertex|labels)([-_ ]?(list|table))?(\.[^/]*)?$")
VERTEX_FOLDER = re.compile(r"(?i)(^|/)(nodes|vertices)/([^/]*=[^/]*/)*[^/]*$")
LIFT = Message("; ", Option("limits", False), " lifts it")
# Ids stand behind the name of their space and this mark, until staging knows whether the spaces share any.
SPACE_MARK = "\x1f"


@dataclass
class Hints:
    """What one pass finds out for the steps after it, and the manifest does not keep."""

    listed: dict[str, pa.Array] = field(default_factory=dict)  # by the name of a list of vertices, its first ids
    # By the name of a graph without weights, the attributes of its edges that hold numbers.
    attributes: dict[str, set[str]] = field(default_factory=dict)
    # Whether some ids stand behind a space and `SPACE_MARK`.
    has_spaces: bool = False
    # Whether an input of a two-mode graph kept its own ids, so that the edges must show the sides.
    has_plain_sides: bool = False
    clash: str | None = None  # a spelling that two of Python's objects have, such as 1 and "1"
    linked_rows: int = 0  # those read so far
    vector_length: int | None = None
    is_cut: bool = False  # whether a sample ended before its input did


class Spelling(NamedTuple):
    """How a stored graph spells its ids."""

    form: Form
    has_spaces: bool  # as in `User:1`
    has_rows_and_columns: bool  # as in `row:1`
    first_column: int | None  # if it is of a matrix without labels, the vertex of column 0


class Changing(NamedTuple):
    """What is known of input that changes a stored graph. It may have too few rows to speak for itself."""

    ends: Sequence[str] | None  # their columns' names in the graph's own input, if it had any
    columns: Columns | None  # of that input. Releases before 0.3.0 did not store them
    is_headerless: bool  # whether that was text without a header
    is_weighted: bool
    spelling: Spelling | None  # None if the graph is empty
    removing: bool  # rows may then lack a weight
    query_types: Mapping[str, str]  # of the columns that its query saw

    def finds_ends(self, names: Sequence[str]) -> bool:
        return bool(self.ends) and {end.casefold() for end in self.ends or ()} <= {name.casefold() for name in names}


class ReadOnce(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name} can be read only once, and rows far down change how it is read; save it to a file")


@dataclass
class Retained:
    """What lasts from one pass over the inputs to the next, since it would be costly or impossible to get again."""

    # Gives the path of a new file in the work folder, which the job removes.
    scratch_file: Callable[[], Path]
    closing: ExitStack
    keeps_streams: bool = True  # off for the pass over all rows, which is too long to keep
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, make: Callable[[], Piece]) -> Piece:
        if key not in self._made:
            self._made[key] = make()
        made: Piece = self._made[key]
        return made


@dataclass(frozen=True)
class Context:
    """What a reader may use beside its input."""

    source: Source
    layout: Layout
    notice: Callable[[Text], None]
    retained: Retained
    limits: Limits
    budget: Budget
    hints: Hints = field(default_factory=Hints)
    removing: bool = False  # whether the rows are taken from a stored graph, and so may lack a weight
    spelling: Spelling | None = None  # of the stored graph that the rows change
    is_sample: bool = False

    def scratch_file(self) -> Path:
        return self.retained.scratch_file()

    def with_layout(self, **changes: Any) -> "Context":
        return replace(self, layout=replace(self.layout, **changes))

    def sampled(self, pieces: Iterable[Piece], most: int = 2) -> Iterator[Piece]:
        """All of them; or for a sample the first few, and one of each further input."""
        for count, piece in enumerate(pieces):
            if self.is_sample and count >= (1 if self.hints.is_cut else most):
                self.hints.is_cut = True
                return
            yield piece


def named_together(names: Sequence[str]) -> str:
    """What a message calls several inputs."""
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")


def blank_record() -> InputRecord:
    """Make a record for a look at an input that no manifest tells of."""
    return InputRecord(path="", format="", source=None, target=None, weight=None, rows=0)


class Input(Protocol):
    """One file, table or object."""

    @property
    def name(self) -> str:
        """What messages and the manifest call it."""

    def digest(self) -> str | None:
        """A SHA-256 of the content, or None if it can be read only once."""

    def read(self, context: Context, record: InputRecord) -> Iterator[Batch]:
        """Stream the content as `context.layout` says. It fills in the manifest's `record` of it."""
