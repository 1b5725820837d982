"""Messages that name options. Each option is held as data, so that the command line and Python can each spell it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

OptionValue = str | int | float | bool | tuple[str, ...] | None  # a tuple is of an option that may be repeated


@dataclass(frozen=True)
class Option:
    """An option by its name in Python. With a value, the message says what to give; without one, it only names it."""

    name: str
    value: OptionValue = None


Part: TypeAlias = "str | Option | Message"


@dataclass(frozen=True, init=False)
class Message:
    """Text with options in it. `str` spells them as keywords, and `runtime.flags.as_flags` as flags."""

    parts: tuple[str | Option, ...]

    def __init__(self, *parts: Part) -> None:
        flat: list[str | Option] = []
        for part in parts:
            for item in part.parts if isinstance(part, Message) else (part,):
                if flat and isinstance(item, str) and isinstance(flat[-1], str):
                    flat[-1] += item
                elif item != "":
                    flat.append(item)
        object.__setattr__(self, "parts", tuple(flat))

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __str__(self) -> str:
        return self.spelled(_as_keywords)

    @property
    def options(self) -> list[Option]:
        return [part for part in self.parts if isinstance(part, Option)]

    def spelled(self, spell: Callable[[Sequence[Option]], str]) -> str:
        """`spell` gets the options that stand side by side, which are to be given together."""
        texts = []
        for is_text, run in groupby(self.parts, lambda part: isinstance(part, str)):
            together = Message(*run)
            texts.append(str(together.parts[0]) if is_text else spell(together.options))
        return "".join(texts)


Text = str | Message


def together(values: Mapping[str, OptionValue]) -> Message:
    """Options that are to be given together."""
    return Message(*(Option(name, value) for name, value in values.items()))


def joined(separator: str, items: Iterable[Part]) -> Message:
    parts: list[Part] = []
    for item in items:
        parts += [separator, item] if parts else [item]
    return Message(*parts)


def _as_keywords(options: Sequence[Option]) -> str:
    return ", ".join(option.name if option.value is None else f"{option.name}={option.value!r}" for option in options)
