"""Installed copies work outside the checkout. They borrow this environment's dependencies, to be quick."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from manual import examples

CHECKOUT = Path(__file__).resolve().parents[2]
README = "../README.md"
# Without hatchling at hand, pip downloads it.
BUILD_FLAGS = ["--no-build-isolation"] if find_spec("hatchling") else []


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(command, *arguments):
    succeed(sys.executable, "-m", "pip", command, "--disable-pip-version-check", "--no-deps", *BUILD_FLAGS, *arguments)


def install(requirement, home):
    """Install into home/site, and give the settings under which a command in `home` uses that copy."""
    site = home / "site"
    pip("install", "--target", site, requirement)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(site), "PATH": f"{site / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    for package in "modmerge", "modmerge_kernels":
        code = f"import importlib.util; print(importlib.util.find_spec({package!r}).origin)"
        origin = succeed(sys.executable, "-c", code, cwd=home, env=environment)
        assert Path(origin.strip()) == site / package / "__init__.py"
    return {"cwd": home, "env": environment}


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if "__pycache__" not in path.parts}


def test_the_readme_installs_and_runs(tmp_path):
    first, _, commands = examples(README, "sh")[0].partition("\n")
    program, verb, requirement = shlex.split(first, comments=True)
    assert (program, verb) == ("pip", "install")
    there = install(CHECKOUT / requirement, tmp_path)
    said = succeed("sh", "-ec", commands, **there)
    assert len(re.findall(r"^Found .* Q = 0\.[4-7]", said, re.MULTILINE)) == 3
    assert "followAddresses(drawPlace)" in (tmp_path / "report.html").read_text()  # the page's scripts were installed
    (code,) = examples(README, "python")
    succeed(sys.executable, "-c", f"{code}assert result.modularity > 0.6", **there)


@pytest.mark.skipif(Path(sys.prefix).resolve() != CHECKOUT / ".venv", reason="the scripts would make a .venv")
def test_the_readmes_scripts_run():
    _, commands = examples(README, "sh")
    a_few = {"PYTEST_ADDOPTS": "tests/project/test_manual.py -k links -p no:cacheprovider"}
    said = succeed("sh", "-ec", commands, cwd=CHECKOUT, env=os.environ | a_few)
    assert "conductance" in said and re.search(r"\d+ passed", said)


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_the_tutorial_runs_and_networkx_finds_the_backend(tmp_path, kind):
    if kind == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, CHECKOUT)
    elif not (shutil.which("git") and (CHECKOUT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    there = install(next(tmp_path.glob("*.whl"), f"git+{CHECKOUT.as_uri()}"), tmp_path)
    installed = files_in(tmp_path / "site")

    said = succeed("sh", "-ec", "".join(examples("tutorial.md", "sh")), **there)
    assert len(re.findall(r"^Found .* Q = 0\.[4-7]", said, re.MULTILINE)) == 2
    assert (tmp_path / "membership.csv").read_text().startswith("vertex,community\n")
    (code,) = examples("tutorial.md", "python")
    assert 50 < int(succeed(sys.executable, "-c", code, **there).split()[0]) <= 100

    code = """
import networkx as nx
print(nx.utils.backends.backends["modmerge"].dist.locate_file(""))
print(nx.community.leiden_communities(nx.path_graph(4), backend="modmerge"))
"""
    assert succeed(sys.executable, "-c", code, **there).splitlines() == [str(tmp_path / "site"), "[{0, 1}, {2, 3}]"]
    assert files_in(tmp_path / "site") == installed
