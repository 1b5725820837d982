import gc
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from hollow_result import MANIFEST_OF_A, make_result, write_manifest
from modmerge import InputError, Result, load
from modmerge.storage.manifest import FORMAT_VERSION, MANIFEST, TABLES


@pytest.fixture
def folder(tmp_path):
    return make_result(tmp_path / "name=it's [1]")


def test_each_table_is_an_attribute_and_a_view(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    result = load(folder.name)
    monkeypatch.chdir("/")
    assert result.modularity == 0.25
    for table in TABLES:
        assert getattr(result, table).to_pylist() == result.sql(f"FROM {table}").to_pylist() == [{"name": table}]


def test_a_query_may_have_several_statements(folder):
    assert load(folder).sql("CREATE TABLE t AS SELECT 1 AS x; FROM t").to_pylist() == [{"x": 1}]


@pytest.mark.parametrize(
    ("query", "message"),
    [("SELEC 1", "SELEC"), ("FROM nothing", "tables are membership"), (" ", "empty"), ("SELECT 'x'::INT", "convert")],
)
def test_bad_sql_is_bad_input(folder, query, message):
    with pytest.raises(InputError, match=message):
        load(folder).sql(query)


def test_two_runs_are_never_mixed(folder):
    result = load(folder)
    held = result.membership
    write_manifest(folder, MANIFEST_OF_A | {"run_id": "b"})
    assert result.membership is held
    for use in (lambda: result.merges, lambda: result.sql("FROM merges")):
        with pytest.raises(InputError, match="replaced by another run"):
            use()


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"PAR1 torn")])
def test_a_damaged_table_is_named(folder, damage):
    damage(folder / "merges.parquet")
    result = load(folder)
    for use in (lambda: result.merges, lambda: result.sql("FROM merges")):
        with pytest.raises(InputError, match=r"merges\.parquet"):
            use()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "damaged"),
        ("[]", "not a modmerge result"),
        ('{"name": "a web app"}', "not a modmerge result"),
        (json.dumps(MANIFEST_OF_A | {"format_version": FORMAT_VERSION + 1}), f"format_version {FORMAT_VERSION + 1}"),
        (json.dumps(MANIFEST_OF_A | {"run_id": None}), "run_id"),
        (json.dumps(MANIFEST_OF_A | {"modularity": "high"}), "modularity"),
        (json.dumps(MANIFEST_OF_A | {"modularity": None}), "modularity"),
        (json.dumps(MANIFEST_OF_A | {"quality": "high"}), "quality"),
        (json.dumps(MANIFEST_OF_A | {"kind": "graph"}), "holds a graph"),
    ],
)
def test_a_bad_manifest_is_refused(folder, text, message):
    (folder / MANIFEST).write_text(text)
    with pytest.raises(InputError, match=message):
        load(folder)


def test_what_is_no_result_is_refused(folder):
    causes = {folder / "absent": "does not exist", folder / "edges.parquet": "is a file", folder.parent: "no manifest"}
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load(path)


def test_a_temporary_folder_lives_as_long_as_its_result():
    owner = TemporaryDirectory()
    path = make_result(Path(owner.name))
    result = Result(path, MANIFEST_OF_A, keep=owner)
    del owner
    gc.collect()
    assert result.edges.num_rows == 1
    with pytest.warns(ResourceWarning):
        del result
    assert not path.exists()
