import io
import json
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from modmerge.runtime.progress import Logging
from modmerge.runtime.progress.reporters import BarReporter, JsonReporter, LineReporter, command_reporter

AWKWARD = "[/bold] {x} :smile: \x1b[2J\n"
SHOWN = r"[/bold] {x} :smile: \x1b[2J\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def use(reporter):
    with reporter.task(AWKWARD, 10, "joins") as advance:
        with reporter.task("inner") as inner:
            inner(1)
        advance(4)
        reporter.notice(AWKWARD)


def test_quiet_says_nothing(capsys):
    use(command_reporter(Logging(quiet=True)))
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_plain_lines(capsys):
    use(command_reporter(Logging()))
    assert capsys.readouterr() == ("", f"{SHOWN}\ninner\nnotice: {SHOWN}\n")


def test_only_a_long_step_of_a_part_gets_a_line_and_that_names_the_part(capsys):
    with LineReporter(str, clock=iter([0, 0, 0, 10]).__next__).part("Second") as within:
        with within.task("Quick"):
            within.notice("hello")
        with within.task("Joining", unit="joins") as advance:
            advance(4)
    assert capsys.readouterr().err == "Second\nnotice: hello\nSecond: Joining: 4 joins\n"


def test_a_long_step_says_now_and_then_how_much_is_left(capsys):
    with LineReporter(str, clock=iter([0, 5, 10, 15]).__next__).task("Joining", 1000, "joins") as advance:
        for _ in range(3):
            advance(100)
    assert capsys.readouterr().err == "Joining\nJoining: 200 of 1,000 joins, about 40 s left\n"


def test_json_lines(capsys):
    reporter = JsonReporter(str, clock=iter([0, 0, 5, 10, 12]).__next__)
    with reporter.task("Joining", 1000, "joins") as advance:
        advance(np.int64(100))
        advance(100)
        reporter.notice(AWKWARD)
    events = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert all(datetime.fromisoformat(event.pop("time")).tzinfo == UTC for event in events)
    step = {"level": "info", "step": "Joining"}
    size = step | {"total": 1000, "unit": "joins"}
    so_far = "Joining: 200 of 1,000 joins, about 40 s left"
    assert events == [
        size | {"event": "start", "message": "Joining"},
        size | {"event": "progress", "message": so_far, "done": 200, "seconds_left": 40},
        {"level": "warning", "event": "notice", "message": AWKWARD},
        step | {"event": "end", "message": "Joining: done", "seconds": 12},
    ]


def test_json_is_json_on_a_terminal_too(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert isinstance(command_reporter(Logging(format="json")), JsonReporter)


def test_a_terminal_gets_bars_and_its_cursor_back(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    reporter = command_reporter(Logging())
    assert isinstance(reporter, BarReporter)
    use(reporter)
    with pytest.raises(KeyboardInterrupt), reporter.task("stopped"):
        raise KeyboardInterrupt
    text = terminal.getvalue()
    assert f"notice: {SHOWN}" in text and "4 of 10 joins" in text and "\x1b[2J" not in text
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
