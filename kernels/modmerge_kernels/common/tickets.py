"""Work that any number of threads share, with the same outcome.

Tasks are numbered, and each thread takes the next ticket. A task first waits until a given number are done. A thread
that starts late, or never, holds nobody up.
"""

import numpy as np

from modmerge_kernels.common.compiling import inline
from modmerge_kernels.common.machine import Array, call_at, count_up, peek

# Each counter has a cache line of its own. The last two are for the kernel's own use.
NEXT, FINISHED, LOCKED, UNLOCKED, OUTCOME, EXTRA = range(0, 96, 16)
_GIVE_WAY = 96
_SPINS = 2000


def new_tickets(give_way: int) -> Array:
    """`give_way` is the address of the system's function that lets another thread have this core."""
    tickets = np.zeros(_GIVE_WAY + 1, np.int64)
    tickets[_GIVE_WAY] = give_way
    return tickets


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
            call_at(tickets[_GIVE_WAY])
