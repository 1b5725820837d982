"""Respells the flags in messages that do not yet hold their options as data. Delete it with the last of them."""

import re
import shlex
from contextvars import ContextVar

from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Message, Text

from_python = ContextVar("from_python", default=False)

_SWITCHES = {"unweighted", "largest_component", "header", "numeric_ids", "bipartite", "refine", "dendrogram"}
_SWITCHES |= {"overwrite", "force", "strict", "allow_empty", "limits", "quiet", "spreadsheet_safe", "refined"}
_VALUES = r"[\d.]+[kKMGT]?i?B|text|metis|adjlist|matrix|duckdb|spark|once|sum|max|drop|keep|modularity|cpm|directed"
_VALUES += "|two-mode|signed"
_QUOTED = r"'[^'\n]*'|" + r'"(?:[^"\\\n]|\\.)*"'
# A command in backticks, and a user's text in quotes, stay as they are.
_FLAG = re.compile(
    r"""`[^`\n]*`|(?<!\w)'[^'\n]*'|(?<![^\s(])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/])"""
    rf"""(?: (?:(?P<plain>\d+(?:\.\d+)?(?![\w.]*B)\b)|(?P<word>(?:{_VALUES})\b|(?:{_QUOTED})+)))?"""
    r"(?P<more>(?= --[a-z]))?"
)


def respelled(text: Text) -> Message:
    return Message(*(_FLAG.sub(_as_keyword, part) if isinstance(part, str) else part for part in Message(text).parts))


def worded(text: Text) -> str:
    return str(respelled(text)) if from_python.get() else as_flags(text)


def _as_keyword(found: re.Match[str]) -> str:
    name = (found["name"] or "").replace("-", "_")
    if not name:
        return found[0]
    if found.string.startswith((" must ", " is too ", ":"), found.end("name")):
        return name + found.string[found.end("name") : found.end()]
    if name in _SWITCHES:
        return f"{name}={not found['no']}" + found.string[found.end("name") : found.end()]
    value = found["plain"] or (repr(shlex.split(found["word"])[0]) if found["word"] else "")
    return f"{name}={value}" + "," * (found["more"] is not None)
