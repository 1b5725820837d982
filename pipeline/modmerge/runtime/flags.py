"""How the command line spells options."""

import re
from collections.abc import Sequence

from modmerge.runtime import system
from modmerge.runtime.messages import Message, Option, Part

# The values of these options are words of our own. Any other text is quoted, so that it stands out and can be pasted.
_UNQUOTED = {
    "format",
    "objective",
    "duplicates",
    "self_loops",
    "engine",
    "memory",
    "log_format",
    "similarity",
    "metric",
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(text: Part) -> str:
    """The text, with each option as this system's shell takes it."""
    return Message(text).spelled(_spell_all)


def _spell_all(options: Sequence[Option]) -> str:
    return " ".join(map(_spell, options))


def _spell(option: Option) -> str:
    name, value = option.name, option.value
    if value is None or value is True:
        return flag(name)
    if isinstance(value, tuple):
        return " ".join(_spell(Option(name, item)) for item in value)
    if value is False:
        return flag(f"no_{name}")
    is_word = name in _UNQUOTED and re.fullmatch(r"[\w.-]+", str(value))
    if not isinstance(value, str) or is_word or re.fullmatch(r"0|[1-9][0-9]*", value):
        return f"{flag(name)} {value}"
    return system.process.flag_with_text(flag(name), value)
