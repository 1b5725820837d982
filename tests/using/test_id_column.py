"""The graph shows which column of a table holds its ids."""

import json
from pathlib import Path

import pandas as pd
import pytest

import modmerge
from modmerge.cli import execute
from modmerge.runtime.messages import Option

# The column named `key` is a database's own key.
TABLE = pd.DataFrame({"key": [7, 8, 9, 10], "handle": list("abcd"), "title": list("WXYZ"), "group": list("ppqq")})


@pytest.fixture(autouse=True)
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("from,to\na,b\nc,d\n")
    TABLE.to_csv("t.csv", index=False)
    return modmerge.run("e.csv", "out")


@pytest.mark.parametrize("flags", [[], ["--id-column", "handle"], ["--id-column", "2"]])
def test_compare_and_report(flags, capfd):
    for sides in (["out", "t.csv"], ["t.csv", "out"]):
        assert execute(["compare", *sides, "--json", *flags]) == 0
        said = capfd.readouterr()
        assert (json.loads(said.out)["nmi"], json.loads(said.out)["vertices"], said.err) == (1, 4, "")
    assert execute(["report", "out", "-o", "r.html", "--labels", "t.csv", "--names", "t.csv", *flags]) == 0


def test_a_named_column_is_not_overruled(result):
    assert modmerge.compare(result, TABLE)["vertices"] == 4
    with pytest.raises(modmerge.InputError, match="share no vertex"):
        modmerge.compare(result, modmerge.Labels(TABLE, id_column="key"))
    with pytest.raises(modmerge.InputError, match=r"Labels\(source, id_column='row'\)") as refused:
        modmerge.compare(result, modmerge.Labels(TABLE, id_column="row"))
    assert refused.value.options == [Option("id_column", "row")]


def test_two_files_show_each_other():
    Path("other.csv").write_text("a,1\nb,1\nc,2\nd,2\n")
    assert modmerge.compare("t.csv", "other.csv")["vertices"] == modmerge.compare("other.csv", "t.csv")["vertices"] == 4


@pytest.mark.parametrize("option", ["start", "pin"])
def test_starts_and_pins(option):
    def run(**more):
        return modmerge.run("e.csv", "guided", strict=True, **{option: "t.csv"} | more).manifest

    assert (first := run())[option]["vertices"] == 4 and run()["run_id"] == first["run_id"]
    TABLE.assign(handle=list("acbd")).to_csv("t.csv", index=False)
    with pytest.raises(modmerge.InputError, match="other options"):  # though the column `key` is as it was
        run()
    assert run(id_column="handle", overwrite=True)[option]["vertices"] == 4
    assert run(**{option: TABLE}, overwrite=True)[option]["vertices"] == 4
