"""The manual agrees with the code. test_install runs the README and the tutorial."""

import inspect
import re
import shlex

import pytest

import modmerge
from manual import DOCS, examples
from modmerge.cli import execute

CHECKOUT = DOCS.parent
PAGES = [CHECKOUT / "README.md", CHECKOUT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]


@pytest.mark.parametrize("number", range(4))
def test_an_example_for_another_library(number):
    exec(examples("migrating.md", "python")[number], {})  # each asserts its own outcome


@pytest.mark.parametrize("page", ["objectives.md", "updating.md", "vectors.md"])
def test_the_example_of_a_page(page):
    exec(examples(page, "python")[0], {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], file


def test_the_files_that_pages_name_exist():
    for page in PAGES:
        for path in re.findall(r"`((?:pipeline|kernels|scripts|tests)/[\w./]*)`", page.read_text()):
            assert (CHECKOUT / path).exists(), f"{page.name}: {path}"


def without_types(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return str(inspect.Signature(parameters))


def test_the_signatures_are_the_real_ones():
    text = (DOCS / "python.md").read_text()
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE))
    shown = re.findall(r"`(\w+)(\([^`]+\))`", first_cells) + re.findall(r"`modmerge\.(Labels)(\([^`]+\))`", text)
    assert {"run", "Labels", "to_igraph", "verify"} <= dict(shown).keys()
    for name, parameters in shown:
        owner = modmerge if name in modmerge.__all__ else modmerge.Result
        # The real signature lists each of the options.
        assert without_types(getattr(owner, name)).startswith(parameters.removesuffix("**options)")), name


def test_the_rings_are_as_shown(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (script,) = examples("rings.md", "sh")
    _, table, commands = re.split(r"END\n", script)
    (tmp_path / "accounts.csv").write_text(table)
    assert [execute(shlex.split(line)[1:]) for line in commands.splitlines()] == [0, 0, 0]
    assert capfd.readouterr().out.endswith(examples("rings.md", "text")[0])


def test_the_recipe_drops_the_pins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pinned = modmerge.run([(1, 2), (2, 3), (4, 5)], "result", pin={1: "x", 4: "y"})
    assert "pin" in pinned.membership.column_names
    (command,) = re.findall(r"^    modmerge (run result .*)", (DOCS / "updating.md").read_text(), re.MULTILINE)
    assert execute(shlex.split(command)) == 0
    assert "pin" not in modmerge.load("result").membership.column_names
