"""What a user has said of a label file."""

from dataclasses import dataclass

from modmerge.spec.input_options import Answers


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Answers):
    id_column: str | None = None
    label_column: str | None = None
    encoding: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    assume: str | None = None
    strict: bool = True
