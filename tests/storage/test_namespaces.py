"""In a rootless container, a file may belong to an owner and a group that the container has no name for."""

import errno
import os
import stat

import modmerge
from modmerge.cli import execute


def test_a_result_and_a_file_are_replaced_though_their_owner_is_unknown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modmerge.run([(1, 2)], "r")
    (tmp_path / "m.csv").touch(mode=0o600)

    def chown(*arguments):
        raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    monkeypatch.setattr(os, "chown", chown)
    assert modmerge.run([(1, 2), (2, 3)], "r", overwrite=True).manifest["edges"] == 2
    assert execute(["sql", "r", "SELECT count(*) n FROM edges", "-o", "m.csv"]) == 0
    assert ((tmp_path / "m.csv").read_text(), stat.S_IMODE((tmp_path / "m.csv").stat().st_mode)) == ("n\n2\n", 0o600)
