"""What a search is handed to work with. The defaults need no folder, and tell nobody."""

from dataclasses import dataclass, field

from modmerge.clustering.checkpoint import Checkpoint
from modmerge.clustering.merge_log import Joins, JoinsInMemory
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.progress import Reporter
from modmerge.runtime.usage import Clock


@dataclass(frozen=True, kw_only=True)
class Work:
    scratch: Scratch = field(default_factory=Scratch.in_memory)  # which also holds what is found
    threads: int = 1
    reporter: Reporter = field(default_factory=Reporter)
    clock: Clock = field(default_factory=Clock)
    joins: Joins = field(
        default_factory=JoinsInMemory
    )  # the greedy adds to these, and carries on from any that are there
    checkpoint: Checkpoint | None = None  # Leiden's
