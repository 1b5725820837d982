"""Progress and notices on stderr: bars on a terminal, plain lines or JSON lines in a log."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from modmerge.runtime.errors.masking import masked
from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Text
from modmerge.runtime.progress import Advance, Logging, Reporter
from modmerge.runtime.progress.notebook import in_notebook, progress_bar

Spelling = Callable[[Text], str]

LINE_EVERY_SECONDS = 10.0
_LEVELS = {"notice": "warning", "interrupted": "warning", "error": "error"}
_WRITING = threading.Lock()


def command_reporter(logging: Logging) -> Reporter:
    """For the command line, whose notices spell options as flags."""
    return _reporter(logging, as_flags, logs_steps=True)


def library_reporter(logging: Logging) -> Reporter:
    """For a call from Python, whose notices spell options as keywords."""
    if logging == Logging() and in_notebook():
        return NotebookReporter(str)
    return _reporter(logging, str, logs_steps=False)


def _reporter(logging: Logging, spell: Spelling, logs_steps: bool) -> Reporter:
    """Without `logs_steps`, plain text that goes to no terminal holds only the notices."""
    if logging.quiet or sys.stderr is None:
        return Reporter()
    if logging.format == "json":
        return JsonReporter(spell)
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return BarReporter(spell)
    return LineReporter(spell) if logs_steps or sys.stderr.isatty() else NoticeReporter(spell)


def printable(text: str) -> str:
    """The text on one line, with anything that a terminal would obey spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def log_event(event: str, message: str, **facts: Any) -> None:
    """One line of the JSON log."""
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    record = {"time": now, "level": _LEVELS.get(event, "info"), "event": event, "message": message} | facts
    _write(json.dumps(record, default=int))  # a count may be a numpy integer


def _write(line: str) -> None:
    if sys.stderr is not None:
        with _WRITING, suppress(OSError):  # losing the log is no reason to lose the run
            sys.stderr.write(line + "\n")  # in one call, so that an interruption cannot leave the line open
            sys.stderr.flush()


class NoticeReporter(Reporter):
    """Notices and no progress, for a notebook or a program that has a log of its own."""

    def __init__(self, spell: Spelling) -> None:
        self._spell = spell

    def notice(self, text: Text) -> None:
        _write(printable(f"notice: {masked(self._spell(text))}"))


class NotebookReporter(NoticeReporter):
    @contextmanager
    def task(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Advance]:
        with progress_bar(lambda done: f"{name}: {_amount(done, total, unit)}" if done else name, total) as advance:
            yield advance


class LineReporter(Reporter):
    """A line when a step starts, and now and then while it lasts."""

    def __init__(self, spell: Spelling, clock: Callable[[], float] = time.monotonic) -> None:
        self._spell, self._clock = spell, clock

    def notice(self, text: Text) -> None:
        self._say("notice", masked(self._spell(text)))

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
                left = round((now - started) * (total - done) / done) if total and 0 < done < total else None
                text = f"{name}: {_amount(done, total, unit)}" + ("" if left is None else f", about {left:,} s left")
                self._say("progress", text, step=name, done=done, total=total, unit=unit, seconds_left=left)

        self._say("start", name, step=name, total=total, unit=unit)
        yield advance

    def _within(self, part: str) -> Reporter:
        return _PartReporter(part, self._spell, self._clock)

    def _say(self, event: str, message: str, **facts: Any) -> None:
        _write(printable(f"notice: {message}" if event == "notice" else message))


class _PartReporter(LineReporter):
    """The part has had its line. A step of it gets one only if it lasts."""

    def __init__(self, part: str, spell: Spelling, clock: Callable[[], float]) -> None:
        super().__init__(spell, clock)
        self._part = part

    def _say(self, event: str, message: str, **facts: Any) -> None:
        if event != "start":
            super()._say(event, f"{self._part}: {message}" if event == "progress" else message)


class JsonReporter(LineReporter):
    """The same lines as JSON objects, and one more when a step ends."""

    @contextmanager
    def task(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Advance]:
        started = self._clock()
        with super().task(name, total, unit) as advance:
            yield advance
        self._say("end", f"{name}: done", step=name, seconds=round(self._clock() - started, 3))

    def _within(self, part: str) -> Reporter:
        return self

    def _say(self, event: str, message: str, **facts: Any) -> None:
        log_event(event, message, **facts)


class BarReporter(Reporter):
    """One bar for each step in hand. The terminal is taken only while there is one."""

    def __init__(self, spell: Spelling) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

        self._spell, self._lock = spell, threading.Lock()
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

    def notice(self, text: Text) -> None:
        self._bars.console.out(printable(f"notice: {masked(self._spell(text))}"), highlight=False)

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
