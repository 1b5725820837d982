"""Bring delimited text into the plain form that Arrow's reader takes, and catch the damage that it would swallow.

Arrow knows no comments, padding, runs of spaces or long separators. It reads `"a"b` as `ab`, and after a quote that is
never closed it takes the rest of the file for one field. Most blocks are plain already, and pass untouched.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.text.decoding import LINE_LIMIT, Block, count_lines
from modmerge.runtime.batches.arrays import strings
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import SPACES, Dialect

# Text holds no NUL, so one can flag a line that begins, unquoted, with # or %.
MARKED = "\0"
QUOTED = "\ufdd0"  # begins each quoted field of a sample
_LONG_SEPARATOR = "\x1f"
_KEPT = b"\xff"  # holds the place of quoted text. UTF-8 never uses it
# The last line of psql or sqlcmd, or of a block in Markdown.
_FOOTER = re.compile(rb"(?<![^\r\n])(\(\d+ rows?( affected)?\)|```)(?=[\r\n]*\Z)")


class Tidy(NamedTuple):
    data: bytes
    line: int
    was_padded: bool = False


def separator_of(dialect: Dialect) -> str:
    """The one byte that parts the fields of tidy text."""
    return dialect.delimiter if len(dialect.delimiter.encode()) == 1 else _LONG_SEPARATOR


class Tidier:
    def __init__(self, dialect: Dialect, name: str, flags_quotes: bool = False) -> None:
        self._dialect, self._name, self._flags_quotes = dialect, name, flags_quotes
        self._is_spaced = dialect.delimiter == SPACES
        self._quote, self._escape = dialect.quote.encode(), dialect.escape.encode()
        self._separator = separator_of(dialect).encode()
        self._padding = b" \t".replace(self._separator, b"")

    def blocks(self, blocks: Iterable[Block]) -> Iterator[Tidy]:
        """Each ends with a whole row. `unclosed` is then the line of a quote that is still open, if any."""
        rest, self.unclosed = b"", 0
        for block in blocks:
            data, line = rest + block.data, self.unclosed or block.line
            if footer := _FOOTER.search(data, max(0, len(data) - 50)):
                data = data[: footer.start()] + data[footer.end() :]
            tidy, rest = (Tidy(data, line), b"") if self._is_plain(data) else self._tidied(data, line)
            self.unclosed = line + count_lines(data[: -len(rest)]) if rest else 0
            if len(rest) > LINE_LIMIT:
                self.check_closed()
            if tidy.data:
                yield tidy

    def check_closed(self) -> None:
        if self.unclosed:
            raise InputError(
                f"{self._name}, line {self.unclosed}: a quote is never closed; if it is part of an id, give ",
                Option("quote", ""),
            )

    def _is_plain(self, data: bytes) -> bool:
        dialect, has_quotes = self._dialect, bool(self._quote) and self._quote in data
        if dialect.terminator or separator_of(dialect) != dialect.delimiter or (has_quotes and self._flags_quotes):
            return False
        if self._escape and self._escape in data:
            return False
        if not (has_quotes or self._is_spaced or any(mark in data for mark in b"#%" + self._padding)):
            return True
        separator, quote, padding = _listed(self._separator), _listed(self._quote), _listed(self._padding)
        quoted = f"|{quote}(?:[^{quote}]|{quote}{quote})*{quote}" if quote else ""
        if self._is_spaced:
            first = other = rf"[^ \t\r\n#%{{{quote}][^ \t\r\n]*{quoted}"
        else:
            tail = rf"(?:[^{separator}\r\n]*[^{separator}{padding}\r\n])?"
            first = rf"|[^{separator}{padding}{quote}\r\n#%]{tail}{quoted}"
            other = rf"|[^{separator}{padding}{quote}\r\n]{tail}{quoted}"
        lines = rf"\A(?:(?:(?:{first})(?:{separator}(?:{other}))*)?[\r\n])*\z"
        return bool(pc.match_substring_regex(_as_cell(data), lines)[0].as_py())

    def _tidied(self, data: bytes, line: int) -> tuple[Tidy, bytes]:
        """Also gives the text of a last row that has not ended."""
        kept: list[bytes] = []
        outside, rest = data, b""
        if any(mark and mark in data for mark in (self._quote, self._escape)):
            outside, rest = self._set_aside(data, line, kept)
        outside = b"\n" + outside.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if terminator := self._dialect.terminator.encode():
            outside = outside.replace(terminator + b"\n", b"\n")
        if self._separator != self._dialect.delimiter.encode():
            if self._separator in outside:
                raise InputError(
                    f"{self._name}: with a ", Option("delimiter"), " of several characters, no field may hold byte 0x1f"
                )
            outside = outside.replace(self._dialect.delimiter.encode(), self._separator)
        trimmed = _single_spaced(outside) if self._is_spaced else self._trimmed(outside)
        was_padded = not self._is_spaced and len(trimmed) < len(outside)
        for mark in (b"#", b"%"):
            trimmed = trimmed.replace(b"\n" + mark, b"\n" + MARKED.encode() + mark) if mark in trimmed else trimmed
        between = trimmed[1:].split(_KEPT)
        return Tidy(b"".join(chain.from_iterable(zip(between, [*kept, b""], strict=False))), line, was_padded), rest

    def _trimmed(self, text: bytes) -> bytes:
        for edge in (self._separator, b"\n") if any(mark in text for mark in self._padding) else ():
            text = text.replace(edge + b" ", edge)  # the commonest, and much the quickest
            own, padding = _listed(edge), _listed(self._padding)
            text = _replaced(text, f"[{padding}]+{own}[{padding}]*|{own}[{padding}]+", edge)
        return text

    def _set_aside(self, data: bytes, line: int, kept: list[bytes]) -> tuple[bytes, bytes]:
        """The text with a place holder for each quoted field and escaped character; and an unfinished last row."""
        quote, is_open = self._quote, False

        def hold(found: re.Match[bytes]) -> bytes:
            nonlocal is_open
            if found.lastgroup == "comment":
                return found[0].translate(None, quote + self._escape)
            text = found[found.lastgroup or 0]
            is_open = found.end() == len(data)
            if found.lastgroup == "stray":  # such as `"Al" Gore`, which is taken as it stands
                if text.count(quote) < 2 and self._dialect.delimiter not in "\t ":
                    raise InputError(
                        f"{self._name}, line {line + count_lines(data[: found.start()])}: "
                        "a quoted field does not end with "
                        "a quote before the next separator; double a quote inside it, or give ",
                        Option("escape", "\\"),
                        " or ",
                        Option("quote", ""),
                    )
                text = quote + text.rstrip().replace(quote, 2 * quote) + quote
            elif found.lastgroup == "quoted" and self._flags_quotes:
                text = quote + QUOTED.encode() + text[1:]
            kept.append(self._with_escapes(text) if self._escape else text)
            return _KEPT

        outside = self._pattern().sub(hold, data)
        if not is_open:
            return outside, b""
        whole = outside[: max(outside.rfind(b"\n"), outside.rfind(b"\r")) + 1]
        del kept[whole.count(_KEPT) :]
        lines = count_lines(whole) + sum(count_lines(text) for text in kept if b"\n" in text or b"\r" in text)
        return whole, b"".join(data.splitlines(keepends=True)[lines:])

    def _pattern(self) -> re.Pattern[bytes]:
        quote, escape = re.escape(self._dialect.quote), re.escape(self._dialect.escape)
        separator = r"[ \t]" if self._is_spaced else re.escape(self._dialect.delimiter)
        padding = "" if self._is_spaced else f"[{self._padding.decode()}]*+"
        comment = r"(?<![^\r\n])[ \t]*+[#%]++[ \t]" + (r"|(?<=[ \t])#[ \t]" if self._is_spaced else "")
        choices = [rf"(?P<comment>(?:{comment})[^\r\n]*+)"]
        if quote:
            inner = f"(?:[^{quote}{escape}]++|{quote}{quote}" + (f"|{escape}.)*+" if escape else ")*+")
            ending = rf"{padding}(?:{separator}|(?:{re.escape(self._dialect.terminator)})?[\r\n])"
            fields = rf"(?P<quoted>{quote}{inner}(?:{quote}(?={ending})|\Z))"
            fields += rf"|(?P<stray>{quote}(?:(?!{separator})[^\r\n])*+)"
            choices.append(rf"(?:(?<![^\r\n])|(?<={separator})){padding}(?:{fields})")
        if escape:
            choices.append(rf"(?P<escaped>{escape}(?:\r\n|.))")
        return re.compile("|".join(choices).encode(), re.DOTALL)

    def _with_escapes(self, text: bytes) -> bytes:
        r"""Arrow drops an escape before anything, so one that escapes nothing, as in `\N`, is escaped itself."""
        escape = self._escape
        special = b"\r\n" + (self._quote or b'"') + escape + (b" \t" if self._is_spaced else self._separator)

        def spelled(found: re.Match[bytes]) -> bytes:
            if found[1] == b"\r\n":
                return escape + b"\r" + escape + b"\n"
            return found[0] if found[1] in special else escape + found[0]

        return re.sub(re.escape(escape) + rb"(\r\n|.)", spelled, text, flags=re.DOTALL)


def _single_spaced(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    if b"  " in text:
        text = _replaced(text, "  +", b" ")
    text = text.replace(b"\n ", b"\n")
    if b"{" in text:  # NetworkX writes an edge's attributes as a dictionary, which is one field
        text = _replaced(text, r"\{'[^\n{\xff]*\}", b"{...}")
    if b"#" in text:
        text = _replaced(text, r" # [^\n\xff]*", b"")
    return text.replace(b" \n", b"\n")


def _listed(marks: bytes) -> str:
    """For a pattern of RE2's."""
    return "".join(rf"\x{mark:02x}" for mark in marks)


def _as_cell(data: bytes) -> pa.Array:
    return strings([data]).cast(pa.binary())


def _replaced(data: bytes, pattern: str, replacement: bytes) -> bytes:
    """By RE2, whose time is linear however long a run of spaces is."""
    literal = replacement.replace(b"\\", b"\\\\")
    return bytes(pc.replace_substring_regex(_as_cell(data), pattern, literal)[0].as_py())
