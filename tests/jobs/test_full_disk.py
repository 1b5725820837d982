"""A full disk is exit 3 in every stage, and with room again the run carries on. A file size limit stands in for it."""

import errno

import pytest

from mishaps import MOMENTS, Job, contents, reused
from modmerge.runtime.errors import ResourceError
from modmerge.runtime.errors.failures import storage_failures


@pytest.mark.parametrize(("moment", "room"), [*((moment, 100) for moment in MOMENTS), ("reading", 0), ("staged", 0)])
def test_a_full_disk_in_each_stage(tmp_path, moment, room):
    job, (mishap, kept) = Job(tmp_path), MOMENTS[moment]
    code, said = job.run(room=room, **mishap)
    assert (code, "work so far is kept" in said) == (3, True), said
    assert not job.out.exists()
    assert reused(job.finish()) == kept
    assert not job.work.exists()


def test_a_full_disk_spares_the_old_result(tmp_path):
    job = Job(tmp_path)
    job.finish()
    before = contents(job.out)
    assert job.run("--overwrite", "--resolution", 2, room=100, **MOMENTS["membership"][0])[0] == 3
    assert contents(job.out) == before


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "no"), RuntimeError("can't start new thread")])
def test_a_lack_of_memory_is_named(error):
    with pytest.raises(ResourceError, match="out of memory"), storage_failures():
        raise error


def test_a_bug_is_not_blamed_on_storage():
    with pytest.raises(RuntimeError), storage_failures():
        raise RuntimeError("a bug")
