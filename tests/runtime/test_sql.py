import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modmerge import InputError
from modmerge.runtime.sql import connect, identifier, literal, parquet_source


@pytest.fixture(scope="module")
def connection():
    with connect(threads=1) as connection:
        yield connection


@given(text=st.text() | st.text("'\"\\\0;-$?a\n"))
def test_text_stays_text(connection, text):
    assert connection.execute(f"SELECT {literal(text)}").fetchall() == [(text,)]


@pytest.mark.parametrize("name", ["select", 'a"b', "a b; --", "é.x"])
def test_a_name_stays_a_name(connection, name):
    assert connection.sql(f"SELECT 1 AS {identifier(name)}").columns == [name]


def test_a_path_names_one_file_and_adds_no_column(connection, tmp_path):
    names = ["g1", "g[1]", "g*", "g?", "**", "source=9", "it's", "a\\b", "{a,b}"]
    paths = [tmp_path / name / f"{name}.parquet" for name in names]
    for number, path in enumerate(paths):
        path.parent.mkdir()
        pq.write_table(pa.table({"source": [number]}), path)
    for number, path in enumerate(paths):
        assert connection.execute(f"FROM {parquet_source(path)}").fetchall() == [(number,)]


@pytest.mark.parametrize("path", ["a\\b[1].parquet", "caf\udce9.parquet"])
def test_a_path_that_duckdb_would_misread_is_refused(path):
    with pytest.raises(InputError, match="use another name"):
        parquet_source(path)


def test_settings(tmp_path):
    wanted = {
        "threads": 1,
        "memory_limit": "256.0 MiB",
        "temp_directory": str(tmp_path),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "enable_progress_bar": False,
    }
    with connect(1, 256 << 20, tmp_path) as connection:
        found = {name: connection.execute(f"SELECT current_setting('{name}')").fetchone()[0] for name in wanted}
    assert found == wanted


def test_nothing_spills_into_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with connect(1, 8 << 20) as connection:
        with pytest.raises(duckdb.OutOfMemoryException):
            connection.execute("CREATE TABLE big AS SELECT hash(range) FROM range(3000000)")
        assert not list(tmp_path.iterdir())
