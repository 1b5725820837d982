"""How much memory and how many threads a run may use, and how it shares the memory out."""

import re
from dataclasses import dataclass, replace

from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option

MB = 10**6
# What DuckDB must leave for Python, its libraries and the batches in flight.
FIXED_BYTES = 400 * MB
# The same beside arrays, whose size is known exactly, and what compiling adds on a first run.
RESIDENT_BYTES, COMPILER_BYTES = 280 * MB, 160 * MB
# What DuckDB needs for each of its threads, and the share of the rest that it is told of: it overshoots its limit.
THREAD_BYTES = 160 * MB
DATABASE_SHARE = 0.7
LEAST_BYTES = FIXED_BYTES + THREAD_BYTES + 40 * MB
# The default budget leaves half of the limit to the page cache, which holds the rows. On a small machine, where the
# libraries would take most of the other half, it leaves a quarter.
_SMALL_BUDGET = 1500 * MB
_MOST_QUERY_BYTES = 8000 * MB
# Unless the command has set it up, DuckDB's allocator keeps the address space that it has freed. It was seen to hold
# 2.5 times DuckDB's own limit while it spilled.
_ADDRESS_SPACE = 4
# The address space of a run beyond its memory in use: stacks, and the heaps of threads that have ended.
_RESERVED_BYTES = 500 * MB

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b?|b)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Budget:
    memory: int
    threads: int
    # What the machine or the container has left for the page cache while the kernel runs.
    cache_bytes: int = 0

    @property
    def database_bytes(self) -> int:
        return max(THREAD_BYTES, int((self.memory - FIXED_BYTES) * DATABASE_SHARE))


def memory_limit() -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    installed = system.memory.installed()
    return min(installed, system.memory.data_limit() or installed)


def choose_budget(memory: str | None, threads: int | None) -> Budget:
    if memory is None:
        limit = memory_limit()
        budget = max(limit // 2, min(3 * limit // 4, _SMALL_BUDGET))
        if address_space := system.memory.data_limit():
            budget = min(budget, address_space - _RESERVED_BYTES)
        budget = min(limit, max(budget, LEAST_BYTES))
        cause = Message(f"this process may use only {size_text(limit)} of memory")
    else:
        budget, cause = parse_size(memory), Message(Option("memory", memory), " is too small")
    if budget < LEAST_BYTES:
        raise InputError(cause, "; the least that works is ", Option("memory", f"{LEAST_BYTES // MB}MB"))
    room = Budget(budget, 1).database_bytes // THREAD_BYTES
    installed = system.memory.installed()
    return Budget(budget, min(threads or system.process.cpu_limit(), room), max(installed - budget, installed // 5))


def query_budget() -> Budget:
    """For the commands that read a result. They map little, so most of the limit is theirs, up to what pays."""
    budget = choose_budget(str(min(max(int(memory_limit() * 0.8), LEAST_BYTES), _MOST_QUERY_BYTES)), None)
    limit = system.memory.data_limit()
    if limit is None or (most := max(limit // _ADDRESS_SPACE, THREAD_BYTES)) >= budget.database_bytes:
        return budget
    memory = FIXED_BYTES + int(most / DATABASE_SHARE)
    return replace(budget, memory=memory, threads=min(budget.threads, most // THREAD_BYTES))


def parse_size(text: str) -> int:
    """`2GB` and `2G` are powers of 1000, `2GiB` and `2Gi` of 1024, and a bare number is bytes."""
    found = _SIZE.fullmatch(text)
    if found is None:
        raise InputError(Option("memory"), f" must be a size such as 800MB, 2GB or 1.5GiB, not {text!r}")
    number, prefix, binary = found.groups()
    power = " kmgt".index((prefix or " ").lower())
    return int(min(float(number) * (1024 if binary else 1000) ** power, 2**60))


def size_text(size: float) -> str:
    if size >= 1e12:
        unit, scale = "TB", 1e12
    elif size >= 1e9:
        unit, scale = "GB", 1e9
    else:
        unit, scale = "MB", 1e6
    decimals = 0 if size >= 10 * scale else 1
    return f"{size / scale:,.{decimals}f} {unit}"
