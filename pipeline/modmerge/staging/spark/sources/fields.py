"""Split lines of text with Spark's own functions, and flag each that the driver might read otherwise."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from modmerge.spec.source import NULL_MARK, SPACES, Dialect, Grid

_PADDING = " \t"
# A comment, the mark at the seam of joined files, or the last line of psql or of a block in Markdown.
_NO_ROW = r"^(?:[ \t]*+[#%]|\ufeff|\([0-9]+ row|```)"
_CONTROLS = "\0\x1a\x1f"  # those that mean something to the driver


def with_fields(lines: DataFrame, grid: Grid, used: Sequence[int], line_limit: int) -> DataFrame:
    """Beside each `line`: its `fields`, whether it `repeats` the header, and whether it is `unclean`."""
    assert grid.dialect is not None
    dialect, width, line, fields = grid.dialect, len(grid.names), f.col("line"), f.col("fields")
    is_spaced = dialect.delimiter == SPACES
    split = f.split(_trimmed(line), r"[ \t]+") if is_spaced else f.split(line, re.escape(dialect.delimiter))
    has_quotes = _holds_any(line, dialect.quote + dialect.escape)
    if dialect.quote and not is_spaced and len(dialect.delimiter) == 1:
        lines = lines.withColumn("parsed", f.when(has_quotes, _parsed(line, dialect, width)))
        cells = f.expr(f"array({', '.join(f'coalesce(parsed.c{at}, space(0))' for at in range(width))})")
        lines = lines.withColumn("fields", f.when(has_quotes, cells).otherwise(split))
        faults = [has_quotes & ~_spell_the_line(fields, line, dialect)]
    else:
        lines, faults = lines.withColumn("fields", split), [has_quotes]

    faults += [~f.is_valid_utf8(line), line.rlike(_NO_ROW), f.octet_length(line) >= line_limit]
    faults.append(_holds_any(line, _CONTROLS.replace(dialect.delimiter, "")))
    if is_spaced:  # a comment or a dictionary may follow the fields, and an empty field leaves no trace
        faults += [_holds_any(line, ["{", " #", "\t#"]), f.size(fields) < width]
    else:  # the driver drops spaces round a field, and a row with nothing in it
        faults += [field(at) != _trimmed(field(at)) for at in used]
        faults.append((field(used[0]) == "") & (_trimmed(f.array_join(fields, "")) == ""))
    if not grid.long_rows:
        faults.append((f.size(fields) > width) & (f.array_join(f.slice(fields, width + 1, f.size(fields)), "") != ""))

    repeats = f.lit(False)
    if grid.skips_repeated_header:
        names = {at: name for at, name in enumerate(grid.names) if name}
        found = f.expr(f"concat_ws(chr(10){''.join(f', coalesce(get(fields, {at}), space(0))' for at in names)})")
        wanted, first = "\n".join(names.values()), next(iter(names), 0)
        is_like = field(first).contains(grid.names[first].strip(_PADDING))  # which spares most rows the rest
        is_like &= f.translate(found, _PADDING, "") == re.sub(f"[{_PADDING}]", "", wanted)
        repeats = is_like & (found == wanted)
        faults.append(is_like & (found != wanted))
    return lines.withColumns({"repeats": repeats, "unclean": f.coalesce(reduce(or_, faults), f.lit(True))})


def field(at: int) -> Column:
    """A short row has empty fields at its end."""
    return f.coalesce(f.get("fields", at), f.lit(""))


def _parsed(line: Column, dialect: Dialect, width: int) -> Column:
    options = {
        "sep": dialect.delimiter.replace("\\", "\\\\"),
        "quote": dialect.quote,
        "escape": dialect.escape or dialect.quote,
        "comment": "",
        "nullValue": "\n",  # which no line holds
        "emptyValue": "",
        "ignoreLeadingWhiteSpace": "false",
        "ignoreTrailingWhiteSpace": "false",
        "unescapedQuoteHandling": "STOP_AT_DELIMITER",
        "maxCharsPerColumn": "-1",
        "mode": "PERMISSIVE",
    }
    return f.from_csv(line, ", ".join(f"c{at} STRING" for at in range(width)), options)


def _spell_the_line(fields: Column, line: Column, dialect: Dialect) -> Column:
    """Whether the fields, written out again, give the line. Spark's parser takes `"a"b` and `"a` without a word."""
    quote, escape, separator = dialect.quote, dialect.escape, f.lit(dialect.delimiter)

    def written(before: Column, text: Column) -> Column:
        inner = f.replace(text, f.lit(escape), f.lit(2 * escape)) if escape else text
        quoted = f.concat(f.lit(quote), f.replace(inner, f.lit(quote), f.lit((escape or quote) + quote)), f.lit(quote))
        bare = f.when(text == NULL_MARK, text).otherwise(f.translate(text, quote + escape + dialect.delimiter, ""))
        is_quoted = f.substr(line, f.length(before) + 1, f.lit(1)) == quote
        return f.concat(before, f.when(is_quoted, quoted).otherwise(bare), separator)

    again = f.aggregate(fields, f.lit(""), written)
    length = f.greatest(f.length(again), f.length(line))  # empty fields at the end do not count
    return f.rpad(again, length, dialect.delimiter) == f.rpad(line, length, dialect.delimiter)


def _holds_any(line: Column, marks: Sequence[str]) -> Column:
    return reduce(or_, map(line.contains, marks), f.lit(False))


def _trimmed(text: Column) -> Column:
    return f.btrim(text, f.lit(_PADDING))
