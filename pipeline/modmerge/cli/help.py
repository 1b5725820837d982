"""How `--help` shows the options of a command."""

from copy import copy
from typing import Any, get_args

from typer.core import TyperCommand, TyperGroup, TyperOption

from modmerge.spec.input_options import Group

_PANELS = (None, *get_args(Group))
_ON_BY_DEFAULT = ("dendrogram", "spreadsheet_safe")  # listed by the form that users give


class HelpfulGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        TyperGroup.format_help(_copy_to_show(self, ctx), ctx, formatter)


class HelpfulCommand(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Show one sentence in place of the `--no-` forms, whose column would leave the names no room in 80."""
        shown = _copy_to_show(self, ctx)
        shown.params.sort(key=lambda parameter: _PANELS.index(getattr(parameter, "rich_help_panel", None)))
        hidden = []
        for parameter in shown.params:
            if parameter.name in _ON_BY_DEFAULT:
                parameter.opts = parameter.secondary_opts
            else:
                hidden += parameter.secondary_opts
            parameter.secondary_opts = []
        if hidden:
            example = "--no-quiet" if "--no-quiet" in hidden else hidden[0]
            takes_job_file = any("--config" in parameter.opts for parameter in shown.params)
            undoing = ", which undoes a job file's setting" if takes_job_file else ""
            shown.epilog = f"Each switch also has a --no- form, such as {example}{undoing}."
        TyperCommand.format_help(shown, ctx, formatter)


def _copy_to_show(command: TyperCommand | TyperGroup, ctx: Any) -> Any:
    """Copy a command and its parameters, with no `<bool>` beside the flags that take no value."""
    shown = copy(command)
    shown.params = [copy(parameter) for parameter in command.get_params(ctx)]
    shown.add_help_option = False  # it is among them now
    for parameter in shown.params:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
    return shown
