"""Work that any number of threads share, with the same outcome.

Tasks are numbered, and each thread takes the next ticket. A task first waits until a given number are done. A thread
that starts late, or never, holds nobody up.
"""

import numpy as np

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, count_up, give_way, peek

# Each counter has a cache line of its own. The last two are for the kernel's own use, by one task at a time.
NEXT, FINISHED, OUTCOME, EXTRA = 0, 16, 32, 33
_SPINS = 2000


def new_tickets() -> Array:
    return np.zeros(48, np.int64)


@inline
def take(tickets: Array) -> int:
    return count_up(tickets, NEXT)


@inline
def wait_for(tickets: Array, tasks: int) -> None:
    spins = 0
    while peek(tickets, FINISHED) < tasks:
        spins += 1
        if spins > _SPINS:
            give_way()


@inline
def finish(tickets: Array) -> None:
    count_up(tickets, FINISHED)
