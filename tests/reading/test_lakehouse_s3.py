"""Lakehouse tables in S3, and keys that form no tree of folders."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from reading_tools import read

from buckets import SECRET, bucket, endpoint  # noqa: F401
from lakehouses import LIVE, Delta, Iceberg
from modmerge.reading.lakehouse.table_input import LakehouseInput
from modmerge.reading.opening.finding import place_of
from modmerge.reading.opening.raw_files import RawFilesError
from modmerge.runtime.errors import InputError
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store

CSV = b"source,target\n1,2\n"


@pytest.fixture(params=["delta", "iceberg"])
def table(request, bucket, endpoint):
    if request.param == "delta":
        return Delta(bucket / "lake/t").location
    return Iceberg(bucket / "lake/t", **{"s3.endpoint": endpoint, "s3.region": "us-east-1"}).location


@pytest.fixture
def denying():
    """A server that denies everything and, as S3 does, quotes the credentials. It keeps the requests' headers."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.seen.append(self.headers)
            body = f"<Error><Code>AccessDenied</Code><Message>{SECRET}</Message></Error>".encode()
            self.send_response(403)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_table_gives_its_live_rows(table, endpoint, denying, monkeypatch):
    assert sorted(read(table).rows) == LIVE
    assert sorted(read([], query=f"SELECT source, target FROM '{table}'").rows) == LIVE
    monkeypatch.setenv("AWS_ENDPOINT_URL", denying.url)
    assert sorted(read(f"{table}?endpoint_override={endpoint}").rows) == LIVE
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", endpoint)
    assert sorted(read(table).rows) == LIVE
    assert not denying.seen


def test_raw_files_are_a_stop(table, bucket):
    file = next(name for name in bucket.names("lake/t") if name.endswith(".parquet"))
    for name in (f"{table}/{file}", f"{table}/{file.partition('/')[0]}", f"{table}/**/*.parquet", bucket / "lake"):
        with pytest.raises(RawFilesError, match=f"give {table} itself"):
            read(name)


@pytest.mark.parametrize("format", ["delta", "iceberg"])
def test_a_denial_quotes_nothing_of_the_server(format, denying):
    with pytest.raises(InputError, match="access denied") as stop:
        LakehouseInput(place_of(f"s3://lake/t?endpoint_override={denying.url}"), format).digest()
    assert SECRET not in str(stop.value)


def test_deltalake_signs_as_our_own_client_does(denying, monkeypatch, tmp_path):
    def signature(options):
        with pytest.raises(InputError):
            LakehouseInput(place_of(f"s3://lake/t?endpoint_override={denying.url}&{options}"), "delta").digest()
        return denying.seen[-1].get("Authorization")

    assert "Credential=dummy/" in signature("")
    assert "/eu-west-3/s3/" in signature("region=eu-west-3")
    assert signature("anonymous=true") is None
    (tmp_path / "keys").write_text("[work]\naws_access_key_id = of-profile\naws_secret_access_key = dummy\n")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.fspath(tmp_path / "keys"))
    monkeypatch.setenv("AWS_PROFILE", "work")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "Credential=of-profile/" in signature("")


def test_a_denied_listing_above_the_input_does_not_fail_the_run(bucket, denying, monkeypatch):
    listing, denied = store._listing, Url.parse(f"s3://lake?endpoint_override={denying.url}")
    monkeypatch.setattr(store, "_listing", lambda url, deep: listing(url if "team/e" in url.key else denied, deep))
    assert read(bucket.put("team/e/a.csv", CSV)).rows == read(bucket / "team/e").rows == [(1, 2)]
    assert denying.seen


def test_an_uncommitted_write_of_databricks_is_a_stop(bucket):
    part = bucket.put("d/part-00000-tid-22-cd-c000.csv", CSV)
    bucket.put("d/_started_22", b"")
    for name in (part, bucket / "d", bucket / "d/*.csv"):
        with pytest.raises(RawFilesError, match="_committed_22"):
            read(name)


@pytest.mark.parametrize("key", ["e//b.csv", "e/./b.csv", "e/deep//b.csv"])
def test_a_key_with_an_odd_step_is_a_stop(key, bucket):
    bucket.put("e/a.csv", CSV)
    bucket.put(key, CSV)
    for name in ("e", "e/**/*.csv"):
        with pytest.raises(InputError, match=f"{key} cannot be read"):
            read(bucket / name)
    assert read(bucket / "e/a*.csv").rows == [(1, 2)]


def test_an_object_that_is_also_a_prefix_is_a_stop(bucket):
    bucket.put("e/a", CSV)
    bucket.put("e/a/b.csv", b"source,target\n3,4\n")
    with pytest.raises(InputError, match="e/a is both"):
        read(bucket / "e")
    bucket.put("e/a", b"")  # the mark of a folder
    assert read(bucket / "e").rows == [(3, 4)]
