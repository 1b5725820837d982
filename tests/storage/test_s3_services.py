"""What real stores do and moto does not, played by a small server on loopback."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from buckets import bucket, endpoint  # noqa: F401  (for the dummy keys)
from modmerge.cli import execute
from modmerge.runtime.urls import Url
from modmerge.storage.s3 import store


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
    assert (ended, "credentials" in said, "hush" in said) == (2 if "Token" in code else 3, "Token" in code, False)


def test_a_store_that_wants_the_bucket_in_the_name_of_the_host(serve):
    """curl takes every name under localhost for loopback."""
    seen = []
    port = serve(lambda request: seen.append((request.headers["Host"], request.path)) or (200, ""))
    store.version_of(
        Url.parse(f"s3://graphs/e?endpoint_override=localhost:{port}&scheme=http&force_virtual_addressing=true")
    )
    assert seen == [(f"graphs.localhost:{port}", "/e")]
