"""Lock a file on any file system, in a way that a killed process cannot keep for long."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease

LEASE_SECONDS = 20.0
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as NFS and Lustre answer


def acquire(path: Path, seconds: float) -> BaseFileLock:
    """Take the lock, or raise TimeoutError after waiting so many seconds for it.

    The system frees its own lock when a process ends. Where it has none, the holder keeps renewing
    a marker file, and one that is not renewed is taken over.
    """
    try:
        lock: BaseFileLock = FileLock(path, thread_local=False, fallback_to_soft=False)
        lock.acquire(seconds)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        lock = SoftFileLease(f"{path}.lease", lease_duration=LEASE_SECONDS, thread_local=False)
        lock.acquire(seconds + 1.5 * LEASE_SECONDS)
    return lock
