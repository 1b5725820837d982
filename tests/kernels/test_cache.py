"""`modmerge compile` builds every kernel. The cache is private, never stale, serves when read-only, and heals."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import modmerge_kernels
from modmerge_kernels.common import cache
from running import cli

PACKAGE = Path(modmerge_kernels.__file__).parent
JOBS = """
import modmerge
from modmerge_kernels.common.compiling import on_compiling
modmerge.generate("social", "g.csv", vertices=20_000)
with on_compiling(lambda: print("compiled")):
    first = modmerge.run("g.csv", refine=True, depth=2, largest_component=True)
    modmerge.run("g.csv", dendrogram=False, communities=200, split_above=100)
    modmerge.run([(1, 2, 2.0**50), (2, 3, 0.1)], refine=True, previous=first, force=True)
"""
# The kernel calls `find`, which is in another file. Each argument is the type of a record's link.
FIND_ALL = """
import sys, numpy
from modmerge_kernels.common.compiling import on_compiling
from modmerge_kernels.describing.components import find_all
with on_compiling(lambda: print("compiled", end=" ")):
    for width in sys.argv[1:] or ["i4"]:
        find_all(numpy.array([(2,), (0,)], [("link", width)]), names := numpy.array([0, 1]))
        print(names.tolist())
"""
COMPILED, LOADED = "compiled [1, 1]\n", "[1, 1]\n"
# Without this capability root obeys the modes of files, as any user does.
OBEYING_MODES = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []


def start(code, *arguments, cwd=None, **variables):
    inherited = {
        name: value for name, value in os.environ.items() if name not in ("MODMERGE_CACHE_DIR", "XDG_CACHE_HOME")
    }
    environment = inherited | {name: str(value) for name, value in variables.items()}
    command = [*OBEYING_MODES, sys.executable, "-c", code, *arguments]
    return subprocess.Popen(command, env=environment, cwd=cwd, stdout=subprocess.PIPE, text=True)


def output_of(process):
    output, _ = process.communicate(timeout=600)
    assert process.returncode == 0
    return output


def python(*arguments, **keywords):
    return output_of(start(*arguments, **keywords))


def make_read_only(folder):
    folder.mkdir(exist_ok=True)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(path.stat().st_mode & ~0o222)
    return folder


def copy_of_package(folder):
    shutil.copytree(PACKAGE, folder / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


@pytest.fixture(scope="module")
def filled_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    assert python(FIND_ALL, MODMERGE_CACHE_DIR=folder) == COMPILED
    return folder


@pytest.fixture
def filled(filled_once, tmp_path):
    return shutil.copytree(filled_once, tmp_path / "cache")


def test_after_compile_no_run_compiles(tmp_path):
    done, folder = cli("compile"), cache.cache_folder()
    assert (done.returncode, str(folder) in done.stdout) == (0, True), done.stderr
    sources = [path.read_text() for path in PACKAGE.rglob("*.py")]
    kernels = {part.partition("(")[0] for source in sources for part in source.split("@kernel\ndef ")[1:]}
    assert kernels <= {entry.name.partition("-")[0] for entry in folder.iterdir()}
    shutil.copytree(folder, tmp_path / "image" / folder.name, ignore=shutil.ignore_patterns("*.tmp"))
    image, home = make_read_only(tmp_path / "image"), make_read_only(tmp_path / "home")
    assert python(JOBS, cwd=tmp_path, MODMERGE_CACHE_DIR=image, HOME=home, TMPDIR=tmp_path) == ""


def cut_short(data):
    return data[:-9]


def with_a_hole(data):
    """Such a file can still be unpickled."""
    at = len(data) // 8
    return data[:at] + bytes(256) + data[at + 256 :]


@pytest.mark.parametrize(("files", "damage"), [("*.nbi", cut_short), ("*.nbc", cut_short), ("*.nbc", with_a_hole)])
def test_a_damaged_cache_heals(filled, files, damage):
    (file,) = filled.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert [python(FIND_ALL, MODMERGE_CACHE_DIR=filled) for _ in range(2)] == [COMPILED, LOADED]


def test_a_copy_of_the_package_shares_the_cache_until_a_callee_is_edited(filled, tmp_path):
    site = copy_of_package(tmp_path / "site")
    assert python(FIND_ALL, MODMERGE_CACHE_DIR=filled, PYTHONPATH=site) == LOADED
    callee = site / PACKAGE.name / "common" / "unions.py"
    callee.write_text(callee.read_text().replace("return link - 1", "return link + 40"))
    assert python(FIND_ALL, MODMERGE_CACHE_DIR=filled, PYTHONPATH=site) == "compiled [42, 1]\n"


def test_with_all_else_read_only_new_kernels_go_to_the_temporary_folder(filled, tmp_path):
    site, home = make_read_only(copy_of_package(tmp_path / "site")), make_read_only(tmp_path / "home")
    places = {"MODMERGE_CACHE_DIR": make_read_only(filled), "PYTHONPATH": site, "HOME": home, "TMPDIR": tmp_path}
    assert [python(FIND_ALL, "i4", "i8", **places) for _ in range(2)] == [LOADED + COMPILED, LOADED + LOADED]
    assert len(list(tmp_path.glob("modmerge-cache-*/*/find_all-*"))) == 1


def test_a_kernel_runs_when_no_folder_can_be_written(filled, tmp_path):
    locked = make_read_only(tmp_path / "locked")
    code = f"import tempfile; tempfile.tempdir = {str(locked)!r}" + FIND_ALL
    assert python(code, "i4", "i8", MODMERGE_CACHE_DIR=make_read_only(filled), HOME=locked) == LOADED + COMPILED


def test_signatures_that_two_processes_compile_at_once_are_kept_apart(tmp_path):
    """Left to numba, they would share an index, and also the names of their symbols."""
    for process in [start(FIND_ALL, width, MODMERGE_CACHE_DIR=tmp_path) for width in ("i4", "i8", "i8")]:
        assert output_of(process) in (COMPILED, LOADED)
    assert python(FIND_ALL, "i4", "i8", MODMERGE_CACHE_DIR=tmp_path) == LOADED + LOADED
    assert len(list(tmp_path.glob("*/*"))) == 2


def test_the_users_own_functions_are_cached_where_they_were(filled, tmp_path):
    (tmp_path / "own.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1\n")
    code = FIND_ALL + "import own; own.one()"
    assert python(code, cwd=tmp_path, MODMERGE_CACHE_DIR=filled, NUMBA_CACHE_DIR=tmp_path / "numba") == LOADED
    assert [file.name.partition("-")[0] for file in (tmp_path / "numba").rglob("*.nbi")] == ["own.one"]


def test_ctrl_c_is_heard_while_a_kernel_compiles(tmp_path):
    code = """
import signal, time
from pathlib import Path
from modmerge.jobs.warmup import warm_up
from numba.core import event
class Telling(event.Listener):
    def on_start(self, started):
        if started.data["dispatcher"].__name__ in ("lay_out", "advance"):
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # as deaf as LLVM, and for longer
            print("compiling", flush=True)
            time.sleep(30)
            print("not heard")
    def on_end(self, ended): pass
event.register("numba:compile", Telling())
try:
    warm_up("narrow", Path())
except KeyboardInterrupt:
    print("heard")
"""
    with start(code, cwd=tmp_path, MODMERGE_CACHE_DIR=tmp_path) as process:
        assert process.stdout.readline() == "compiling\n"
        process.send_signal(signal.SIGINT)
        assert output_of(process) == "heard\n"
    assert not list(tmp_path.glob("*/lay_out-*")) + list(tmp_path.glob("*/advance-*"))


@pytest.fixture
def homes(tmp_path, monkeypatch):
    """The user's cache folder, and the one in the temporary folder. Neither is made yet."""
    monkeypatch.delenv("MODMERGE_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "modmerge", tmp_path / f"modmerge-cache-{os.geteuid()}"


@pytest.mark.parametrize("made_before", [False, True])
def test_the_cache_is_closed_to_other_users(homes, made_before):
    if made_before:
        homes[0].mkdir()
        homes[0].chmod(0o775)
    folder = cache.cache_folder()
    assert folder.parent == homes[0]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder.parent, folder)] == [0o700, 0o700]


def test_a_folder_that_others_could_have_written_is_passed_over_unless_it_is_named(homes, monkeypatch):
    with cache.new_entry("kernel") as draft:
        draft.mkdir()
    entry = cache.find_entry("kernel")
    entry.parent.chmod(0o777)
    assert (cache.find_entry("kernel"), cache.cache_folder().parent) == (None, homes[1])
    monkeypatch.setenv("MODMERGE_CACHE_DIR", str(homes[0]))
    assert cache.find_entry("kernel") == entry


def test_another_users_folders_and_links_are_passed_over(homes, monkeypatch):
    cache.cache_folder().chmod(0o777)
    (homes[1].parent / "elsewhere").mkdir(mode=0o700)
    homes[1].symlink_to("elsewhere")
    assert cache.cache_folder() is None
    shutil.rmtree(homes[0])
    user = os.geteuid()
    monkeypatch.setattr(os, "geteuid", lambda: user + 1)
    assert cache.cache_folder() is None
