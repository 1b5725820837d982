"""Which two columns are the ends, where no name says so."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

from modmerge.reading.base import Columns, Context
from modmerge.reading.meaning.columns import choose_columns
from modmerge.reading.meaning.judge.shapes import wait_if_a_list
from modmerge.reading.meaning.judge.signs import CLOSE, Sample, column, commonest, form, ranked, sharing
from modmerge.reading.meaning.names import are_a_pair, is_attribute, stem

_MOST_COLUMNS = 12
_FIRST_TWO = 4  # points for the reading that needs no other evidence


def find_columns(name: str, names: Sequence[str], sample: Callable[[], Sample], context: Context) -> Columns:
    """Files with the same names are read alike, as the first one's rows decide."""
    wait_if_a_list(name, names, sample, context)
    if (known := context.family.chosen.get(tuple(names))) is not None:
        return known
    columns = choose_columns(name, names, context)
    if columns.chosen_by == "position" and columns.unused:
        columns, is_close = _weighed(columns, sample())
        if is_close and not context.options.bipartite:
            one, other = (columns.labels[end] for end in columns.used[:2])
            context.notice(columns.doubt(f"columns {one} and {other} are taken for the ends, though others could be"))
            columns = columns._replace(rival=None)
    context.family.chosen[tuple(names)] = columns
    return columns


def likeness(one: list[str], other: list[str]) -> float:
    """Ends share ids, and their ids are of one form, which is not that of a measure or a time."""
    forms = [commonest(map(form, values[:20] or [""])) for values in (one, other)]
    shared = sharing(one, other)
    return shared + (forms[0] == forms[1]) - 3 * (shared < 1) * sum(kind in ("fraction", "time") for kind in forms)


def _weighed(columns: Columns, rows: Sample) -> tuple[Columns, bool]:
    """The best pair, and whether that is in doubt. Only all the rows can show that the first two share no id."""
    free, first = sorted([*columns.used[:2], *columns.unused]), (columns.source, columns.target)
    values, names = {at: column(rows, at) for at in free[:_MOST_COLUMNS]}, columns.labels
    points, plausible = {}, [first]
    for pair in combinations(values, 2):
        ends = [values[at] for at in pair]
        shared, is_pair = sharing(*ends), are_a_pair(*(names[at] for at in pair))
        points[pair] = likeness(*ends) + 4 * is_pair + _FIRST_TWO * (pair == first)
        points[pair] -= sum(_against(names[at], values[at]) for at in pair) if shared < 1 else 0
        plausible += [pair] * bool(pair != first and (shared or (is_pair and rows)))
    best = ranked({pair: points[pair] for pair in plausible})[0]
    # A pair that shares no id is the rival only for want of a better one.
    rival = ranked({pair: points[pair] - 100 * (pair not in plausible) for pair in points if pair != best})[0]
    lead = points[best] - points[rival] if rival in plausible else math.inf
    if best == first:  # in a path, both ends count the rows
        is_close = sum(_counts(values[at]) for at in first) == 1 and len(rows) >= (5 if lead < CLOSE + 1 else 20)
    else:
        is_close = lead < CLOSE or names[0].isdigit()
    unused = tuple(at for at in free if at not in best)
    return Columns(names, *best, columns.weight, unused, "position" if best == first else "evidence", rival), is_close


def _counts(values: list[str]) -> bool:
    return len(values) > 2 and any(values == [str(at + start) for at in range(len(values))] for start in (0, 1))


def _against(name: str, values: list[str]) -> float:
    """The signs that a column holds something other than vertices: an attribute, a relation, or the rows' own ids."""
    distinct = len(set(values))
    if is_attribute(name) or 2 * values.count("") > len(values):
        return 5
    if values and 3 * distinct <= len(values) + 1 and form(values[0]) != "whole":
        return 2.5
    return 3 * (_counts(values) or (distinct == len(values) and not stem(name) and not name.isdigit()))
