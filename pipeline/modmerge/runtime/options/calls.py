"""Calls from Python. Messages are written with flags, and in such a call they are told with its keywords."""

import inspect
import re
import shlex
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import fields
from functools import wraps
from typing import ParamSpec, TypeVar, get_args

from modmerge.runtime import system
from modmerge.runtime.errors import ModmergeError
from modmerge.runtime.errors.masking import masked
from modmerge.runtime.options import Options
from modmerge.runtime.options.objectives import OBJECTIVES

from_python = ContextVar("from_python", default=False)

_SWITCHES = {f.name for f in fields(Options) if bool in (f.type, *get_args(f.type))} | {"spreadsheet_safe", "refined"}
_KEYWORDS = {f.name for f in fields(Options)} | _SWITCHES
_KEYWORDS |= {"output", "config", "community", "step", "labels", "names", "resolutions", "degree", "z_out", "groups"}
_KEYWORDS |= {"add", "remove", "tag", "job"}
_VALUES = r"[\d.]+[kKMGT]?i?B|text|metis|adjlist|matrix|duckdb|spark|once|sum|max|drop|keep|" + "|".join(OBJECTIVES)
_QUOTED = r"'[^'\n]*'|" + r'"(?:[^"\\\n]|\\.)*"'
# A command in backticks, and a user's text in quotes, stay as they are.
_FLAG = re.compile(
    r"""`[^`\n]*`|(?<!\w)'[^'\n]*'|(?<![^\s(])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/])"""
    rf"""(?: (?:(?P<plain>\d+(?:\.\d+)?(?![\w.]*B)\b)|(?P<word>(?:{_VALUES})\b|(?:{_QUOTED})+)))?"""
    r"(?P<more>(?= --[a-z]))?"
)


Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def public(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Its errors and notices name keywords, and `help` spells out its `**options`."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        token = from_python.set(True)
        try:
            return function(*arguments, **keywords)
        except ModmergeError as error:
            error.args = (with_keywords(str(error)),)
            raise
        finally:
            from_python.reset(token)

    signature = inspect.signature(function)
    if (last := signature.parameters.get("options")) is not None:
        own = list(signature.parameters.values())[:-1]
        kinds = get_args(last.annotation)[0].__annotations__
        options = [option for option in fields(Options) if option.name in kinds]
        own += [
            inspect.Parameter(o.name, last.KEYWORD_ONLY, default=o.default, annotation=kinds[o.name]) for o in options
        ]
        vars(call)["__signature__"] = signature.replace(parameters=own)
        listed = "".join(f"\n    {option.name}: {option.metadata['help']}" for option in options)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{with_keywords(listed)}"
    return call


def worded(text: str) -> str:
    """A notice as it is told."""
    text = masked(text)
    return with_keywords(text) if from_python.get() else system.process.shell_advice(text)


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
    value = found["plain"] or (repr(shlex.split(found["word"])[0]) if found["word"] else "")
    return f"{name}={value}" + "," * (found["more"] is not None)
