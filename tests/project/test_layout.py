"""Each folder of the source says what belongs there, and only the top floors know how options are spelled."""

import ast
import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGE = CHECKOUT / "pipeline" / "modmerge"
FILES = [*PACKAGE.rglob("*.py"), *(CHECKOUT / "kernels" / "modmerge_kernels").rglob("*.py")]


@pytest.mark.parametrize("folder", sorted({str(path.parent.relative_to(CHECKOUT)) for path in FILES}))
def test_a_folder_says_what_it_holds(folder):
    assert ast.get_docstring(ast.parse((CHECKOUT / folder / "__init__.py").read_text()))


def texts_in(path):
    """Each string, with an f-string's parts joined, and without any example command in backticks."""
    tree = ast.parse(path.read_text())
    formatted = [node for node in ast.walk(tree) if isinstance(node, ast.JoinedStr)]
    inner = {part for node in formatted for part in node.values}
    texts = [
        "".join(getattr(part, "value", "") if isinstance(part, ast.Constant) else "_" for part in node.values)
        for node in formatted
    ]
    texts += [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in inner]
    return [re.sub(r"`[^`]*`", "", text) for text in texts if isinstance(text, str)]


def test_only_the_command_line_spells_a_flag():
    from modmerge.cli import parser_for

    flags = {
        flag
        for command in parser_for().commands.values()
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("--")
    }
    assert "--no-refine" in flags
    spelled = [
        (str(path.relative_to(CHECKOUT)), found)
        for path in FILES
        if PACKAGE / "cli" not in path.parents
        for text in texts_in(path)
        for found in re.findall(r"--[a-z][a-z-]*", text)
        if found in flags
    ]
    # Manifests store this name as the path of a query.
    assert spelled == [("pipeline/modmerge/reading/queries/query.py", "--query")]
