"""A call or command line that a release accepted is still accepted. Never change a fixture; add one for a release."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

from modmerge.cli import parser_for

RELEASES = [json.loads(path.read_text()) for path in (Path(__file__).parents[1] / "fixtures").glob("*/interface.json")]


@pytest.mark.parametrize(("name", "released"), [call for release in RELEASES for call in release["calls"].items()])
def test_arguments_keep_their_names_places_and_defaults(name, released):
    now = inspect.signature(pkgutil.resolve_name(f"modmerge:{name}")).parameters
    for place, (argument, kind, *default) in enumerate(released):
        if kind == "VAR_KEYWORD":  # the keywords are the flags of the command, which are pinned below
            continue
        assert now[argument].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        assert kind == "KEYWORD_ONLY" or list(now)[place] == argument
        assert default in ([], [now[argument].default])
    added = [now[argument] for argument in now.keys() - {argument for argument, *_ in released}]
    assert [p for p in added if p.default is p.empty and p.kind is not p.VAR_KEYWORD] == []


@pytest.mark.parametrize(("name", "released"), [item for release in RELEASES for item in release["commands"].items()])
def test_commands_keep_their_arguments_and_flags(name, released):
    parameters = parser_for().commands[name].params
    assert [[p.nargs, p.required] for p in parameters if p.opts[0][0] != "-"] == released["arguments"]
    flags = {
        flag: "switch" if p.is_flag else "required" if p.required else "value"
        for p in parameters
        for flag in p.opts + p.secondary_opts
        if flag[0] == "-"
    }
    assert released["flags"].items() <= flags.items()
    assert "required" not in [flags[flag] for flag in flags.keys() - released["flags"].keys()]
