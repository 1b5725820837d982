"""`--previous` on object storage, against moto on loopback."""

import subprocess
import sys

import boto3
import pytest

import modmerge
from buckets import bucket, endpoint  # noqa: F401
from modmerge.storage.s3.destination import RemoteDestination

TRIANGLES = [(1, 2), (2, 3), (1, 3), (4, 5), (5, 6), (4, 6)]
SERVE = """
from moto.server import ThreadedMotoServer
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
input()
"""


@pytest.fixture
def other_endpoint(bucket):  # noqa: F811
    """A server with a bucket of the same name. The servers of one process would share their objects."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SERVE], **pipes) as server:
        try:
            address = f"http://127.0.0.1:{int(server.stdout.readline())}"
            boto3.Session().client("s3", endpoint_url=address).create_bucket(Bucket=bucket.name)
            yield address
        finally:
            server.kill()


def test_the_same_key_on_another_server_is_followed(bucket, endpoint, other_endpoint):  # noqa: F811
    here, there = (bucket / f"out?endpoint_override={server}" for server in (endpoint, other_endpoint))
    first = modmerge.run(TRIANGLES, there, previous=there, refine=False)
    second = modmerge.run([*TRIANGLES, (6, 7)], bucket / "out", previous=there, refine=False)
    assert second.manifest["previous"]["run_id"] == first.manifest["run_id"]
    assert second.to_dict() == first.to_dict() | {7: 1}
    # One server under two spellings is one place, so its first night needs no result yet.
    new = here.replace("out?", "new?")
    assert modmerge.run(TRIANGLES, bucket / "new", previous=new, refine=False).manifest["previous"]["run_id"] is None


def test_an_update_does_not_replace_one_that_another_machine_published_meanwhile(bucket, monkeypatch):  # noqa: F811
    first = modmerge.run(TRIANGLES, out := bucket / "out", dendrogram=False)
    publish = RemoteDestination.publish

    def after_another(destination, *arguments):
        monkeypatch.setattr(RemoteDestination, "publish", publish)
        monkeypatch.setattr("modmerge.runtime.system.files.own_temporary_folder", lambda name: destination.work / name)
        (destination.work / "modmerge-user").mkdir()
        first.update([(6, 7)], output=out)
        return publish(destination, *arguments)

    monkeypatch.setattr(RemoteDestination, "publish", after_another)
    with pytest.raises(modmerge.BusyError, match="another run has replaced"):
        first.update([(1, 8)], output=out)
    assert modmerge.load(out).update([(1, 8)], output=out).to_dict().keys() == {*range(1, 9)}
