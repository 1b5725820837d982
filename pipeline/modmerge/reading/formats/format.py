"""How a file format declares itself: a name, a test of the first bytes, and a reader."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from modmerge.reading.base import Batch, Context
from modmerge.reading.opening.content import Content

Reader = Callable[[Content, Context, dict[str, Any]], Iterator[Batch]]


@dataclass(frozen=True)
class Format:
    name: str
    # Imported only when a file has this format.
    module: str
    # Judges by the first decompressed bytes. Every run calls it, so it must be quick and import little.
    sniff: Callable[[Content], object]

    def reader(self) -> Reader:
        read: Reader = importlib.import_module(self.module).read
        return read
