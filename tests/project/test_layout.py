"""No folder of the source is too large to take in, and each says what belongs there."""

import ast
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
FILES = [
    path
    for top in ("pipeline/modmerge", "kernels/modmerge_kernels")
    for path in (CHECKOUT / top).rglob("*")
    if path.suffix in (".py", ".js", ".html", ".css")
]


@pytest.mark.parametrize("folder", sorted({str(path.parent.relative_to(CHECKOUT)) for path in FILES}))
def test_a_folder_is_small_and_says_what_it_holds(folder):
    own = [path for path in FILES if path.parent == CHECKOUT / folder]
    assert len(own) <= 12 or folder == "pipeline/modmerge/cli" or "/reading/formats" in folder
    if any(path.suffix == ".py" for path in own):
        assert ast.get_docstring(ast.parse((CHECKOUT / folder / "__init__.py").read_text()))
