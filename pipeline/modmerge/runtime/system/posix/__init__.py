"""Linux and macOS. Each call that only one of them has is looked for, and has a way round."""

import ctypes
from functools import cache
from typing import Any


@cache
def c_function(name: str) -> Any:
    """None if the C library lacks it."""
    return getattr(ctypes.CDLL(None, use_errno=True), name, None)
