"""How `--help` shows the options of a command."""

from copy import copy
from typing import Any, get_args

from typer.core import TyperCommand, TyperOption

from modmerge.spec.input_options import Group

_PANELS = (None, *get_args(Group))
_ON = ("dendrogram", "spreadsheet_safe")  # listed by the form that users give


class HelpfulCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """One sentence stands for the `--no-` forms, whose column would leave the names no room in 80."""
        shown = copy(self)
        shown.params = sorted(map(copy, self.params), key=lambda p: _PANELS.index(getattr(p, "rich_help_panel", None)))
        if hidden := [name for option in shown.params if option.name not in _ON for name in option.secondary_opts]:
            undoing = ", which undoes a job file's setting" * any("--config" in option.opts for option in shown.params)
            example = "--no-quiet" if "--no-quiet" in hidden else hidden[0]
            shown.epilog = f"Each switch also has a --no- form, such as {example}{undoing}."
        for parameter in shown.params:
            parameter.opts = parameter.secondary_opts if parameter.name in _ON else parameter.opts
            parameter.secondary_opts = []
        TyperCommand.format_help(shown, ctx, formatter)


def hide_type_of_switches() -> None:
    """Typer's help shows `<bool>` beside a flag that takes no value, and has no setting for that."""
    if (display := getattr(TyperOption, "display_type_rich", None)) is not None:
        setattr(TyperOption, display.__name__, lambda self, **given: None if self.is_flag else display(self, **given))
