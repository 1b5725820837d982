"""The one interface between readers and staging."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import text_parts
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options


@dataclass(frozen=True)
class Edges:
    """A batch of rows that have passed every check.

    Both ends have one type and no nulls: int64 where every id of the batch is an integer in plain spelling, else
    string. Batches of one input may differ in this. Weights are float64 and finite, and negative only under
    `--objective signed`.
    """

    source: pa.Array
    target: pa.Array
    weight: pa.Array | None


@dataclass(frozen=True)
class Vertices:
    """A batch of declared vertices, typed as in `Edges`. They are kept even if no edge touches them."""

    vertex: pa.Array
    label: pa.Array | None
    # The column that they are of, 0 or 1, where the input has two.
    side: int | None = None
    mass: pa.Array | None = None


Batch = Edges | Vertices


class Doubt(str):
    """A notice that the input may mean something else, with the option that settles it. `--strict` refuses it."""


class Limits(NamedTuple):
    """Above what real files need, so that a small hostile one cannot take much time or memory."""

    line: int = 4 << 20
    token: int = 16 << 20
    depth: int = 200
    # Compressed data may unpack to this many times its size, or to `unpacked` bytes if that is more.
    expansion: float = 200
    unpacked: int = 64 << 20
    vertex: int = 4 << 20  # the bytes of an id

    def check_ids(self, ids: pa.Array, name: str) -> None:
        if pa.types.is_string(ids.type) and ids.nbytes > self.vertex:
            lengths = np.diff(text_parts(ids)[1])
            if lengths[at := int(lengths.argmax())] > self.vertex:
                raise InputError(
                    f"{name}: the id that begins {ids[at].as_py()[:20]!r} has {lengths[at]:,} bytes, "
                    f"which is more than the limit of {self.vertex >> 20} MiB{LIFT}"
                )


LIFT = "; --no-limits lifts it"
# Ids stand behind the name of their space and this mark, until staging knows whether the spaces share any.
SPACE_MARK = "\x1f"


@dataclass(frozen=True)
class FirstRow:
    """A first row whose names never occur again in its own file, which is one of several."""

    names: tuple[str, ...]
    as_edge: Callable[[], Edges | None]
    how: dict[str, Any]


@dataclass
class Hints:
    """What reading finds out for the steps after it, and the manifest does not keep."""

    # The first ids of each list of vertices, by its name.
    listed: dict[str, pa.Array] = field(default_factory=dict)
    # Whether some ids stand behind a space and `SPACE_MARK`.
    has_spaces: bool = False
    # Whether an input under `--objective two-mode` kept its own ids, so that the edges must show the sides.
    has_plain_sides: bool = False


@dataclass
class InputHints:
    """The same of one input. `Ledger.enter` gives each its own."""

    # The columns that could be an end, in place of those that were taken by their position.
    rival_columns: int = 0


class Changing(NamedTuple):
    """What is known of input that changes a stored graph. It may have too few rows to speak for itself."""

    ends: Sequence[str] | None  # their columns' names in the graph's own input, if it had any
    is_headerless: bool  # whether that was text without a header
    is_weighted: bool
    removing: bool  # rows may then lack a weight

    def finds_ends(self, names: Sequence[str]) -> bool:
        return bool(self.ends) and {end.casefold() for end in self.ends or ()} <= {name.casefold() for name in names}


@dataclass(frozen=True)
class Context:
    """What a reader may use beside its input."""

    options: Options
    notice: Callable[[str], None]
    # Gives the path of a new file in the work folder, which the job removes.
    scratch_file: Callable[[], Path]
    # Where a reader leaves such a row for the other files to settle.
    first_rows: list[FirstRow] | None = None
    hints: Hints = field(default_factory=Hints)
    input_hints: InputHints = field(default_factory=InputHints)
    changing: Changing | None = None

    @property
    def removing(self) -> bool:
        return self.changing is not None and self.changing.removing

    @property
    def limits(self) -> Limits:
        return Limits() if self.options.limits else Limits(1 << 30, 1 << 30, 1 << 20, math.inf, vertex=1 << 31)

    def without_column_options(self) -> "Context":
        """For a table that is not yet the edges, which is what the options that name columns are about."""
        return replace(self, options=replace(self.options, source=None, target=None, weight=None))


def declares_vertices(record: dict[str, Any]) -> bool:
    """Whether an input of edges lists all its vertices too."""
    return not has_raw_ids(record) and "vertex" not in record and record["format"] != "result"


def has_raw_ids(record: dict[str, Any]) -> bool:
    """Whether an input's vertices are only the ends of its edges. Others declare them, or are Python's own objects."""
    return record["source"] is not None or record["format"] in ("adjlist", "sif")


class Input(Protocol):
    """One file or table."""

    @property
    def name(self) -> str:
        """What messages and the manifest call it."""

    def digest(self) -> str | None:
        """A SHA-256 of the content, or None if it can be read only once."""

    def read(self, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
        """Stream the content, and note in `how` (for the manifest) in what way it was read.

        `since_rules` marks what older rules read otherwise.
        """
