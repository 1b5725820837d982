"""The lines of delimited text that need no judgement, as patterns that Java and Python read alike."""

from collections.abc import Sequence
from typing import NamedTuple

from modmerge.reading.text.quoting import SPACES, Dialect

# One by one: Java then looks them up in a table, which is several times as quick as its ranges.
_CONTROLS = "".join(rf"\x{code:02x}" for code in range(32) if code != ord("\t")) + r"\ufeff"
_END = r"(?![\s\S])"


class Grammar(NamedTuple):
    line: str
    # For each used column, the groups of `line` of which one holds its field.
    groups: list[list[int]]
    # What stands for one character within a field. That character is its group.
    escaped: str | None


def grammar(dialect: Dialect, width: int, used: Sequence[int]) -> Grammar:
    is_spaced = dialect.delimiter == SPACES
    separators = "" if dialect.spelled else _literal(dialect.separators.decode())
    quote, escape = _literal(dialect.quote), _literal(dialect.escape)
    mark = r"[ \t]++" if is_spaced else _literal(dialect.spelled or dialect.delimiter)
    escapable = "[" + (quote or '"') + separators + escape + "]"
    pair = f"|{escape}{escapable}" if escape else ""

    plain = f"[^{_CONTROLS}{separators}{quote}{escape}]"
    bare = f"(?:(?!{mark}){plain})*+" if dialect.spelled else f"(?:{plain}++{pair})*+" if pair else f"{plain}*+"
    inner = f"(?:[^{_CONTROLS}{quote}{escape}]++|{quote}{quote}{pair})*+"
    # Between spaces no field is empty, and a comment or a dictionary may follow the fields. Elsewhere, spaces round
    # a field are dropped.
    blank = "[ ]" if dialect.delimiter == "\t" else r"[ \t]"
    before, after = (r"(?=[^ \t#])(?![^ \t]*\{)", "") if is_spaced else (f"(?!{blank})", f"(?<!{blank})")

    def field(is_used: bool) -> str:
        opening = "(" if is_used else "(?:"
        unquoted = f"{before}{opening}{bare}){after}" if is_used or is_spaced else bare
        return f"(?:{quote}{opening}{inner}){quote}|{unquoted})" if quote else unquoted

    fields = mark.join(field(at in used) for at in range(width))
    # A comment, a row with nothing in it, or the last line of psql.
    is_other = rf"[ \t]*+[#%]|(?:{mark}|[ \t{quote}])*+{_END}|\([0-9]+ row"
    padded = rf"[ \t]*+{fields}[ \t]*+" if is_spaced else f"{fields}(?:{mark})*+"
    each = 2 if quote else 1
    groups = [[each * sorted(used).index(at) + group + 1 for group in range(each)] for at in used]
    escapes = [f"{quote}(?={quote})"] * bool(quote) + [f"{escape}(?={escapable})"] * bool(escape)
    return Grammar(f"^(?!{is_other}){padded}{_END}", groups, f"(?:{'|'.join(escapes)})(.)" if escapes else None)


def _literal(text: str) -> str:
    return "".join(rf"\x{ord(mark):02x}" if mark.isascii() else mark for mark in text)
