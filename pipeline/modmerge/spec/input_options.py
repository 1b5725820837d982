"""What a user has said of the input. With a sample of it, these become the `Source`, or a stop with questions."""

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, TypeVar, cast

from modmerge.runtime.messages import Message, Option, OptionValue, Text
from modmerge.spec.assumptions import assumptions, of_the_graph
from modmerge.spec.objectives import OBJECTIVES, Name
from modmerge.spec.source import By, Neighbours, SharedValues

Group = Literal["Input", "Method", "Resources", "Job"]
Value = TypeVar("Value")


def declare(default: Value, group: Group, text: Text, metavar: str | None = None) -> Value:
    """A field that is an option: a flag, a keyword and a key of job files. `text` is its help."""
    return field(default=default, metadata={"group": group, "help": text, "metavar": metavar})


def by_column(text: str) -> By:
    """`card=2` is the column `card`, with a factor. A column that is named so is given as `card=2=1`."""
    column, _, factor = text.rpartition("=")
    with suppress(ValueError):
        return By(column, float(factor)) if column else By(text)
    return By(text)


def names_vector_file(vectors: object) -> bool:
    return isinstance(vectors, str) and vectors.lower().endswith(".npy")


class Answers:
    """The base of a frozen dataclass whose fields answer the questions about some file."""

    assume: str | None
    strict: bool

    def assumes(self, word: str) -> bool | None:
        """What the option `assume` says of this word, if anything."""
        words = (self.assume or "").split(",")
        if word in words:
            return True
        return False if f"no-{word}" in words else None

    def changed(self, **values: OptionValue) -> Self:
        """With these values in place of its own. Words of `assume` are added to those that it has."""
        if "assume" in values:
            values["assume"] = assumptions(self.assume, values["assume"])
        # A column may be named by its position.
        spelled = {
            name: str(value) if type(value) is int and name != "max_group" else value for name, value in values.items()
        }
        return cast(Self, replace(cast(Any, self), **spelled))


@dataclass(frozen=True, kw_only=True)
class InputOptions(Answers):
    source: str | None = declare(None, "Input", "Column of one end: a name, or a position from 1.", "COLUMN")
    target: str | None = declare(None, "Input", "Column of the other end.", "COLUMN")
    weight: str | None = declare(None, "Input", "Column of the weights. Default: one named like weight.", "COLUMN")
    source_kind: str | None = declare(None, "Input", "Column within whose values a source's id is unique.", "COLUMN")
    target_kind: str | None = declare(None, "Input", "Column within whose values a target's id is unique.", "COLUMN")
    unweighted: bool = declare(False, "Input", "Ignore any weights.")
    duplicates: Literal["once", "sum", "max"] | None = declare(
        None, "Input", "How a repeated pair counts. Default: once without weights, sum with them."
    )
    self_loops: Literal["keep", "drop"] = declare("keep", "Input", "What to do with an edge from a vertex to itself.")
    vertices: str | None = declare(None, "Input", "A list of vertices to keep even without edges.", "FILE")
    vertex_column: str | None = declare(
        None, "Input", Message("Column of ", Option("vertices"), " with their ids."), "COLUMN"
    )
    vertex_weight: str | None = declare(
        None, "Input", Message("Column of ", Option("vertices"), " with their masses, for CPM."), "COLUMN"
    )
    largest_component: bool = declare(False, "Input", "Keep only the component with the most vertices.")
    query: str | None = declare(None, "Input", "The engine's SQL, whose answer is the edge list.", "SQL")
    format: str | None = declare(None, "Input", "The format of the files. Default: their content decides.", "NAME")
    member: str | None = declare(None, "Input", "The file to read in a zip: its name, or a position.", "MEMBER")
    sheet: str | None = declare(None, "Input", "The sheet of a workbook: its name, or a position.", "SHEET")
    delimiter: str | None = declare(None, "Input", "The separator of a text file: its text, tab or space.", "TEXT")
    quote: str | None = declare(None, "Input", "The character round a quoted field, or '' for none.", "CHAR")
    escape: str | None = declare(None, "Input", "The character before a literal quote, or '' for none.", "CHAR")
    encoding: str | None = declare(None, "Input", "The encoding of a text file, such as latin-1.", "NAME")
    header: bool | None = declare(None, "Input", "Whether the first row names the columns.")
    missing: str | None = declare(
        None, "Input", "A row with this end, or an empty one, is no edge. '' makes NA a vertex.", "MARK"
    )
    numeric_ids: bool | None = declare(None, "Input", "Whether 1, 01, 1.0 and 1e0 are one vertex.")
    bipartite: bool | None = declare(None, "Input", "Whether each of the two columns has its own vertices.")
    assume: str | None = declare(
        None, "Input", "The answer to a rarer question, which names it. May be repeated.", "WORD"
    )

    link: str | None = declare(None, "Input", "In a table without edges, the column of the vertices.", "COLUMN")
    by: tuple[str, ...] | None = declare(
        None, "Input", "A column whose shared values link them. =2 doubles its weights. May be repeated.", "COLUMN"
    )
    similarity: Literal["newman", "count", "cosine"] | None = declare(
        None, "Input", "What a shared value weighs. Default: newman, by which common ones count for little.", "NAME"
    )
    min_shared: int | None = declare(None, "Input", "Drop the pairs that share fewer values.", "N")
    max_group: int | None = declare(None, "Input", "Pass over the values that more vertices hold.", "N")
    vectors: str | None = declare(None, "Input", "Link by the vectors in this column, or in this .npy file.", "COLUMN")
    metric: Literal["euclidean", "cosine"] | None = declare(
        None, "Input", "Between vectors: euclidean, which is the default, or cosine.", "NAME"
    )
    nearest: int | None = declare(
        None, "Input", "Keep each vertex's strongest pairs, or nearest vectors. Default: all, or 15.", "K"
    )

    objective: Name = declare("modularity", "Method", "Or cpm, directed, two-mode or signed.", "NAME")

    strict: bool = declare(
        True,
        "Job",
        Message("Stop on a question about the input. With ", Option("strict", False), ", take its first answer."),
    )
    allow_empty: bool = declare(False, "Job", "Give a result even for a graph without edges.")
    limits: bool = declare(True, "Job", "Refuse input that unpacks, nests or runs on beyond all reason.")

    given: frozenset[str] = field(default=frozenset(), compare=False)  # the options that the user named
    has_label_file: bool = False  # whether the job reads one, which the encoding may be for
    held_vectors: object = field(default=None, compare=False)  # an array, which `vectors` then only names

    @property
    def is_linking(self) -> bool:
        return self.by is not None or self.vectors is not None

    @property
    def vector_file(self) -> str | None:
        return self.vectors if names_vector_file(self.vectors) else None

    @property
    def shared_values(self) -> SharedValues | None:
        if self.by is None:
            return None
        return SharedValues(
            tuple(map(by_column, self.by)),
            self.similarity or "newman",
            self.min_shared or 1,
            self.nearest,
            self.max_group,
            bool(self.assumes("exact-ids")),
        )

    @property
    def neighbours(self) -> Neighbours | None:
        return (
            None if self.vectors is None else Neighbours(self.nearest or Neighbours.nearest, self.metric or "euclidean")
        )

    @property
    def directed(self) -> bool:
        return OBJECTIVES[self.objective].directed

    @property
    def two_mode(self) -> bool:
        return OBJECTIVES[self.objective].two_mode

    @property
    def signed(self) -> bool:
        return OBJECTIVES[self.objective].signed

    def of_graph(self) -> dict[str, OptionValue]:
        """The options that decide which graph an input is, as a manifest stores them."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.metadata.get("group") == "Input"}
        values["assume"] = of_the_graph(self.assume)
        if OBJECTIVES[self.objective].decides_graph:
            values["objective"] = self.objective
        return values

    def chosen(self) -> dict[str, OptionValue]:
        """Those of them that are not the defaults. They name a graph, and stay the same when a release adds one."""
        defaults = InputOptions().of_graph()
        return {name: value for name, value in self.of_graph().items() if value != defaults.get(name)}
