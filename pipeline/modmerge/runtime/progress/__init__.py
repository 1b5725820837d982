"""How the pipeline tells the user what is going on. This base class tells nobody."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from modmerge.runtime.messages import Text

Advance = Callable[[int], None]


class Logging(NamedTuple):
    """What a user wants to be told on stderr, and in what form."""

    quiet: bool = False
    format: Literal["text", "json"] = "text"


class Reporter:
    def notice(self, text: Text) -> None:
        """Something that the user should know. May be called from any thread."""

    @contextmanager
    def task(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Advance]:
        """A long step. Call what it yields with each amount done."""
        yield lambda amount: None

    @contextmanager
    def part(self, name: str) -> Iterator["Reporter"]:
        """One of several parts that have the same steps. Tell those to what it yields."""
        with self.task(name):
            yield self._within(name)

    def _within(self, part: str) -> "Reporter":
        return self
