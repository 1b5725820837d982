"""Progress and notices on stderr: bars on a terminal, plain lines in a log."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from modmerge.options import Options
from modmerge.progress import Advance, Reporter

LINE_EVERY_SECONDS = 10.0


def make_reporter(options: Options) -> Reporter:
    if options.quiet or sys.stderr is None:
        return Reporter()
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return BarReporter()
    return LineReporter()


def printable(text: str) -> str:
    """The text on one line, with anything that a terminal would obey spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class LineReporter(Reporter):
    """A line when a step starts, and now and then while it lasts."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()

    def notice(self, text: str) -> None:
        self._write(f"notice: {text}")

    @contextmanager
    def task(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Advance]:
        started = said = self._clock()
        done = 0

        def advance(amount: int) -> None:
            nonlocal done, said
            done += amount
            now = self._clock()
            if now - said >= LINE_EVERY_SECONDS:
                said = now
                left = (
                    f", about {(now - started) * (total - done) / done:,.0f} s left"
                    if total and 0 < done < total
                    else ""
                )
                self._write(f"{name}: {_amount(done, total, unit)}{left}")

        self._write(name)
        yield advance

    def _write(self, line: str) -> None:
        with self._lock, suppress(OSError):  # losing the log is no reason to lose the run
            print(printable(line), file=sys.stderr, flush=True)


class BarReporter(Reporter):
    """One bar for each step in hand. The terminal is taken only while there is one."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

        self._lock = threading.Lock()
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[amount]}", markup=False),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.fields[left]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )

    def notice(self, text: str) -> None:
        self._bars.console.out(printable(f"notice: {text}"), highlight=False)

    @contextmanager
    def task(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Advance]:
        done = 0

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            self._bars.update(bar, completed=done, amount=_amount(done, total, unit))

        with self._lock:
            bar = self._bars.add_task(printable(name), total=total, amount="", left="" if total is None else "left")
        try:
            self._bars.start()
            yield advance
        finally:
            with self._lock:
                if len(self._bars.tasks) == 1:
                    self._bars.stop()
                self._bars.remove_task(bar)


def _amount(done: int, total: int | None, unit: str) -> str:
    return (f"{done:,} {unit}" if total is None else f"{done:,} of {total:,} {unit}").rstrip()
