"""Installed copies work outside the checkout. They borrow this environment's dependencies, to be quick."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
# Without hatchling at hand, pip downloads it.
BUILD_FLAGS = ["--no-build-isolation"] if find_spec("hatchling") else []


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(command, *arguments):
    succeed(sys.executable, "-m", "pip", command, "--disable-pip-version-check", "--no-deps", *BUILD_FLAGS, *arguments)


def install(requirement, home):
    """Install into home/site, and return a function that runs that copy's command in `home`."""
    site = home / "site"
    pip("install", "--target", site, requirement)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(site), "MODMERGE_CACHE_DIR": str(home / "cache")}
    for package in "modmerge", "modmerge_kernels":
        code = f"import importlib.util; print(importlib.util.find_spec({package!r}).origin)"
        origin = succeed(sys.executable, "-c", code, cwd=home, env=environment)
        assert Path(origin.strip()) == site / package / "__init__.py"
    return lambda *arguments: succeed(site / "bin" / "modmerge", *arguments, cwd=home, env=environment)


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_a_wheel_runs_and_writes_nothing_into_its_folder(tmp_path):
    pip("wheel", "--wheel-dir", tmp_path, CHECKOUT)
    (wheel,) = tmp_path.glob("*.whl")
    modmerge = install(wheel, tmp_path)
    installed = files_in(tmp_path / "site")
    (tmp_path / "edges.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\nd,e\ne,f\nf,d\n")

    manifest = json.loads(modmerge("run", "edges.csv", "-o", "result", "--json"))
    answer = modmerge("sql", "result", "SELECT size FROM communities", "--format", "csv")

    assert manifest["modularity"] == pytest.approx(5 / 14)
    assert answer.split()[1:] == ["3", "3"]
    assert any(path.is_file() for path in files_in(tmp_path / "cache")), "the compiled kernel is cached"
    assert files_in(tmp_path / "site") == installed


@pytest.mark.skipif(not (shutil.which("git") and (CHECKOUT / ".git").exists()), reason="needs git and a git checkout")
def test_a_git_url_installs_the_command(tmp_path):
    modmerge = install(f"git+{CHECKOUT.as_uri()}", tmp_path)
    (metadata,) = (tmp_path / "site").glob("modmerge-*.dist-info")
    assert re.fullmatch(r"modmerge-(.+)\.dist-info", metadata.name)[1] in modmerge("--version")
