import os
import shutil
from itertools import count

import pytest

from report_browser import open_browser


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program = shutil.which("chromium")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on the PATH; install Debian's package")
    with open_browser(program, tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page, or a file. Whatever the test then does, the console stays empty and nothing is fetched."""
    pages = (tmp_path / f"page-{number}.html" for number in count())

    def opened(result, **given):
        page = result
        if hasattr(result, "report"):
            result.report(page := next(pages), **given)
        browser.open(page)
        return browser

    yield opened
    complaints, requests = browser.complaints(), browser.requests()
    browser.resize(1280)
    browser.set_theme("light")
    assert (complaints, len(requests)) == ([], 1)
