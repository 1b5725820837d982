"""Pages of private memory, and advice to the system on those of mapped files."""

import mmap

import numpy as np

from modmerge.runtime import system

# A smaller region is not worth huge pages, of which it would leave most unused.
_HUGE, _HUGE_PAGE = 4 << 20, 2 << 20
_MOST_KEPT = 48


class PagePool:
    """Where private memory comes from and goes to. With `reusing`, what is freed is kept, since new pages are slow."""

    def __init__(self, reusing: bool = False) -> None:
        self._reusing = reusing
        self._kept: list[mmap.mmap] = []

    def fit(self, memory: mmap.mmap | None, size: int, zeros: bool = True, about: int = 0) -> mmap.mmap:
        """At least this many bytes, with the content kept. New memory may be expected to grow to `about`."""
        if memory is None and self._kept:
            wanted = max(size, about)
            memory = min(self._kept, key=lambda kept: abs(len(kept) - wanted))
            if wanted // 2 <= len(memory) <= 2 * wanted:
                self._kept.remove(memory)
                if zeros:
                    np.frombuffer(memory, np.uint8).fill(0)
            else:
                memory = None
        return memory if self._reusing and memory is not None and len(memory) >= size else _resized(memory, size)

    def free(self, memory: mmap.mmap) -> None:
        if self._reusing and len(self._kept) < _MOST_KEPT:
            self._kept.append(memory)
        else:
            _discard(memory)

    def close(self) -> None:
        while self._kept:
            _discard(self._kept.pop())


def _resized(memory: mmap.mmap | None, size: int) -> mmap.mmap:
    size, held = max(size, 1), 0 if memory is None else len(memory) // mmap.PAGESIZE * mmap.PAGESIZE
    if memory is not None and not system.memory.can_resize():  # so each change is a copy, and they must be few
        if size <= len(memory) <= 2 * size:
            return memory
        if size > len(memory):
            size += size // 2
    if size >= _HUGE:  # Linux aligns a mapping only if it is whole huge pages, and splits those that move out of line
        size += -size % _HUGE_PAGE
    if memory is None:
        memory = system.memory.private_pages(size)
    elif not system.memory.resize(memory, size):
        old, memory = memory, system.memory.private_pages(size)
        memory[: min(len(old), size)] = memoryview(old)[:size]
    if size >= _HUGE:
        system.memory.advise(memory, "MADV_HUGEPAGE")
    if size > held:
        system.memory.populate(memory, held)
    return memory


def _discard(memory: mmap.mmap) -> None:
    """Free private memory now, even if a view of it lingers."""
    try:
        memory.close()
    except BufferError:
        system.memory.advise(memory, "MADV_DONTNEED")


def advise_random(file_map: mmap.mmap, cache_bytes: int) -> None:
    """Huge pages save faults while the file stays cached. Past that, each access would read 2 MB."""
    for advice in ["MADV_HUGEPAGE"] if len(file_map) <= cache_bytes else ["MADV_RANDOM", "MADV_NOHUGEPAGE"]:
        system.memory.advise(file_map, advice)
