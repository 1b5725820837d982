"""Work in batches, so that memory stays bounded and a signal is heard between any two."""

import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

BATCH_ROWS = 1 << 18

Item = TypeVar("Item")


class EdgeArrays(NamedTuple):
    """Edges between vertex ids, with integer weights. All three are read-only int64, so kernels compile once."""

    source: NDArray[np.int64]
    target: NDArray[np.int64]
    weight: NDArray[np.int64]


def ranges(count: int) -> Iterator[tuple[int, int]]:
    for first in range(0, count, BATCH_ROWS):
        yield first, min(first + BATCH_ROWS, count)


@contextmanager
def alongside(steps: Generator[object]) -> Iterator[None]:
    """Take these steps on another thread while the block runs. If it fails, they stop."""
    failed = threading.Event()

    def take() -> None:
        with closing(steps):
            for _ in steps:
                if failed.is_set():
                    return

    with ThreadPoolExecutor(1) as pool:
        taken = pool.submit(take)
        try:
            yield
            taken.result()
        finally:
            failed.set()


def read_ahead(items: Iterable[Item], stop: Callable[[], None] | None = None, ahead: bool = True) -> Generator[Item]:
    """The same items, with the next one made on another thread while this one is in use.

    The waiting thread hears Ctrl-C, and then calls `stop` to end the other's work.
    """
    iterator, pool = iter(items), ThreadPoolExecutor(1)
    coming = pool.submit(next, iterator, None)
    try:
        while (item := coming.result()) is not None:
            if ahead:
                coming = pool.submit(next, iterator, None)
            yield item
            if not ahead:
                coming = pool.submit(next, iterator, None)
    except KeyboardInterrupt:
        while stop is not None and not wait([coming], 0.05).done:
            stop()
        raise
    finally:
        shut_down(pool, [coming])


def shut_down(pool: ThreadPoolExecutor, pending: Iterable[Future[Any]]) -> None:
    """End a pool that a generator may hold, once its work is done.

    The garbage collector may close an abandoned generator on a thread that is just starting. Before Python 3.13 that
    thread holds a lock which joining needs, so the pool's threads are then left to end by themselves.
    """
    is_closing = isinstance(sys.exception(), GeneratorExit)
    pool.shutdown(wait=not is_closing)
    wait(pending)
