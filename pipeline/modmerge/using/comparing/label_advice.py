"""Advice about a label file, in the options of the command or function that reads it.

The readers speak of `id_column`, `label_column`, `header`, `delimiter`, `encoding` and `assume`, as if the file were
the only input. A command may have edges or a second label file too, and Python has `Labels`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from modmerge.reading.questions import Answer, Question, Unanswered, stop
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, OptionValue, Part, Text, joined, together
from modmerge.spec.assumptions import LABEL_DELIMITERS

_OPTIONS = {"id_column", "label_column", "header", "delimiter", "encoding", "assume"}
_DELIMITER_WORDS = {text: word for word, text in LABEL_DELIMITERS.items()} | {"\t": "label-tabs", " ": "label-spaces"}
_SOME_VALUE = "..."  # for an option that a message names without a value


@dataclass(frozen=True)
class Advice:
    """Puts the readers' options into those of a caller. This base is for a command whose only input is the file."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue] | None:
        """What says the same here, or None if nothing can."""
        return dict(given)

    def question(self, asked: Question) -> Question:
        """The question with those of its answers that can be given here."""
        answers = []
        for meaning, given in asked.answers:
            if given.keys() <= _OPTIONS and (own := self.options(given)):
                answers.append(Answer(meaning, own))
        if len(answers) < len(asked.answers):
            asked = replace(asked, remedy="save the labels as one CSV file with a header")
        return replace(asked, answers=tuple(answers))

    def assumed(self, asked: Question) -> Text:
        """The notice that the first answer was taken."""
        return self.question(asked).assumed if self.options(asked.answers[0].options) else asked.assumed

    def error(self, error: InputError) -> InputError:
        if not isinstance(error, Unanswered):
            return InputError(
                *(self._option(part) if isinstance(part, Option) else part for part in error.message.parts)
            )
        try:
            stop([self.question(asked) for asked in error.questions])
        except Unanswered as own:
            return own

    def _option(self, option: Option) -> Part:
        own = self.options({option.name: _value_of(option)}) if option.name in _OPTIONS else None
        if own is None:
            return option
        return together({name: None if value == _SOME_VALUE else value for name, value in own.items()})


class BesideEdges(Advice):
    """For the groups that a search pins or starts from, where `header` and `delimiter` are about the edges."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue] | None:
        options = _header_as_word(given)
        if "delimiter" in options:
            word = _DELIMITER_WORDS.get(str(options.pop("delimiter")))
            if word is None:
                return None
            options["assume"] = f"{options['assume']},{word}" if "assume" in options else word
        return options


@dataclass(frozen=True)
class OneOfFiles(Advice):
    """For `compare` and `report`. If they read two label files, a value says which it is for: `B=name`."""

    key: str | None = None
    column_option: str | None = None  # if the file has an option of its own for the column of labels

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
        options: dict[str, OptionValue] = {}
        for name, value in (_header_as_word(given) if self.key else given).items():
            if name == "label_column" and self.column_option:
                options[self.column_option] = value
            else:
                options[name] = f"{self.key}={value}" if self.key else value
        return options


class InPython(Advice):
    """For a source that Python gives, whose options are arguments of `Labels`."""

    def options(self, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
        return {"column" if name == "label_column" else name: value for name, value in given.items()}

    def assumed(self, asked: Question) -> Text:
        # The call becomes plain text, since a manifest keeps this notice, and would spell its arguments as flags.
        return _in_calls(asked.assumed, str)

    def error(self, error: InputError) -> InputError:
        own = super().error(error) if isinstance(error, Unanswered) else InputError(error.message)
        own.message = _in_calls(own.message, Message)
        return own


def _in_calls(message: Message, keep: Callable[[Message], Part]) -> Message:
    """Put a call of `Labels` round the options that it takes, and give each call to `keep`."""
    parts: list[Part] = []
    for is_argument, run in groupby(message.parts, _is_argument):
        if is_argument:
            arguments = joined(", ", map(_as_argument, Message(*run).options))
            parts.append(keep(Message("Labels(source, ", arguments, ")")))
        else:
            parts += run
    return Message(*parts)


def _is_argument(part: str | Option) -> bool:
    return isinstance(part, Option) and (part.name in _OPTIONS or part.name == "column")


def _as_argument(option: Option) -> Part:
    name = "column" if option.name == "label_column" else option.name
    value = _value_of(option)
    return Message(Option(name), "=...") if value == _SOME_VALUE else Option(name, value)


def _value_of(option: Option) -> OptionValue:
    if option.value is not None:
        return option.value
    return True if option.name == "header" else _SOME_VALUE


def _header_as_word(given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
    options = dict(given)
    if "header" in options:
        options["assume"] = "label-header" if options.pop("header") else "no-label-header"
    return options


def stop_for_all(errors: list[Unanswered]) -> None:
    """Stop with the questions of several label files at once, each in the words that it has."""
    if errors:
        error = Unanswered(joined("\n", (each.message for each in errors)))
        error.questions = tuple(asked for each in errors for asked in each.questions)
        raise error
