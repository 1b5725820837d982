"""Keep text from being run by a spreadsheet or obeyed by a terminal, in ways that can be undone."""

import re

from modmerge.runtime.sql import literal

# East Asian spreadsheets take the wide forms too.
_FORMULA = "^[ \t\r\n]*[-=+@\uff0d\uff1d\uff0b\uff20]"
_NUMBER, _HANDLE = r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", r"(@[\pL\pM\pN_][\pL\pM\pN_.-]*){1,2}"
# All control characters but the tab and the line ends.
_CONTROLS = (*range(9), 11, 12, *range(14, 32), *range(127, 160))
_ENCODED_CONTROL = re.compile(b"|".join(re.escape(chr(code).encode()) for code in _CONTROLS))
_LAST_BYTES = bytes(_CONTROLS)  # of their UTF-8


def is_formula(text: str) -> str:
    """SQL: whether a spreadsheet would run the text. It runs no signed number, lone sign or handle such as `@ann`."""
    harmless = literal(f"{_NUMBER}|{_HANDLE}|[-+@]")
    return f"(regexp_matches({text}, {literal(_FORMULA)}) AND NOT regexp_full_match({text}, {harmless}))"


def needs_mark(text: str) -> str:
    """SQL: whether CSV puts `'` before the text. The id `'=1` gets one too, so that it stays apart from `=1`."""
    return is_formula(f"ltrim({text}, chr(39))")


def unmarked(text: str) -> str:
    """SQL for the text without the `'` that CSV may have put before it."""
    return f"if(starts_with({text}, chr(39)) AND {needs_mark(text)}, substr({text}, 2), {text})"


def spell_controls(data: bytes, spelling: bytes = rb"\x%02x") -> tuple[bytes, int]:
    """UTF-8 text with its control characters spelled out, and their number."""
    if len(data.translate(None, _LAST_BYTES)) == len(data):  # much quicker than the search
        return data, 0
    return _ENCODED_CONTROL.subn(lambda found: spelling % found[0][-1], data)


def with_controls(text: str) -> str:
    """SQL that undoes `spell_controls`."""
    restored = text
    for code in _CONTROLS:
        restored = rf"replace({restored}, '\x{code:02x}', chr({code}))"
    return rf"if(contains({text}, '\x'), {restored}, {text})"
