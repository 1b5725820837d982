"""Messages are written with flags. In a call from Python they are told with its keywords."""

import re
from contextvars import ContextVar
from dataclasses import fields
from typing import get_args

from modmerge.runtime.options import Options

from_python = ContextVar("from_python", default=False)

_SWITCHES = {f.name for f in fields(Options) if bool in (f.type, *get_args(f.type))} | {"spreadsheet_safe", "refined"}
_KEYWORDS = {f.name for f in fields(Options)} | _SWITCHES
_KEYWORDS |= {"output", "config", "community", "step", "labels", "names", "resolutions", "degree", "z_out", "groups"}
_VALUES = r"[\d.]+[kKMGT]?i?B|text|metis|adjlist|matrix|duckdb|spark|once|sum|max|drop|keep"
# A command in backticks, and a user's text in quotes, stay as they are.
_FLAG = re.compile(
    r"""`[^`\n]*`|(?<!\w)'[^'\n]*'|(?<![^\s(])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/])"""
    rf"""(?: (?:(?P<plain>\d+(?:\.\d+)?(?![\w.]*B)\b|'[^'\n]*'|"[^"\n]*")|(?P<word>(?:{_VALUES})\b)))?"""
)


def worded(text: str) -> str:
    return with_keywords(text) if from_python.get() else text


def with_keywords(text: str) -> str:
    return _FLAG.sub(_as_keyword, text)


def _as_keyword(found: re.Match[str]) -> str:
    name = (found["name"] or "").replace("-", "_")
    if name not in _KEYWORDS:
        return found[0]
    if found.string.startswith((" must ", " is too ", ":"), found.end("name")):
        return name + found.string[found.end("name") : found.end()]
    if name in _SWITCHES:
        return f"{name}={not found['no']}" + found.string[found.end("name") : found.end()]
    return f"{name}={found['plain'] or (repr(found['word']) if found['word'] else '')}"
