"""How a file format declares itself: a name, a test of the first bytes, and a reader."""

import importlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from modmerge.reading.base import Batch, Context
from modmerge.reading.opening.content import Content
from modmerge.storage.manifest.facts import InputRecord

Reader = Callable[[Content, Context, InputRecord], Iterator[Batch]]


@dataclass(frozen=True)
class Format:
    name: str
    # Has its `read`, and is imported only when a file has this format. A table has none: see `open_table`.
    module: str
    # Judges by the first decompressed bytes. Every run calls it, so it must be quick and import little.
    sniff: Callable[[Content], object]

    def reader(self) -> Reader:
        read: Reader = importlib.import_module(self.module).read
        return read


def telling_ending(name: str) -> str:
    """The ending of a name, if it has a say in the format."""
    found = re.search(r"\.(graph|metis|chaco|sif|adjlist)(\.(gz|bz2|xz|zst|zip))?$", name.lower())
    return found[1] if found else ""
