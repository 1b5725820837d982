"""Takes passwords and signatures out of text that may end up in a log."""

import re

from modmerge.runtime.messages import Message, Option

# pathlib folds the two slashes into one. A password may hold `/` and `@`; `host:8080/@ann` holds none.
_USER = re.compile(r"(\w\w://?)(?:[^\s/:]*:(?!\d{1,5}/)\S*|[^\s/]+)@|(jdbc:oracle:\w+:)[^\s@]+@")
# A message may have cut the URL short before its `@`.
_CUT_USER = re.compile(r"(\w\w://?)[^\s/:*]*:(?!\d{1,5}/)\S*?(?=\.\.\.|…)")
_PARAMETER = re.compile(
    r"((?:[?&;][\w.-]*(?:sig|signature|token|secret|key|key_?id|credential|auth|pass)|password|passwd|pwd)=)"
    r"""[^\s&;'"]+""",
    re.IGNORECASE,
)
# DuckDB's excerpt of a long query may start in the middle of a URL.
_CUT_LITERAL = re.compile(r"(LINE \d+: \.\.\.)([^\s']+)(?='(?!\w)|\.\.\.)")


def masked(text: str) -> str:
    """The text with `***` for the user and password of each URL, and for the value of each secret parameter."""
    text = _CUT_LITERAL.sub(lambda found: found[1] + "*" * len(found[2]), text)  # so that the caret stays in place
    text = _CUT_USER.sub(r"\1***", _USER.sub(r"\1\2***@", text))
    return _PARAMETER.sub(r"\1***", text)


def masked_message(message: Message) -> Message:
    return Message(*map(_masked_part, message.parts))


def _masked_part(part: str | Option) -> str | Option:
    if isinstance(part, str):
        return masked(part)
    return Option(part.name, masked(part.value)) if isinstance(part.value, str) else part
