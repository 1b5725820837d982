import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import modmerge
from modmerge.cli import execute
from modmerge.options.declarations import Options, declared
from modmerge.options.job_file import JobFile
from modmerge.spec.input_options import declare

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture
def call(capsys):
    return lambda *arguments: (execute([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(CONFIGS, Path("jobs"), ignore=shutil.ignore_patterns("out"))


@pytest.fixture
def job(jobs):
    def write(text, head='edges = "messages.csv"\noutput = "result"\n'):
        (jobs / "job.toml").write_text(head + text, encoding="utf-8")
        return jobs / "job.toml"

    return write


# The example for Spark needs Java, so test_spark.py runs it.
@pytest.mark.parametrize(
    "example", sorted(set(CONFIGS.glob("*.toml")) - {CONFIGS / "spark.toml"}), ids=lambda path: path.stem
)
def test_each_example_serves_every_command(call, jobs, example):
    config = jobs / example.name
    assert call("run", "--config", config)[0] == 0
    result = modmerge.load(jobs / "out" / example.stem)
    assert result.membership["community"].to_pylist() == [0, 0, 0, 1, 1, 1]
    assert modmerge.run(config=config).manifest == result.manifest
    assert call("stage", "--config", config, "-o", "graph")[0] == 0
    assert modmerge.run("graph", "again", config=config).merges == result.merges
    assert json.loads(call("estimate", "--config", config, "--json")[1])["rows"] == 9


def test_every_option_is_a_key_in_either_spelling(job):
    values = {"source": "a", "target": 2, "weight": "w", "duplicates": "max", "format": "csv", "delimiter": ";"}
    values |= {"encoding": "latin-1", "header": False, "memory": "1GB", "threads": 1, "work_dir": "/work-files"}
    values |= {option.name: option.default for option in declared() if option.default is not None}
    for dash in "-_":
        config = job("".join(f"{key.replace('_', dash)} = {json.dumps(value)}\n" for key, value in values.items()))
        assert JobFile.read(config).request(None, None, {}).options == Options.parse(values)


def test_paths_start_from_the_file(job, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    text = 'edges = ["a", "/b", "-", "./-", "s3://c/d", "~/e"]\noutput = "s3://c/out"\nwork-dir = "../w"'
    request = JobFile.read(job(text, head="\ufeff")).request(None, None, {})
    assert request.edges == ["jobs/a", "/b", "-", "jobs/./-", "s3://c/d", "/home/me/e"]
    assert (request.output, request.options.work_dir) == ("s3://c/out", Path("jobs/../w"))


def test_a_new_path_option_needs_no_edit(job, monkeypatch):
    @dataclass(frozen=True)
    class Later(Options):
        local: Path | None = declare(None, "Input", "")
        anywhere: str | None = declare(None, "Method", "", "RESULT")

    monkeypatch.setattr("modmerge.options.job_file.Options", Later)
    options = JobFile.read(job('local = "a"\nanywhere = "b"')).request(None, None, {}).options
    assert (options.local, options.anywhere) == (Path("jobs/a"), "jobs/b")


def test_flags_win_and_their_paths_start_from_the_current_folder(call, job):
    Path("other.csv").write_text("1,2\n2,3\n")
    config = job("unweighted = true\nresolution = 2\nquiet = true\njson = true\noverwrite = true")
    _, out, err = call("run", "other.csv", "--config", config, "-o", "here", "--resolution", 0)
    assert (json.loads(out)["options"]["resolution"], json.loads(out)["edges"], err) == (0, 2, "")
    assert Path("here").is_dir() and not Path("jobs/result").exists()
    assert call("run", "--config", config, "-o", "here", "--no-overwrite")[0] == 2
    _, out, err = call("run", "--config", config, "-o", "here", "--no-quiet", "--no-json")
    assert out.startswith("Read") and err


@pytest.mark.parametrize(
    ("text", "flags", "weighted"),
    [
        ('weight = "messages"', ["--unweighted"], False),
        ('weight = "messages"', ["--no-unweighted"], True),
        ("unweighted = true", ["--weight", "messages"], True),
    ],
)
def test_a_flag_about_weights_does_not_clash_with_the_file(call, job, text, flags, weighted):
    assert json.loads(call("stage", "--config", job(text), "--json", *flags)[1])["graph"]["weighted"] == weighted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resolutoin = 2", "unknown key 'resolutoin'; the nearest is 'resolution'"),
        ('ouptut = "x"', "the nearest is 'output'"),
        ("[input]\nweight = 3", "flat"),
        ("memory = 2GB", "not valid TOML.*line 1"),
        (r'output = "C:\Users"', "in single quotes"),
        ('memory = "lots"', "must be a size"),
        ('threads = "2"', "whole number"),
        ("resolution = true", "a number"),
        ("resolution = 1" + "0" * 400, "too large"),
        ("overwrite = 1", "true or false"),
        ('json = "yes"', "true or false"),
        ("edges = [1]", "edges must be a path"),
        ("edges = []", "empty"),
        ('output = ""', "output must be a path"),
        ('work-dir = "s3://bucket/work"', "local path"),
        ('work-dir = "a"\nwork_dir = "b"', "twice"),
        ("weight = 3\nunweighted = true", "contradict"),
        ("new_key = 1\nformat_version = 2", "format_version 2.*upgrade"),
        ("format_version = true", "whole number"),
    ],
)
def test_a_bad_file_is_refused_by_name(call, job, text, message):
    config = job(text, head="")
    with pytest.raises(modmerge.InputError, match=f"^jobs/job.toml: .*{message}"):
        modmerge.run(config=config)
    code, out, err = call("run", "--config", config)
    assert (code, out) == (2, "") and re.fullmatch(f"modmerge: error: jobs/job.toml: .*{message}.*\n", err)


def test_what_is_missing_is_named(call, jobs):
    (jobs / "binary.toml").write_bytes(b"\xff\xfe\x00")
    for arguments, message in [
        (["--config", "absent.toml"], "absent.toml"),
        (["--config", jobs], "jobs: the job file cannot be read"),
        (["--config", jobs / "binary.toml"], "binary.toml: the job file is not valid TOML"),
        (["--config", ""], "--config"),
        (["-o", "result"], "no input"),
        ([jobs / "messages.csv"], "--output"),
    ]:
        code, _, err = call("run", *arguments)
        assert code == 2 and message in err


def test_a_fault_in_the_file_is_logged_as_the_file_asks(call, job):
    config = job('log-format = "json"\nthread = 1')
    assert json.loads(call("run", "--config", config)[2])["exit_code"] == 2
    assert call("run", "--config", config, "--log-format", "text")[2].startswith("modmerge: error")
