"""The examples run, and the links lead somewhere. test_install runs the README and the tutorial."""

import re

import pytest

from manual import DOCS, examples


@pytest.mark.parametrize("number", range(4))
def test_an_example_for_another_library(number):
    exec(examples("migrating.md", "python")[number], {})  # each asserts its own outcome


@pytest.mark.parametrize("page", ["objectives.md", "updating.md"])
def test_the_example_of_a_page(page):
    exec(examples(page, "python")[0], {})


@pytest.mark.parametrize("page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], file
