import os
import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from modmerge import InputError
from modmerge.cli import execute
from modmerge.runtime import system
from modmerge.runtime.memory import budget
from modmerge.runtime.memory.budget import LEAST_BYTES, THREAD_BYTES, choose_budget, memory_limit, parse_size, size_text
from modmerge.runtime.system.posix import limits
from refusals import refused

GB = 10**9
MACHINE = 64 * GB


@pytest.fixture
def root(tmp_path, monkeypatch):
    """Lays out the control groups of a machine with 64 GB and 16 processors."""
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": MACHINE // 4096, "SC_PAGE_SIZE": 4096}.get)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)

    monkeypatch.setattr(limits, "ROOT", tmp_path)

    def lay_out(groups, files):
        for name, text in ({"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


@pytest.mark.parametrize(
    ("text", "size"),
    [("2GB", 2 * GB), ("2g", 2 * GB), ("1.5GiB", 3 * 2**29), ("512Mi", 2**29), (" .5 TB ", 500 * GB), ("700", 700)],
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("text", ["", "GB", "-1GB", "1,5GB", "2 GB each", "50%", "1e9", "nan", "2iB"])
def test_bad_sizes(text):
    with refused("memory"):
        parse_size(text)


def test_the_limit_of_an_ecs_task_is_only_in_the_statistics(root):
    statistics = f"cache 5\nhierarchical_memory_limit {2 * GB}\nhierarchical_memsw_limit {GB}\ntotal_rss 7"
    root("9:memory:/ecs/task/box", {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.stat": statistics})
    assert memory_limit() == 2 * GB


def test_size_text():
    assert [size_text(size) for size in (2e5, 64e6, 1.5e9, 2e12)] == ["0.2 MB", "64 MB", "1.5 GB", "2.0 TB"]


@pytest.mark.parametrize("command", ["run", "stage"])
def test_a_small_budget_is_refused_at_once_with_the_least_that_works(command, tmp_path, capsys):
    edges = tmp_path / "edges.csv"
    arguments = [command, str(edges), "-o", str(tmp_path / "out"), "--memory"]
    assert execute([*arguments, "10MB"]) == 2  # before the input is looked for
    least = re.search(r"the least that works is --memory (\w+)", capsys.readouterr().err)[1]
    assert not any(tmp_path.iterdir())
    edges.write_text("1,2\n2,3\n")
    assert execute([*arguments, str(parse_size(least) - 1)]) == 2
    assert execute([*arguments, least]) == 0


@pytest.mark.parametrize(("limit", "memory"), [(8 * GB, 4 * GB), (GB, 0.75 * GB), (LEAST_BYTES + 1, LEAST_BYTES)])
def test_the_default_budget_follows_the_limit(monkeypatch, limit, memory):
    monkeypatch.setattr(budget, "memory_limit", lambda: limit)
    assert choose_budget(None, None).memory == memory


@pytest.mark.parametrize(("limit", "memory"), [(8 * GB, 4 * GB), (1.6 * GB, 1.1 * GB), (GB, LEAST_BYTES)])
def test_the_default_budget_leaves_address_space_to_the_libraries(root, monkeypatch, limit, memory):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limit, resource.RLIM_INFINITY))
    assert choose_budget(None, None).memory == memory


LEFT_BY_A_SORT = """
import re, resource
from pathlib import Path
from modmerge import __main__ as program

def address_space():
    return 1024 * int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

def sort(*arguments):
    from modmerge.runtime.sql import connect

    connect(1).close()
    before = address_space()
    with connect(1) as db:
        db.execute("CREATE TABLE t AS SELECT repeat(i::VARCHAR, 30) AS s FROM range(1000000) r(i) ORDER BY s")
        held = address_space() - before
    print(held, address_space() - before)
    return 0

resource.setrlimit(resource.RLIMIT_DATA, (4 * 10**9, resource.getrlimit(resource.RLIMIT_DATA)[1]))
program.execute = sort
program.main()
"""


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="the address space is read from /proc")
def test_under_a_limit_on_address_space_duckdb_gives_it_back():
    child = subprocess.run([sys.executable, "-c", LEFT_BY_A_SORT], capture_output=True, text=True, check=True)
    held, left = map(int, child.stdout.split())
    assert held > 0.15 * GB
    assert left < held / 4


def test_a_small_container_is_refused(monkeypatch):
    monkeypatch.setattr(budget, "memory_limit", lambda: 128 * 10**6)
    with pytest.raises(InputError, match="only 128 MB"):
        choose_budget(None, None)


def test_threads_follow_the_quota_as_far_as_memory_allows(monkeypatch):
    monkeypatch.setattr(system.process, "cpu_limit", lambda: 6)
    assert [choose_budget("64GB", threads).threads for threads in (None, 2, 8)] == [6, 2, 8]
    for memory in (str(LEAST_BYTES), "1GB", "2GB"):
        chosen = choose_budget(memory, 64)
        assert THREAD_BYTES <= chosen.threads * THREAD_BYTES <= chosen.database_bytes < chosen.memory


V1 = "5:memory:/job\n3:cpu,cpuacct:/job\n1:name=systemd:/other\n0::/"


@pytest.mark.parametrize(
    ("groups", "files", "memory", "cpus"),
    [
        ("0::/", {"memory.max": 2 * GB, "cpu.max": "150000 100000"}, 2 * GB, 2),
        ("0::/", {"memory.max": 2 * GB, "memory.high": GB}, GB, 16),
        ("0::/", {"memory.max": "max", "cpu.max": "max 100000"}, MACHINE, 16),
        ("0::/", {"memory.max": 2 * MACHINE, "cpu.max": "6400000 100000"}, MACHINE, 16),
        ("0::/a/b", {"a/b/memory.max": 4 * GB, "a/memory.max": GB, "a/cpu.max": "10000 100000"}, GB, 1),
        ("0::/a", {"b/memory.max": GB, "b/cpu.max": "100000 100000"}, MACHINE, 16),
        (
            V1,
            {"memory/job/memory.limit_in_bytes": GB, "cpu/job/cpu.cfs_quota_us": 300, "cpu/job/cpu.cfs_period_us": 100},
            GB,
            3,
        ),
        (
            V1,
            {"memory/memory.limit_in_bytes": 2**63 - 4096, "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100},
            MACHINE,
            16,
        ),
        (V1, {"memory/memory.limit_in_bytes": GB}, GB, 16),  # a container sees its own group as the root
    ],
)
def test_control_groups(root, groups, files, memory, cpus):
    root(groups, files)
    assert (memory_limit(), system.process.cpu_limit()) == (memory, cpus)


def test_without_control_groups_the_machine_or_the_process_sets_the_limit(root, monkeypatch):
    assert (memory_limit(), system.process.cpu_limit()) == (MACHINE, 16)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (GB, resource.RLIM_INFINITY))
    assert memory_limit() == GB
