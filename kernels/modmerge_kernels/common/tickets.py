"""Work that any number of threads share, with the same outcome.

Tasks are numbered, and each thread takes the next ticket. A task first waits until a given number are done. A thread
that starts late, or never, holds nobody up.
"""

import numpy as np

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, count_up, give_way, peek

# Each counter has a cache line of its own. The last two are for the kernel's own use.
NEXT, FINISHED, LOCKED, UNLOCKED, OUTCOME, EXTRA = range(0, 96, 16)
_SPINS = 2000


def new_tickets() -> Array:
    return np.zeros(96, np.int64)


@inline
def take(tickets: Array) -> int:
    return count_up(tickets, NEXT, 1)


@inline
def wait_for(tickets: Array, tasks: int) -> None:
    _wait(tickets, FINISHED, tasks)


@inline
def finish(tickets: Array) -> None:
    count_up(tickets, FINISHED, 1)


@inline
def lock(tickets: Array) -> None:
    """For something that one task at a time may use, in any order."""
    _wait(tickets, UNLOCKED, count_up(tickets, LOCKED, 1))


@inline
def unlock(tickets: Array) -> None:
    count_up(tickets, UNLOCKED, 1)


@inline
def _wait(tickets: Array, counter: int, count: int) -> None:
    spins = 0
    while peek(tickets, counter) < count:
        spins += 1
        if spins > _SPINS:
            give_way()
