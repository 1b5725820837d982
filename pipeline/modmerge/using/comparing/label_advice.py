"""Advice about a label file, in the options of the command or function that reads it.

The readers speak of `id_column`, `label_column`, `header`, `delimiter`, `encoding` and `assume`, as if the file were
the only input. A command may have edges or a second label file too, and Python has `Labels`.
"""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace

from modmerge.reading.questions import Answer, Question, Unanswered, stop
from modmerge.runtime.errors import InputError
from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Message, OptionValue, Text, together
from modmerge.spec.assumptions import LABEL_DELIMITERS

_FLAG = re.compile(
    r"--(?P<no>no-)?(?P<name>(?:id-|label-)?column|encoding|delimiter|assume|header)\b"
    r"""(?: (?P<value>\d+\b|(?:'[^'\n]*'|"[^"\n]*")+))?"""
)
_OPTIONS = {"id_column", "label_column", "header", "delimiter", "encoding", "assume"}
_DELIMITER_WORDS = {text: word for word, text in LABEL_DELIMITERS.items()} | {"\t": "label-tabs", " ": "label-spaces"}


@dataclass(frozen=True)
class Advice:
    """As it stands, for a command whose only text input is the label file."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue] | None:
        """What says the same here, or None if nothing can."""
        return dict(given)

    def text(self, message: str) -> str:
        """A message whose flags are those of the readers."""

        def respelled(found: re.Match[str]) -> str:
            name = found["name"].replace("-", "_")
            value = shlex.split(found["value"])[0] if found["value"] else "..."
            options = self.options({name: not found["no"] if name == "header" else value})
            return found[0] if options is None else as_flags(together(options)).removesuffix(" '...'")

        return _FLAG.sub(respelled, message)

    def question(self, asked: Question) -> Question:
        usable = [found for found in asked.answers if found.options.keys() <= _OPTIONS]
        answers = tuple(Answer(meaning, own) for meaning, given in usable if (own := self.options(given)))
        mend = asked.mend if len(answers) == len(asked.answers) else "save the labels as one CSV file with a header"
        return replace(asked, answers=answers, mend=mend)

    def assumed(self, asked: Question) -> Text:
        return self.question(asked).assumed if self.options(asked.answers[0].options) else asked.assumed

    def error(self, error: InputError) -> InputError:
        try:
            if isinstance(error, Unanswered):
                stop([self.question(asked) for asked in error.questions])
        except Unanswered as respelled:
            return respelled
        return InputError(self.text(as_flags(error.message)))


class BesideEdges(Advice):
    """For `--pin` and `--start`, where `--header` and `--delimiter` are about the edges."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue] | None:
        options = _header_as_word(given)
        if "delimiter" in options:
            if (word := _DELIMITER_WORDS.get(str(options.pop("delimiter")))) is None:
                return None
            options["assume"] = f"{options['assume']},{word}" if "assume" in options else word
        return options


@dataclass(frozen=True)
class OneOfFiles(Advice):
    """For `compare` and `report`. If they read two label files, a value says which it is for: `B=name`."""

    key: str | None = None
    column_option: str | None = None  # if the file has a flag of its own for the column of labels

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
        options: dict[str, OptionValue] = {}
        for name, value in (_header_as_word(given) if self.key else given).items():
            if name == "label_column" and self.column_option:
                options[self.column_option] = value
            else:
                options[name] = f"{self.key}={value}" if self.key else value
        return options


class InPython(Advice):
    """The options are arguments of `Labels`."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
        return {"column" if name == "label_column" else name: value for name, value in given.items()}

    def text(self, message: str) -> str:
        def argument(found: re.Match[str]) -> str:
            name = found["name"].removeprefix("label-").replace("-", "_")
            value = repr(shlex.split(found["value"])[0]) if found["value"] else "..."
            return f"Labels(source, {name}={not found['no'] if name == 'header' else value})"

        return _FLAG.sub(argument, message)

    def assumed(self, asked: Question) -> Text:
        return self.text(as_flags(asked.assumed))

    def error(self, error: InputError) -> InputError:
        respelled = super().error(error)
        if isinstance(respelled, Unanswered):
            respelled.message = Message(self.text(as_flags(respelled.message)))
        return respelled


def _header_as_word(given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
    options = dict(given)
    if "header" in options:
        options["assume"] = "label-header" if options.pop("header") else "no-label-header"
    return options


def stop_for_all(errors: list[Unanswered]) -> None:
    """Stop with the questions of several label files at once, each in the words that it has."""
    if errors:
        joined = Unanswered("\n".join(as_flags(error.message) for error in errors))
        joined.questions = tuple(asked for error in errors for asked in error.questions)
        raise joined
