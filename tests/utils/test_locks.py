import errno
import os

import pytest

from sfgof.utils import locks


@pytest.mark.skipif(os.name == "nt", reason="Windows has no flock")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_leftover_marker_is_not_waited_for_without_end(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "No locks")

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.3)
    held = locks.acquire(tmp_path / "lock", 0)
    from_elsewhere = (tmp_path / "lock.lease").read_text().replace(os.uname().nodename, "other")
    held.release()
    (tmp_path / "lock.lease").write_text(from_elsewhere)
    (tmp_path / "lock").touch()  # as version 1.0.0 left it
    assert locks.acquire(tmp_path / "lock", 0).is_locked


def test_a_lock_has_one_holder_at_a_time(tmp_path):
    held = locks.acquire(tmp_path / "lock", 0)
    with pytest.raises(TimeoutError):
        locks.acquire(tmp_path / "lock", 0)
    held.release()
    assert locks.acquire(tmp_path / "lock", 0).is_locked
