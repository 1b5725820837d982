import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    """A test that needs more than `scripts/test` installs is skipped without it, but not in CI."""
    for mark in item.iter_markers("extra"):
        (extra, module), program = mark.args, mark.kwargs.get("program")
        if not (find_spec(module) and (program is None or shutil.which(program))):
            reason = f"run scripts/setup {extra}" + (f", and install {program}" if program else "")
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of public graphs and cases, which is not part of the project."""
    folder = Path(os.environ.get("MODMERGE_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "data" / "expected.json").exists():
        reason = f"no public data in {folder}; set MODMERGE_TEST_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
