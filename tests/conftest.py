import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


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
