"""No message, log or manifest holds a password."""

import json
from pathlib import Path

import pytest

import modmerge
from modmerge.cli import COMMANDS, execute, parser_for
from modmerge.runtime.errors.masking import masked
from refusals import refused

# Each is refused unopened.
URLS = ["https://ann:hush@127.0.0.1/a.csv", "s3://AKIA:a/hush+@b/e", "https://127.0.0.1/e?sv=1&X-Amz-Signature=hush"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("1,2\n2,3\n")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("no https://ann:p@ss/w@host/a here", "no https://***@host/a here"),
        ("/work/https:/token@host/a", "/work/https:/***@host/a"),
        ("'https://h/e?sv=1&sig=a%2F&se=2'", "'https://h/e?sv=1&sig=***&se=2'"),
        ("sc://h:443/;token=abc;x=1", "sc://h:443/;token=***;x=1"),
        ("jdbc:oracle:thin:scott/tiger@h", "jdbc:oracle:thin:***@h"),
        ("host=h password=abc", "host=h password=***"),
        ("FROM 'https://ann:hu...", "FROM 'https://***..."),
        ("LINE 1: ...ush@h/e' WHERE x", "LINE 1: ...*******' WHERE x"),
        *((text, text) for text in ("https://h:8080/@ann", "https://h/watch?v=1&design=2", "C:/a@b", "ann@h.org")),
    ],
)
def test_what_is_masked(text, shown):
    assert (masked(text), masked(shown)) == (shown, shown)


@pytest.mark.parametrize("name", COMMANDS)
def test_no_argument_and_no_option_of_a_command_is_echoed(name, capfd):
    """Their input is absent, so none runs."""
    parameters = parser_for([name]).commands[name].params
    plain = ["absent" for parameter in parameters if not parameter.opts[0].startswith("-")]
    flags = [flag for parameter in parameters if (flag := parameter.opts[-1]).startswith("-")]
    for url in URLS:
        cases = [[*plain[:at], url, *plain[at + 1 :]] for at in range(len(plain) + 1)]
        for arguments in [*cases, *([*plain, flag, url] for flag in flags if url == URLS[0])]:
            assert execute([name, *arguments]) == 2, arguments
            assert "hush" not in "".join(capfd.readouterr()), arguments


@pytest.mark.parametrize("url", URLS)
@pytest.mark.parametrize("log", ["text", "json"])
def test_a_job_file_and_a_query_are_not_echoed(url, log, capfd):
    cases = [["--config", url], ["--query", f"FROM read_parquet('{url}')"], ["e.csv", "--weight", url]]
    # DuckDB cuts its excerpt of the query at either end.
    for pad in range(20, 70, 6):
        cases += [["--query", f"SELECT '{'x' * 99}', '{url}', {' ' * pad} nothing {' ' * pad}, '{url}', '{'x' * 99}'"]]
    for key in ("edges", "memory", "previous", "start", "engine", "vertices", "encoding"):
        Path(f"{key}.toml").write_text(f'{key} = "{url}"')
        cases += [["--config", f"{key}.toml", *([] if key == "edges" else ["e.csv"])]]
    for arguments in cases:
        assert execute(["run", *arguments, "-o", "out", "--log-format", log]) == 2, arguments
        said = capfd.readouterr().err
        assert "ush" not in said and ":hu" not in said and "=hu" not in said, said
        assert log == "text" or all(map(json.loads, said.splitlines()))


def test_python_and_a_written_job_file_hold_none():
    with refused("config") as caught:
        modmerge.run(config=Path(URLS[0]))
    assert "hush" not in str(caught.value)
    assert execute(["inspect", "e.csv", "--job", "job.toml", "-o", URLS[1]]) == 2
    assert not Path("job.toml").exists()


def test_a_tag_may_hold_none():
    with refused("tag"):
        modmerge.run("e.csv", refine=False).update(add=[(3, 4)], tag=URLS[2])


def test_a_notice_holds_none_in_the_log_or_the_manifest(capfd):
    Path("start.csv").write_text("vertex,community\n1,1\n2,1\n3,1\nb,1\nftp://ann:hush@h,1\n")
    Path("e.csv").write_text("1,2\n2,3\n3,b\n")
    assert execute(["run", "e.csv", "-o", "out", "--no-header", "--start", "start.csv"]) == 0
    for said in (capfd.readouterr().err, Path("out/manifest.json").read_text()):
        assert ("ftp://***@h" in said, "hush" in said) == (True, False)


@pytest.mark.parametrize("log", ["text", "json"])
@pytest.mark.parametrize("kind", [KeyError, OSError])
def test_the_error_of_a_library_holds_none(monkeypatch, capfd, log, kind):
    def fail(*arguments):
        raise kind(URLS[0])

    monkeypatch.setattr("modmerge.options.deciding.choose_budget", fail)
    assert execute(["run", "e.csv", "-o", "out", "--log-format", log]) in (1, 3)
    said = capfd.readouterr().err
    assert ("https://***@" in said, "hush" in said) == (True, False)
