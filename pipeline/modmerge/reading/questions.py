"""Questions about what an input means. A run stops on them, or, if it is not strict, takes the first answer of each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, NoReturn, TypeVar

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, OptionValue, Text, joined, together
from modmerge.spec.input_options import Answers

Value = TypeVar("Value")
Given = TypeVar("Given", bound=Answers)
_ROWS_SHOWN = 4


class Answer(NamedTuple):
    meaning: str  # completes "If ..."
    options: Mapping[str, OptionValue]


def answer(meaning: str, **options: OptionValue) -> Answer:
    return Answer(meaning, options)


@dataclass(frozen=True)
class Question:
    kind: str  # a stable name, for programs
    text: Text  # names the input, and ends with a question mark
    answers: tuple[Answer, ...]
    rows: tuple[str, ...] = ()  # those that raise it
    remedy: Text = ""  # what to do if no option gives the answer
    always_stops: bool = False  # an encoding, or what may be damage, is never assumed

    @property
    def message(self) -> Message:
        lines: list[Text] = [self.text, *(f"    {row}" for row in self.rows[:_ROWS_SHOWN])]
        lines += [Message(f"  If {meaning}, give ", together(options)) for meaning, options in self.answers]
        if self.remedy:
            lines.append(Message("  Otherwise, ", self.remedy))
        return joined("\n", lines)

    @property
    def assumed(self) -> Message:
        """The notice that the first answer was taken."""
        meaning, options = self.answers[0]
        return Message(self.text, " By ", Option("strict", False), f" {meaning}, as with ", together(options))


class Unanswered(InputError):
    """The stop."""

    questions: tuple[Question, ...] = ()


def stop(questions: Sequence[Question]) -> NoReturn:
    opening = [f"the input raises {len(questions)} questions"] if len(questions) > 1 else []
    error = Unanswered(joined("\n", [*opening, *(question.message for question in questions)]))
    error.questions = tuple(questions)
    raise error from None


def ask(
    kind: str, text: Text, *answers: Answer, rows: Sequence[str] = (), remedy: Text = "", always_stops: bool = False
) -> NoReturn:
    """Stop with one question. The code that follows a call never has to guess: see `explore`."""
    stop([Question(kind, text, answers, tuple(rows), remedy, always_stops)])


def assume(questions: Sequence[Question], options: Given, before: Sequence[Question] = ()) -> Given:
    """The options with the first answer to each question, if that may be taken unasked and was not taken `before`."""
    if questions and (options.strict or any(asked.always_stops or asked in before for asked in questions)):
        stop(questions)
    for question in questions:
        options = options.changed(**question.answers[0].options)
    return options


@dataclass(frozen=True)
class Explored(Generic[Value, Given]):
    value: Value
    options: Given  # with the first answer to each question
    questions: tuple[Question, ...]


def explore(attempt: Callable[[Given], Value], options: Given) -> Explored[Value, Given]:
    """Find every question: whenever the attempt stops on some, take their first answers and try again.

    If an attempt then fails, the first answer may be at fault, so the stop is for the questions.
    """
    asked: list[Question] = []
    while True:
        try:
            return Explored(attempt(options), options, tuple(asked))
        except Unanswered as error:
            if not (new := [question for question in error.questions if question not in asked]):
                stop(asked)
            asked += new
            if any(question.always_stops for question in new):
                stop(asked)
            for question in new:
                options = options.changed(**question.answers[0].options)
        except InputError:
            if asked and options.strict:
                stop(asked)
            raise


def settle(attempt: Callable[[Given], Value], options: Given) -> Explored[Value, Given]:
    """What the attempt gives. If it raises questions, stop with all of them, unless the options are not strict."""
    explored = explore(attempt, options)
    if explored.questions and options.strict:
        stop(explored.questions)
    return explored
