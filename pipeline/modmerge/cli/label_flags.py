"""The flags with which `compare` and `report` say how their label files are read."""

from collections.abc import Sequence
from typing import Annotated

import typer

from modmerge.runtime.errors import InputError

Encoding = Annotated[list[str] | None, typer.Option(metavar="NAME", help="The encoding of a label file, as latin-1.")]
Delimiter = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help="The separator of a label file: its text, tab or space.")
]
Header = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether the first row of a label file names the columns.")
]
Assume = Annotated[
    list[str] | None, typer.Option(metavar="WORD", help="The answer to a question, which names it. May be repeated.")
]


def for_each(given: list[str] | None, option: str, keys: Sequence[str], files: Sequence[bool]) -> list[str | None]:
    """The value for each input: one for all label files, one each in turn, or one behind a key, as in `B=name`."""
    plain = _without_key(given, keys)
    if len(plain) not in (0, 1, len(keys)) or (len(plain) == 1 and not any(files)):
        raise InputError(f"give {option} once for the label files, or once for each in turn: {', '.join(keys)}")
    values: list[str | None] = []
    for at, key in enumerate(keys):
        if own := _behind(key, given):
            values.append(own[-1])
        elif len(plain) == len(keys):
            values.append(plain[at])
        else:
            values.append(plain[0] if plain and files[at] else None)
    return values


def words_for_each(given: list[str] | None, keys: Sequence[str]) -> list[list[str]]:
    """The words of `--assume` for each input."""
    return [[*_without_key(given, keys), *_behind(key, given)] for key in keys]


def _without_key(given: list[str] | None, keys: Sequence[str]) -> list[str]:
    return [text for text in given or () if not text.startswith(tuple(f"{key}=" for key in keys))]


def _behind(key: str, given: list[str] | None) -> list[str]:
    return [text.removeprefix(f"{key}=") for text in given or () if text.startswith(f"{key}=")]
