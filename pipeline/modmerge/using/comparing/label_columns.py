"""Which column of a table holds the ids, and which the known groups or the names. Two candidates are a question."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from modmerge.reading.deciding.columns.lists import id_columns
from modmerge.reading.deciding.names import GROUP_NAMES, ID_NAMES, list_key
from modmerge.reading.meaning.columns import ROW_INDEX, column_named
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import answer, ask
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.using.comparing.label_ids import SIDES, KnownIds

_MOST_ANSWERS = 8


@dataclass(frozen=True)
class TableHead:
    """The top of a table."""

    source: str  # what messages call the table
    names: list[str]  # without a header, the positions from 1
    rows: list[list[str]]

    @property
    def has_header(self) -> bool:
        return self.names != [str(at + 1) for at in range(len(self.names))]

    def values(self, at: int) -> list[str]:
        """The values of a column that are not empty."""
        return [row[at] for row in self.rows if row[at]]

    def all_differ(self, at: int) -> bool:
        values = self.values(at)
        return len(set(values)) == len(values) > 0

    def named(self, keys: Sequence[str]) -> list[int]:
        return [at for key in keys for at, name in enumerate(self.names) if list_key(name) == key]

    def shown_rows(self) -> list[str]:
        rows = [self.names, *self.rows[:3]] if self.has_header else self.rows[:3]
        return [", ".join(map(shown, row[:12])) for row in rows]

    def spelled(self, at: int) -> str:
        """For an option: its name, or else its position, with a zero before it if that is another column's name."""
        if self.names[at] and self.names.count(self.names[at]) == 1:
            return self.names[at]
        return f"0{at + 1}" if str(at + 1) in self.names else str(at + 1)


def possible_id_columns(head: TableHead, asked_labels: str | None) -> list[int]:
    """The columns that may hold the ids, as far as the table alone tells. The likeliest is first."""
    taken = head.named(GROUP_NAMES)
    if asked_labels is not None:
        taken = [column_named(head.source, head.names, asked_labels, Option("label_column"))]
    named = head.named(ID_NAMES)
    if exact := head.named(["vertex"]):
        return exact
    if len(head.names) == 2:
        found = named or ([0, 1] if head.all_differ(1) or taken == [0] else [0])
    else:
        found = [*id_columns(head.names, head.rows), *filter(head.all_differ, range(len(head.names[:12])))]
    found = [at for at in dict.fromkeys(found) if at not in taken or named == [at]] or found[:1]
    return found if named or not head.has_header else sorted(found, key=lambda at: not head.all_differ(at))


def id_column(head: TableHead, possible: list[int], known: KnownIds) -> int:
    """The known ids choose among columns whose names say the same. They never overrule a name."""
    if len(possible) == 1:
        return possible[0]
    matches = {at: known.count(head.values(at)) for at in possible}
    expected = [at for at in head.named(ID_NAMES) if at in possible]
    if not expected and len(head.names) == 2 and (matches[0] or head.all_differ(0)):
        expected = [0]  # a vertex and then its group is the usual order
    if not expected:
        expected = [at for at in possible if not ROW_INDEX.fullmatch(head.names[at]) and matches[at]] or possible
    most = max(matches[at] for at in expected)
    found = [at for at in expected if 2 * matches[at] >= most] if most else []
    better = [at for at in possible if matches[at] > most]
    found = _unlike(head, sorted([*found, *better], key=lambda at: matches[at] <= 2 * most))
    if len(found) > 1:
        _ask_column(head, found, "id_column", "ids", "name that column vertex")
    if better and not most:
        otherwise = f"give the vertices' own ids in column {shown(head.spelled(expected[0]))}, which has none of them"
        _ask_column(head, found, "id_column", "ids", otherwise)
    return (found or expected)[0]


def id_column_of_attributes(head: TableHead, possible: list[int], known: KnownIds) -> int:
    """As `id_column`, but a frame's index is as likely as any column, since no two columns make a usual pair."""
    matches = {at: known.count(head.values(at)) for at, name in enumerate(head.names) if ROW_INDEX.fullmatch(name)}
    if head.named(ID_NAMES) or not any(matches.values()):
        return id_column(head, possible, known)
    others = {at: known.count(head.values(at)) for at in possible if at not in matches}
    matches = others | matches
    found = _unlike(head, [at for at, own in matches.items() if 10 * own >= 9 * max(matches.values())])
    if len(found) > 1:
        _ask_column(head, found, "id_column", "ids", "name that column vertex")
    return found[0]


def side_column(head: TableHead, ids: int) -> int | None:
    """A column beside the ids and the labels that says `left` or `right` of each id."""
    found = [at for at in head.named(["side"]) if at != ids and {*head.values(at)} <= {*SIDES} and head.values(at)]
    return found[0] if found and len(head.names) > 2 else None


def further_columns(head: TableHead, ids: int, side: int | None) -> list[int]:
    others = [at for at, name in enumerate(head.names) if at not in (ids, side) and not ROW_INDEX.fullmatch(name)]
    if not others:
        raise InputError(f"{head.source} has one column; it needs a vertex and its group, parted by a comma or tab")
    return others


def label_column(head: TableHead, ids: int, side: int | None, asked: str | None, of_names: bool) -> int:
    if asked is not None:
        at = column_named(head.source, head.names, asked, Option("label_column"))
        if at == ids:
            raise InputError(
                f"{head.source}: {shown(asked)} holds the ids; name another column with ", Option("label_column")
            )
        return at
    others = further_columns(head, ids, side)
    if of_names:
        alike = [at for word in ("name", "label", "title") for at in others if word in head.names[at].casefold()]
        found = [at for at in head.named(["name"]) if at in others] or alike or others
    else:
        found = [at for at in head.named(GROUP_NAMES) if at in others] or _likeliest_first(head, others)
    if len(set(found)) > 1:
        what, usual = ("names", "name") if of_names else ("groups", "community")
        _ask_column(
            head, list(dict.fromkeys(found)), "label_column", what, f"keep only that column beside the ids, as {usual}"
        )
    return found[0]


def _likeliest_first(head: TableHead, columns: list[int]) -> list[int]:
    """The order of the answers: columns whose values repeat, `label` first, and then those with the fewest."""

    def rank(at: int) -> tuple[bool, bool, int, str]:
        count, rows = len({row[at] for row in head.rows}), len(head.rows)
        return not 1 < count < rows, list_key(head.names[at]) != "label" or 2 * count > rows, count, head.names[at]

    return sorted(columns, key=rank)


def _unlike(head: TableHead, columns: list[int]) -> list[int]:
    """Leave out each column whose values repeat those of an earlier one."""
    firsts: dict[tuple[str, ...], int] = {}
    for at in columns:
        firsts.setdefault(tuple(row[at] for row in head.rows), at)
    return list(firsts.values())


def _ask_column(head: TableHead, columns: list[int], option: str, what: str, otherwise: str) -> NoReturn:
    answers = [
        answer(f"the {what} are in column {shown(head.spelled(at))}", **{option: head.spelled(at)})
        for at in columns[:_MOST_ANSWERS]
    ]
    text = f"{head.source}: which column holds the {what}?"
    ask(option.replace("_", "-"), text, *answers, rows=head.shown_rows(), remedy=otherwise)
