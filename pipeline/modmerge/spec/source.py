"""The `Source`: every answer about how some input becomes edges. `deciding` makes it, and the readers obey it.

Where a field may be None, the sample showed nothing of it, and a later row that depends on it is a question.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

SPACES = " "  # as a delimiter: any run of spaces and tabs
NULL_MARK = r"\N"  # of MySQL, Hive and PostgreSQL, and never a name
USUAL_MARKS = (
    *(NULL_MARK, "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "Null", "None", "undefined"),
    *("?", "-", "."),
)
Form = Literal["whole", "number", "text"]  # manifests call integers "whole"
# A `Source` as manifests and `inspect` show it.
SourceJson = dict[str, Any]


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quote: str = '"'
    escape: str = ""
    terminator: str = ""  # another separator that ends every line, as in "1\t2;"


@dataclass(frozen=True)
class Grid:
    """Where the table is among the rows of text, of a printed table or of a sheet."""

    names: tuple[str, ...]  # without a header, the positions from 1
    dialect: Dialect | None = None
    quote_is_named: bool = False  # by an option, so that it is meant however the fields then look
    first_column: int = 0  # of a sheet
    first_line: int = 1  # of the data
    has_header: bool = False
    header_is_inferred: bool = False  # from its unlikeness to the ids, so that none of them may be among its names
    is_list: bool = False  # whether a row may have one field
    numeric_ends: bool = False
    hash_ids: bool | None = None  # whether a line such as `#a,b` is data
    skips_repeated_header: bool = True
    short_rows: bool = False  # whether a row between spaces may lack its last fields
    long_rows: bool | None = None  # whether fields past the last column are passed over
    decimal_comma: bool | None = None


@dataclass(frozen=True)
class Columns:
    """A table with a row for each edge. The numbers are positions from 0."""

    labels: tuple[str, ...]  # the names, or else the positions from 1
    source: int
    target: int
    weight: int | None = None
    kinds: tuple[int, int] | None = None  # an id is unique only within the kind that these give for its end
    vertex: int | None = None  # a row with neither end declares this id, as Neo4j's APOC writes it
    expects_no_shared_id: bool = False  # the names tell of two kinds of thing, such as users and items

    @property
    def ends(self) -> tuple[int, int]:
        return self.source, self.target

    @property
    def used(self) -> list[int]:
        """The ends, and then any weight."""
        return [at for at in (self.source, self.target, self.weight) if at is not None]

    @property
    def roles(self) -> dict[str, int]:
        """The column of each. One may give both kinds."""
        roles = {"source": self.source, "target": self.target}
        if self.weight is not None:
            roles["weight"] = self.weight
        if self.kinds:
            roles["source_kind"], roles["target_kind"] = self.kinds
        if self.vertex is not None:
            roles["vertex"] = self.vertex
        return roles


@dataclass(frozen=True)
class Matrix:
    """A table with a row and a column for each vertex."""

    labels: int | None  # the column of the rows' labels. Without one, the columns' labels serve
    # square: the same labels. renamed: the same in order, as R respells them. numbered: square, if all rows show it.
    shape: Literal["square", "renamed", "numbered", "two-mode"]
    is_crosstab: bool = False  # whether an axis has a name
    total_column: bool = False
    total_row: bool | None = None
    totals_are_inferred: bool = False  # from the sums, which must then be exact in every row


@dataclass(frozen=True)
class Listing:
    """A table with a row for each vertex."""

    labels: tuple[str, ...]
    vertex: int
    label: int | None = None
    mass: int | None = None


@dataclass(frozen=True)
class LinkColumns:
    """A table whose rows are linked by their values or their vectors. The numbers are positions from 0."""

    labels: tuple[str, ...] = ()
    vertex: int | None = None  # without one, the ids are the row numbers
    by: tuple[int, ...] = ()  # in the order of the rule's
    vectors: int | None = None

    @property
    def used(self) -> list[int]:
        return [at for at in (self.vertex, *self.by, self.vectors) if at is not None]


@dataclass(frozen=True)
class Layout:
    """How one file, table or object is read. A table has just one of `columns`, `matrix`, `listing`, `links`."""

    input: int  # its position among the inputs
    path: str
    format: str
    compression: str | None = None
    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    grid: Grid | None = None
    folder_columns: tuple[str, ...] = ()  # that the names of its folders supply
    columns: Columns | None = None
    matrix: Matrix | None = None
    listing: Listing | None = None
    links: LinkColumns | None = None
    # Of the graph formats:
    attribute: str | None = None  # that holds the weights, if not the format's own
    delimiter: str | None = None  # of an adjacency list
    link_positions: bool | None = None
    other_sections: bool = False

    @property
    def has_raw_ids(self) -> bool:
        """Whether its vertices are only the ends of its edges. Graph formats and objects declare theirs."""
        return bool(self.columns or self.links) or self.format in ("adjlist", "sif", "networkx", "tuples")


class Missing(NamedTuple):
    """What stands for no id. A row with such an end is no edge, and its other end stays a vertex."""

    marks: tuple[str, ...] = ()
    empty: bool = False


@dataclass(frozen=True)
class IdRule:
    """Which spellings are one vertex, and which are none."""

    form: Form = "whole"  # the narrowest that all ids have, apart from marks for missing
    missing: str | None = None  # the mark that was named
    drops_empty: bool = False
    # Whether the usual marks are missing: always, never, or where the evidence settles it.
    usual_marks: bool | None = None
    # Whether numbers take their plainest spelling: always, never, or where all ids are integers.
    numeric: bool | None = None
    # Whether all text takes its plainest spelling, none does, or only ids that have a twin.
    plain_text: bool | None = None

    @property
    def may_be_missing(self) -> Missing:
        named: tuple[str, ...] = (self.missing,) if self.missing else ()
        named += tuple(f"{mark}.0" for mark in named if mark.removeprefix("-").isdecimal())  # in a column of floats
        return Missing(named + (() if self.usual_marks is False else USUAL_MARKS), self.drops_empty)


@dataclass(frozen=True)
class By:
    column: str
    factor: float = 1.0  # on the weights that its values give


@dataclass(frozen=True)
class SharedValues:
    """Links the vertices that hold the same value in some column."""

    by: tuple[By, ...]
    similarity: Literal["newman", "count", "cosine"] = "newman"
    min_shared: int = 1
    nearest: int | None = None
    max_group: int | None = None
    exact_values: bool = False  # whether even a value such as 4.1E+15 or a;b is meant as it stands


@dataclass(frozen=True)
class Neighbours:
    """Links each vertex to those whose vectors are nearest."""

    nearest: int = 15
    metric: Literal["euclidean", "cosine"] = "euclidean"


@dataclass(frozen=True)
class Source:
    layouts: tuple[Layout, ...] = ()  # in the order of reading
    ids: IdRule = field(default_factory=IdRule)
    unweighted: bool = False
    duplicates: Literal["once", "sum", "max"] | None = None  # None is once without weights, and sum with them
    self_loops: Literal["keep", "drop"] = "keep"
    bipartite: bool | None = None
    directed: bool = False
    two_mode: bool = False
    signed: bool = False
    # For a table that has no edges, one of these makes them.
    shared_values: SharedValues | None = None
    neighbours: Neighbours | None = None

    @property
    def is_linked(self) -> bool:
        return self.shared_values is not None or self.neighbours is not None

    def as_json(self) -> SourceJson:
        """Inputs that are read alike share one layout, which lists their paths."""
        alike: dict[str, dict[str, Any]] = {}
        for layout in self.layouts:
            own = {key: value for key, value in asdict(layout).items() if key not in ("input", "path")}
            alike.setdefault(repr(own), {"paths": [], **_plain(own)})["paths"].append(layout.path)
        rules = {
            key: value
            for key, value in vars(self).items()
            if key not in ("layouts", "ids", "shared_values", "neighbours")
        }
        for key, rule in (("shared_values", self.shared_values), ("neighbours", self.neighbours)):
            if rule is not None:
                rules[key] = _plain(asdict(rule))
        return {"layouts": list(alike.values()), "ids": asdict(self.ids), **rules}


def _plain(value: Any) -> Any:
    """With lists for tuples, as JSON has it, and without the keys that say nothing."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None and item != ()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
