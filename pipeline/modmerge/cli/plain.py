"""Typer checks every value with pydantic, whose import takes a sixth of a small run. Plain values need no check."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

HELP_FLAGS = ["-h", "--help"]
_NUMBERS = {int: r"[0-9]{1,18}", float: r"[0-9]{1,18}(\.[0-9]+)?"}


def pass_plain_values(command: Any) -> None:
    context = command.context_class(command, help_option_names=HELP_FLAGS)
    command.get_help_option(context).default = False  # typer would check its None
    for parameter in command.params:
        described = getattr(parameter, "type_descriptor", None)  # which is private, so it may go
        if described and not (described.is_ranged or parameter.required or parameter.callback):
            parameter.process_value = partial(_processed, described.annotation, parameter.process_value)


def _processed(kind: Any, check: Callable[[Any, Any], Any], context: Any, value: Any) -> Any:
    if kind == list[str] and (value is None or all(isinstance(item, str) and item.isascii() for item in value)):
        return list(value or ())
    if kind in (bool, int, float, str) and (value is None or (type(value) is kind and str(value).isascii())):
        return value
    if kind in _NUMBERS and isinstance(value, str) and re.fullmatch(_NUMBERS[kind], value):
        return kind(value)
    return check(context, value)
