"""The one interface between readers and staging."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from modmerge.runtime.batches.arrays import text_parts
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options, as_flags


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
Piece = TypeVar("Piece")


class Doubt(str):
    """A notice that the input may mean something else. `--strict` refuses it.

    `text` says how it was read. Each keyword is an option: first with the value that confirms that, and then with the
    value for each other reading, or None. `mend` is the advice where the other reading means that the input is faulty.
    """

    ways: list[dict[str, Any]]

    def __new__(cls, text: str, mend: str = "", **options: Sequence[Any]) -> "Doubt":
        pairs = ([(name, value) for value in values] for name, values in options.items())
        ways = [{name: value for name, value in way if value is not None} for way in zip(*pairs, strict=True)]
        taken, *others = (f"give {as_flags(way)}" for way in ways)
        doubt = super().__new__(cls, f"{text}; if that is right, {taken}; if not, {' or '.join(others) or mend}")
        doubt.ways = ways
        return doubt

    def about(self, name: str) -> "Doubt":
        doubt = str.__new__(Doubt, f"{name}: {self}")
        doubt.ways = self.ways
        return doubt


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


# Among several files, these names have a say in what a file is.
HEADER_FILE = re.compile(r"(?i)header[^/]*$")
VERTEX_FILE = re.compile(r"(?i)(^|/)([^/]*[-_. ])?(nodes?|vertices|vertex|labels)([-_ ]?(list|table))?(\.[^/]*)?$")
LIFT = "; --no-limits lifts it"
# Ids stand behind the name of their space and this mark, until staging knows whether the spaces share any.
SPACE_MARK = "\x1f"


class Columns(NamedTuple):
    """Positions from 0 into `labels`, which are the names, or else the positions from 1."""

    labels: tuple[str, ...]
    source: int
    target: int
    weight: int | None
    unused: tuple[int, ...]
    chosen_by: Literal["name", "likely", "position", "evidence"]
    rival: tuple[int, int] | None = None  # the next best ends, where no name tells them

    @property
    def used(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])

    def spelled(self, column: int) -> str:
        """For an option: the position, unless that is the name of another column."""
        place = str(column + 1)
        return self.labels[column] if place in self.labels else place

    def doubt(self, text: str, mend: str = "") -> Doubt:
        """About the ends."""
        pairs = [(self.source, self.target), *([self.rival] if self.rival and not mend else [])]
        source, target = ([self.spelled(pair[end]) for pair in pairs] for end in (0, 1))
        return Doubt(text, mend, source=source, target=target)


@dataclass
class Family:
    """What the files of one edge list tell each other."""

    is_several: bool = False
    # The first header, and whether its file holds nothing else.
    names: list[str] | None = None
    is_apart: bool = False
    # For the names of some columns, what was chosen among them.
    chosen: dict[tuple[str, ...], Columns] = field(default_factory=dict)
    # First rows whose names never occur again in their own file: the names, the row as an edge, and the file's record.
    first_rows: list[tuple[tuple[str, ...], Callable[[], Edges | None], dict[str, Any]]] = field(default_factory=list)
    # Whether a file that looks like a table of vertices may wait for the others; and such tables out of a zip.
    may_wait: bool = False
    lists: list[Any] = field(default_factory=list)


@dataclass
class Hints:
    """What reading finds out for the steps after it, and the manifest does not keep."""

    # By the name of an input: its columns; or, of a list of vertices, its first ids.
    columns: dict[str, Columns] = field(default_factory=dict)
    listed: dict[str, pa.Array] = field(default_factory=dict)
    first_ends: list[str] = field(default_factory=list)  # some ids of the first edges
    # Whether some ids stand behind a space and `SPACE_MARK`.
    has_spaces: bool = False
    # Whether an input under `--objective two-mode` kept its own ids, so that the edges must show the sides.
    has_plain_sides: bool = False
    met_missing: bool = False  # the mark of `--missing`
    is_cut: bool = False  # whether a sample ended before its input did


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
    family: Family = field(default_factory=Family)
    hints: Hints = field(default_factory=Hints)
    changing: Changing | None = None
    is_sample: bool = False

    @property
    def removing(self) -> bool:
        return self.changing is not None and self.changing.removing

    @property
    def limits(self) -> Limits:
        return Limits() if self.options.limits else Limits(1 << 30, 1 << 30, 1 << 20, math.inf, vertex=1 << 31)

    def under(self, **options: Any) -> "Context":
        return replace(self, options=replace(self.options, **options))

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
