"""Which column of a table holds the known groups."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.meaning.columns import ROW_INDEX
from modmerge.reading.meaning.values import shown
from modmerge.runtime.errors import InputError

# In order of preference. `label` is last, since it is as often a vertex's name.
GROUP_NAMES = ("community", "group", "cluster", "class", "category", "label")
_ID_NAMES = ("vertex", "id", "node", "name")
HELP = "name the column of groups with --label-column, or in Python with Labels(source, column)"


def id_column(names: list[str]) -> int:
    keys = [name.strip().casefold() for name in names]
    return next((keys.index(key) for key in _ID_NAMES if key in keys), 0)


class GroupColumn:
    """The names narrow the choice, and the first batch settles it for all the parts of an input."""

    def __init__(self, name: str, asked: str | None, notice: Callable[[str], None] = lambda text: None) -> None:
        self._name, self._asked, self._notice = name, asked, notice
        self._names: list[str] = []
        self._chosen: str | None = None

    def candidates(self, names: list[str], ids: int) -> list[int]:
        """The positions of the columns to read, given that of the ids."""
        if (asked := self._chosen or self._asked) is not None:
            found = [self._find(asked, names, ids)]
        else:
            found = [at for at, name in enumerate(names) if at != ids and not ROW_INDEX.fullmatch(name)]
            keys = {at: names[at].strip().casefold() for at in found}
            usual = [at for key in GROUP_NAMES[:-1] for at in found if keys[at] == key]
            if len(usual) > 1:
                self._notice(f"{self._name}: the groups are read from {shown(names[usual[0]])}; if wrong, {HELP}")
            found = usual[:1] or found
        if not found:
            raise InputError(f"{self._name} has one column; it needs a vertex and its group, parted by a comma or tab")
        self._names = [names[at] for at in found]
        return found

    def labels(self, columns: list[pa.Array]) -> pa.Array:
        """The groups as text, from a batch of the candidates."""
        if len(columns) > 1 and self._chosen is None:
            self._chosen = self._guess(columns)
            self._notice(f"{self._name}: the groups are read from {shown(self._chosen)}; if wrong, {HELP}")
        at = 0 if self._chosen is None or len(columns) == 1 else self._names.index(self._chosen)
        if (texts := _as_text(columns[at])) is None:
            raise InputError(f"{self._name}: {shown(self._names[at])} has type {columns[at].type}; {HELP}")
        return texts

    def _find(self, asked: str, names: list[str], ids: int) -> int:
        found = [at for at, name in enumerate(names) if name == asked]
        found = found or [at for at, name in enumerate(names) if asked.casefold() in (name.casefold(), str(at + 1))]
        if len(found) != 1 or found[0] == ids:
            fault = "holds the ids" if found == [ids] else "is there twice" if found else "is not there"
            listed = ", ".join(map(shown, names[:30]))
            raise InputError(f"{self._name}: the column {shown(asked)} {fault}; the columns are {listed}; {HELP}")
        return found[0]

    def _guess(self, columns: list[pa.Array]) -> str:
        """Of the columns whose values both differ and repeat: `label`, else the one with the fewest."""
        ranks = []
        for name, texts in zip(self._names, map(_as_text, columns), strict=True):
            if texts is not None and 1 < (values := len(texts.unique())) < len(texts):
                ranks.append((name.strip().casefold() != "label" or 2 * values > len(texts), values, name))
        if not ranks:
            raise InputError(f"{self._name}: none of {', '.join(map(shown, self._names[:30]))} is like groups; {HELP}")
        return min(ranks)[2]


class NameColumn(GroupColumn):
    """The column of a table that names the vertices."""

    def candidates(self, names: list[str], ids: int) -> list[int]:
        if self._asked is not None or len(names) < 2:
            return super().candidates(names, ids)
        others = [at for at, name in enumerate(names) if at != ids and not ROW_INDEX.fullmatch(name)]
        found = [at for word in ("name", "label", "title") for at in others if word in names[at].casefold()]
        self._names = [names[at] for at in (found or others)[:1]]
        return (found or others)[:1] or super().candidates(names, ids)


def _as_text(values: pa.Array) -> pa.Array | None:
    try:
        if pa.types.is_dictionary(values.type):
            return values.dictionary.cast(pa.string()).take(values.indices)
        if pa.types.is_floating(values.type):
            values = pc.if_else(pc.is_nan(values), pa.nulls(len(values), values.type), values)
        return values.cast(pa.string())
    except pa.ArrowException:
        return None
