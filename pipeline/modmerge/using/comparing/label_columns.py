"""Which column of a table holds the ids, and which the known groups."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.base import Doubt
from modmerge.reading.meaning.columns import ROW_INDEX, column_named
from modmerge.reading.meaning.judge.ends import counts_rows
from modmerge.reading.meaning.judge.shapes import GROUP_NAMES, ID_NAMES, id_columns, list_key
from modmerge.reading.meaning.judge.signs import CLOSE, Sample, column, ranked
from modmerge.reading.meaning.values import shown
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import flag

Notice = Callable[[str], None]
# How many of these texts are ids of the graph.
Known = Callable[[list[str]], int]


class IdColumn:
    """The first part of an input settles it for all."""

    def __init__(self, name: str, asked: str | None, known: Known | None, notice: Notice) -> None:
        self._name, self.asked, self._known, self._notice = name, asked, known, notice
        # Where the graph is not known: the other columns that it might show to be the ids.
        self.rivals: list[int] = []
        self._chosen: dict[tuple[str, ...], int] = {}

    def among(self, names: list[str], sample: Callable[[], Sample]) -> int:
        if self.asked is not None:
            return column_named(self._name, names, self.asked, "--id-column")
        if tuple(names) not in self._chosen:
            self._chosen[tuple(names)] = self._weighed(names, sample())
        return self._chosen[tuple(names)]

    def _weighed(self, names: list[str], rows: Sample) -> int:
        """The signs are a usual name, the first place, values that all differ, and above all the graph's own ids."""
        values = {at: list(set(column(rows, at))) for at in id_columns(names, rows)}
        first = next(iter(values))
        is_named = list_key(names[first]) in ID_NAMES
        if self._known is None or len(values) == 1:
            distinct = (at for at in values if len(values[at]) == len(rows) and not (is_named or names[at].isdigit()))
            best = next(distinct, first)
            self.rivals = [at for at in values if at != best]
            return best
        shares = {at: self._known(texts) / max(1, len(texts)) for at, texts in values.items()}
        lead = 3 if len(names) == 2 or (is_named and not counts_rows(column(rows, first))) else 1
        points = {at: 4 * share + lead * (at == first) for at, share in shares.items() if share}
        points = {at: own - 2 * bool(ROW_INDEX.fullmatch(names[at])) for at, own in points.items()}
        best, *others = ranked(points) or [first]
        if others and points[best] - points[others[0]] < CLOSE and column(rows, best) != column(rows, others[0]):
            text = f"the ids are read from column {names[best] or best + 1}"
            self._notice(Doubt(text, id_column=[_spelled(names, at) for at in (best, others[0])]).about(self._name))
        return best


class GroupColumn:
    """The names narrow the choice, and the first batch settles it for all the parts of an input."""

    option = "label_column"

    def __init__(self, name: str, asked: str | None, notice: Notice = lambda text: None) -> None:
        self._name, self.asked, self._notice = name, asked, notice
        self._help = f"name the column with {flag(self.option)}"
        self._names: list[str] = []
        self._chosen: str | None = None

    def candidates(self, names: list[str], ids: int) -> list[int]:
        """The positions of the columns to read, given that of the ids."""
        if (asked := self._chosen or self.asked) is not None:
            found = [self._find(asked, names, ids)]
        else:
            found = [at for at, name in enumerate(names) if at != ids and not ROW_INDEX.fullmatch(name)]
            usual = [at for key in GROUP_NAMES for at in found if list_key(names[at]) == key]
            if len(usual) > 1:
                self._doubt(names[usual[0]], names[usual[1]])
            found = usual[:1] or found
        if not found:
            raise InputError(f"{self._name} has one column; it needs a vertex and its group, parted by a comma or tab")
        self._names = [names[at] for at in found]
        return found

    def labels(self, columns: list[pa.Array]) -> pa.Array:
        """The groups as text, from a batch of the candidates."""
        if len(columns) > 1 and self._chosen is None:
            self._chosen, rival, *_ = dict.fromkeys([*self._guesses(columns), *self._names, ""])
            self._doubt(self._chosen, rival)
        at = 0 if self._chosen is None or len(columns) == 1 else self._names.index(self._chosen)
        if (texts := _as_text(columns[at])) is None:
            raise InputError(f"{self._name}: {shown(self._names[at])} has type {columns[at].type}; {self._help}")
        return texts

    def _doubt(self, chosen: str, rival: str) -> None:
        doubt = Doubt(f"the groups are read from {shown(chosen)}", "", **{self.option: (chosen, rival)})
        self._notice(doubt.about(self._name))

    def _find(self, asked: str, names: list[str], ids: int) -> int:
        found = [at for at, name in enumerate(names) if name == asked]
        found = found or [at for at, name in enumerate(names) if asked.casefold() in (name.casefold(), str(at + 1))]
        if len(found) != 1 or found[0] == ids:
            fault = "holds the ids" if found == [ids] else "is there twice" if found else "is not there"
            listed = ", ".join(map(shown, names[:30]))
            raise InputError(f"{self._name}: the column {shown(asked)} {fault}; the columns are {listed}; {self._help}")
        return found[0]

    def _guesses(self, columns: list[pa.Array]) -> list[str]:
        """The columns whose values both differ and repeat: `label` first, and then those with the fewest."""
        ranks = []
        for name, texts in zip(self._names, map(_as_text, columns), strict=True):
            if texts is not None and 1 < (values := len(texts.unique())) < len(texts):
                ranks.append((list_key(name) != "label" or 2 * values > len(texts), values, name))
        if not ranks:
            listed = ", ".join(map(shown, self._names[:30]))
            raise InputError(f"{self._name}: none of {listed} is like groups; {self._help}")
        return [name for _, _, name in sorted(ranks)]


class NameColumn(GroupColumn):
    """The column of a table that names the vertices."""

    option = "name_column"

    def candidates(self, names: list[str], ids: int) -> list[int]:
        if self.asked is not None or len(names) < 2:
            return super().candidates(names, ids)
        others = [at for at, name in enumerate(names) if at != ids and not ROW_INDEX.fullmatch(name)]
        found = [at for word in ("name", "label", "title") for at in others if word in names[at].casefold()]
        self._names = [names[at] for at in (found or others)[:1]]
        return (found or others)[:1] or super().candidates(names, ids)


def _spelled(names: list[str], at: int) -> str:
    return names[at] if names[at] and names.count(names[at]) == 1 else str(at + 1)


def _as_text(values: pa.Array) -> pa.Array | None:
    try:
        if pa.types.is_dictionary(values.type):
            return values.dictionary.cast(pa.string()).take(values.indices)
        if pa.types.is_floating(values.type):
            values = pc.if_else(pc.is_nan(values), pa.nulls(len(values), values.type), values)
        return values.cast(pa.string())
    except pa.ArrowException:
        return None
