"""What real stores do and moto does not, played by a small server on loopback."""

import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import modmerge
from buckets import bucket, endpoint  # noqa: F401  (for the dummy keys)
from modmerge.cli import execute
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import destination, large_uploads, store
from modmerge.storage.s3.failures import failure


@pytest.fixture
def serve():
    """Start a server that answers each request with `answer(request)`: a status and a body."""
    servers = []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                status, body = answer(self)
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body.encode() * (self.command != "HEAD"))

            do_GET = do_HEAD = do_PUT = respond

            def log_message(self, *arguments):
                pass

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return server.server_address[1]

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_a_copy_may_be_silent_for_longer_than_other_requests(serve):
    copies = []

    def answer(request):
        copies.append(request.headers["x-amz-copy-source"])
        time.sleep(4)
        return 200, '<CopyObjectResult><ETag>"1"</ETag></CopyObjectResult>'

    source = Url.parse(f"s3://b/one?endpoint_override=127.0.0.1:{serve(answer)}&scheme=http&request_timeout=1")
    store.copy(source, source / "two")
    assert copies == ["b/one"]


@pytest.mark.parametrize("code", ["ExpiredToken", "InvalidToken", "TokenRefreshRequired", "InvalidRequest"])
@pytest.mark.parametrize("place", ["input", "output"])
def test_an_expired_token_is_named(serve, code, place, tmp_path, capfd):
    """The answer to HEAD has no body, so there it is only a 400."""
    port = serve(lambda request: (400, f"<Error><Code>{code}</Code><Message>hush</Message></Error>"))
    url = f"s3://b/e?endpoint_override=127.0.0.1:{port}&scheme=http"
    (tmp_path / "e.csv").write_text("1,2\n")
    ended = execute(["run", url, "-o", "out"] if place == "input" else ["run", "e.csv", "-o", url])
    said = capfd.readouterr().err
    assert (ended, "credentials" in said, "hush" in said) == (2, "Token" in code, False)


def test_a_store_that_wants_the_bucket_in_the_name_of_the_host(serve):
    """curl takes every name under localhost for loopback."""
    seen = []
    port = serve(lambda request: seen.append((request.headers["Host"], request.path)) or (200, ""))
    store.version_of(
        Url.parse(f"s3://graphs/e?endpoint_override=localhost:{port}&scheme=http&force_virtual_addressing=true")
    )
    assert seen == [(f"graphs.localhost:{port}", "/e")]


@pytest.mark.parametrize("rows", [1, 5000])
def test_an_archived_object_is_to_be_restored(bucket, rows, capfd):
    """Arrow reads the refusal into a buffer of the object's size."""
    bucket.client.put_object(Bucket=bucket.name, Key="e.csv", Body=b"1,2\n" * rows, StorageClass="GLACIER")
    assert execute(["stage", bucket / "e.csv", "-o", "out"]) == 2
    assert "restore-object" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("status", "code", "ended", "said"),
    [
        (400, "AuthorizationHeaderMalformed", 2, "AWS_REGION"),
        (400, "IllegalLocationConstraintException", 2, "AWS_REGION"),
        (400, "InvalidArgument", 2, "InvalidArgument"),
        (501, "NotImplemented", 2, "501"),
        (400, "RequestTimeout", 3, "REQUEST_TIMEOUT"),
        (400, "BadDigest", 3, "BadDigest"),
        (503, "SlowDown", 3, "SLOW_DOWN"),
    ],
)
def test_exit_code_3_is_for_what_a_retry_can_mend(serve, status, code, ended, said):
    port = serve(lambda request: (status, f"<Error><Code>{code}</Code><Message>hush</Message></Error>"))
    with pytest.raises(modmerge.ModmergeError, match=said) as caught:
        store.list_objects(Url.parse(f"s3://b/e?endpoint_override=127.0.0.1:{port}&scheme=http"))
    assert (caught.value.exit_code, "hush" in str(caught.value)) == (ended, False)


def test_a_certificate_that_is_not_trusted_stays_so():
    said = "AWS Error NETWORK_CONNECTION during HeadObject operation: curlCode: {}"
    assert [failure("s3://b/e", OSError(said.format(code))).exit_code for code in (60, 28)] == [2, 3]


PROFILES = """
[default]
endpoint_url = http://127.0.0.1:1
[profile plain]
region = auto
endpoint_url = http://127.0.0.1:2  # a remark
[profile "by service"]
services = mine
endpoint_url = http://127.0.0.1:2
[services mine]
sqs =
  endpoint_url = http://127.0.0.1:2
s3 =
  endpoint_url = http://127.0.0.1:3
[profile ignoring]
ignore_configured_endpoint_urls = true
endpoint_url = http://127.0.0.1:2
[profile amazon]
region = eu-west-1
[profile dangling]
services = absent
"""


@pytest.fixture
def config(bucket, tmp_path, monkeypatch):
    for name in ("AWS_ENDPOINT_URL", "AWS_CONFIG_FILE"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / ".aws").mkdir()
    (path := tmp_path / ".aws" / "config").write_text(PROFILES)
    return path


@pytest.mark.parametrize(
    ("variables", "port"),
    [
        ({}, 1),
        ({"AWS_PROFILE": "plain"}, 2),
        ({"AWS_PROFILE": "by service"}, 3),
        ({"AWS_PROFILE": "plain", "AWS_ENDPOINT_URL": "http://127.0.0.1:4"}, 4),
        ({"AWS_PROFILE": "ignoring"}, None),
        ({"AWS_PROFILE": "amazon"}, None),
    ],
)
def test_the_server_is_that_of_the_profile(config, monkeypatch, variables, port):
    """No request is made."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Url.parse("s3://b/e").endpoint == (port and f"http://127.0.0.1:{port}")


@pytest.mark.parametrize(
    ("profile", "text"), [("dangling", PROFILES), ("absent", PROFILES), ("default", "aws_secret_access_key = hush")]
)
def test_a_server_that_cannot_be_known_is_not_taken_for_amazon(config, monkeypatch, profile, text):
    config.write_text(text)
    monkeypatch.setenv("AWS_PROFILE", profile)
    with pytest.raises(modmerge.InputError) as caught:
        _ = Url.parse("s3://b/e").endpoint
    assert str(config) in str(caught.value) and "hush" not in str(caught.value)


def test_a_request_goes_to_the_server_and_the_region_of_the_profile(config, serve, monkeypatch):
    seen = []
    port = serve(lambda request: seen.append(request.headers["Authorization"]) or (200, ""))
    config.write_text(f"[default]\nregion = fr-par\nendpoint_url = http://127.0.0.1:{port}\n")
    monkeypatch.delenv("AWS_DEFAULT_REGION")
    url = Url.parse("s3://b/e")
    assert url.endpoint == f"http://127.0.0.1:{port}"  # or no request may leave
    store.version_of(url)
    assert ["/fr-par/s3/" in header for header in seen] == [True]


def test_a_table_beyond_arrows_parts_goes_in_larger_ones(bucket, monkeypatch):
    monkeypatch.setattr(large_uploads, "MOST_PARTS", 2)
    content = os.urandom(1 << 20) * 21
    destination._upload(Url.parse(bucket / "large"), iter([content[:99], content[99:]]), len(content))
    assert bucket.client.head_object(Bucket=bucket.name, Key="large")["ETag"].endswith('-2"')
    assert bucket.get("large") == content


def test_without_boto3_such_a_table_stops_before_any_upload(bucket, monkeypatch):
    monkeypatch.setattr(large_uploads, "ARROW_PART_BYTES", 0)
    monkeypatch.setattr(large_uploads, "find_spec", lambda name: None)
    with pytest.raises(modmerge.InputError, match=r"modmerge\[s3\]"):
        modmerge.stage([(1, 2)], bucket / "out")
    assert bucket.names("out") == set()
