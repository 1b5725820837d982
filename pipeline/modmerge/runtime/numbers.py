"""Checks a number that a caller gives."""

import operator
from typing import SupportsIndex

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Part


def whole_number(value: object, option: Part) -> int:
    if isinstance(value, bool) or not isinstance(value, SupportsIndex):
        raise InputError(option, f" must be a whole number, not {value!r}")
    return operator.index(value)
