"""The budget of the commands that read a result."""

import resource
from dataclasses import replace

from modmerge.runtime.resources import DATABASE_SHARE, FIXED_BYTES, THREAD_BYTES, Budget, query_budget

# A limit on data (`ulimit -d`) counts address space. DuckDB's allocator keeps what it has freed, and was seen to hold
# 2.5 times DuckDB's own limit while it spilled.
_ADDRESS_SPACE = 4


def reading_budget() -> Budget:
    budget, limit = query_budget(), resource.getrlimit(resource.RLIMIT_DATA)[0]
    if limit <= 0 or (most := max(limit // _ADDRESS_SPACE, THREAD_BYTES)) >= budget.database_bytes:
        return budget
    memory = FIXED_BYTES + int(most / DATABASE_SHARE)
    return replace(budget, memory=memory, threads=min(budget.threads, most // THREAD_BYTES))
