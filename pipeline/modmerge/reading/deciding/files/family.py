"""Several files as one edge list. Each is accounted for: as edges, as a header, or as a list of vertices."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow.compute as pc

from modmerge.reading.base import HEADER_FILE, VERTEX_FILE, VERTEX_FOLDER
from modmerge.reading.deciding.columns.lists import signs_of_a_list
from modmerge.reading.deciding.files.grids import Family, ask_of_header
from modmerge.reading.deciding.files.looking import Look, Purpose, all_rows, look_at
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import are_a_pair, likely_ends
from modmerge.reading.deciding.sample import Sample, is_number
from modmerge.reading.files.edges import FileInput
from modmerge.reading.files.partitions import partition_of
from modmerge.reading.meaning.columns import END_NAMES, usual_ends
from modmerge.reading.meaning.values import shown_row
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import text_column
from modmerge.spec.source import Layout

_AS_LIST = answer("it lists vertices", assume="vertex-tables")
_AS_EDGES = answer("it holds edges too", assume="no-vertex-tables")
_SURE_SIGNS = 2


def look_at_files(files: Mapping[int, FileInput], inquiry: Inquiry, purpose: Purpose) -> list[Look]:
    """The keys are the files' positions among the inputs. A header that has a file of its own comes first."""
    order = sorted(files, key=lambda at: not HEADER_FILE.search(files[at].name))

    def looks(headers: frozenset[tuple[str, ...]]) -> list[Look]:
        family = Family(is_several=len(files) > 1, headers=headers)
        return [look_at(files[at], Layout(at, files[at].name, ""), inquiry, family, purpose) for at in order]

    found = looks(frozenset())
    times = Counter(tuple(look.open_row.fields) for look in found if look.open_row)
    if (shared := frozenset(row for row, count in times.items() if count > 1)) and not inquiry.changing:
        inquiry.notice(f"several files begin with {shown_row(min(shared))}, which is their header")
        found = looks(shared)
    return found


def check_first_rows(looks: Sequence[Look], files: Mapping[int, FileInput], inquiry: Inquiry) -> None:
    """A first row that the sample leaves open is an edge if one of its ids is in any other row."""
    if inquiry.changing and inquiry.changing.is_headerless:
        return
    waiting = {look.layout.path: look for look in looks if look.open_row and _may_be_edges(look, files)}
    # The parts of an export do not each have a header of their own.
    if len(waiting) > 2:
        waiting = {path: look for path, look in waiting.items() if look is looks[0]}
    for look in (look for look in looks if look.layout.grid):
        if not waiting:
            return
        for number, rows in enumerate(all_rows(files[look.layout.input], look.layout, inquiry)):
            if number == 0 and look.open_row:
                rows = rows.select(rows.lines()[rows.place] != look.open_row.line)
            wanted = text_column(text for other in waiting.values() if other.open_row for text in other.open_row.fields)
            met = {text for ids in rows.columns for text in ids.filter(pc.is_in(ids, wanted)).unique().to_pylist()}
            waiting = {
                path: other
                for path, other in waiting.items()
                if other.open_row and met.isdisjoint(other.open_row.fields)
            }
            if not waiting:
                return
    for path, look in waiting.items():
        assert look.open_row and look.sample and look.layout.grid
        if not look.layout.grid.names[0].isdigit():
            ask(
                "header",
                f"{path} does not begin with the first file's header. Is its first row an edge, or another header?",
                answer("it is an edge", assume="one-header"),
                answer("it is a header", header=True),
                rows=[shown_row(look.open_row.fields, look.open_row.line)],
            )
        is_likelier = len(looks) == 1 and not (inquiry.changing or inquiry.links_by_position)
        ask_of_header(path, look.open_row, look.sample.first[1:], is_likelier, " Its fields are in no other row.")


def _may_be_edges(look: Look, files: Mapping[int, FileInput]) -> bool:
    """One column is refused, unless a folder supplies the other end."""
    return bool(look.sample and len(look.sample.names) > 1) or bool(partition_of(files[look.layout.input].part))


def vertex_tables(looks: Sequence[Look], inquiry: Inquiry) -> list[Look]:
    """The tables that list vertices, among two or more files. One of another shape than the edges is a question."""
    assumed, tables = inquiry.options.assumes("vertex-tables"), [look.sample for look in looks if look.sample]
    if len(looks) < 2 or assumed is False:
        return []
    signs: dict[object, int] = {}

    def signs_of(sample: Sample) -> int:
        """The parts of one table have the same signs, so only the first is looked into."""
        key = *sample.names, bool(VERTEX_FILE.search(sample.name) or VERTEX_FOLDER.search(sample.name))
        if key not in signs:
            signs[key] = signs_of_a_list(sample)
        return signs[key]

    edges = [sample for sample in tables if not signs_of(sample)]
    if not edges and len(tables) == len(looks):
        return []
    named = [sample for sample in edges if _names_its_ends(sample, inquiry)]
    shape = next(iter(named or edges), None)
    lists, are_named = [], set(map(id, named))
    for look in looks:
        if (sample := look.sample) is None or id(sample) in are_named:
            continue
        is_other = shape is not None and _shape_of(sample) != _shape_of(shape) and not _may_be_part_of(sample, shape)
        if signs_of(sample) < _SURE_SIGNS and (signs_of(sample) or is_other) and not assumed:
            ask(
                "other-table",
                f"{sample.name} is unlike the {'other files' if shape is None else f'edges in {shape.name}'}. "
                "What does it hold?",
                *([_AS_LIST, _AS_EDGES] if signs_of(sample) else [_AS_EDGES, _AS_LIST]),
                rows=sample.shown(),
                remedy="name only the files of the graph",
            )
        if signs_of(sample) or is_other:
            inquiry.notice(f"{sample.name}: it lists vertices, and no edges")
            lists.append(look)
    return lists


def check_copies(looks: Sequence[Look], inquiry: Inquiry) -> None:
    """A second copy of a file would double its weights."""
    if inquiry.options.assumes("all-files"):
        return
    seen: dict[object, Sample] = {}
    for sample, columns in ((look.sample, look.layout.columns) for look in looks):
        if sample is None or columns is None:
            continue
        default = "once" if columns.weight is None else "sum"
        if (inquiry.options.duplicates or default) != "sum" or not sample.first:
            continue
        rows = tuple(tuple(_value(text) for text in row) for row in sample.first)
        if (other := seen.setdefault(rows, sample)) is not sample:
            ask(
                "copy",
                f"{sample.name} begins with the same rows as {other.name}. Is it a copy?",
                answer("the rows of both count", assume="all-files"),
                rows=sample.shown(),
                remedy="name only one of the two",
            )


def _names_its_ends(sample: Sample, inquiry: Inquiry) -> bool:
    names = sample.names
    asked = {name for name in inquiry.asked_names if not name.isdigit()}
    has_asked = bool(asked) and asked <= {name.casefold() for name in names}
    has_usual = usual_ends(names) or likely_ends(names) or END_NAMES.intersection(map(str.casefold, names))
    return has_asked or bool(has_usual) or (len(names) > 1 and are_a_pair(*names[:2]))


def _shape_of(sample: Sample) -> tuple[str, ...]:
    return tuple(name.casefold() for name in sample.names)


def _may_be_part_of(sample: Sample, shape: Sample) -> bool:
    """One of the two has no names, and they are as wide; or it has no rows."""
    has_no_names = sample.names[0] == "1" or shape.names[0] == "1"
    return not sample.first or (has_no_names and len(sample.names) == len(shape.names))


def _value(text: str) -> object:
    """The same in a file of text and in a typed copy of it."""
    return float(text) if is_number(text) and "," not in text and len(text) < 16 else text
