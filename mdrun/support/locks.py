"""Locks on files that end with their process, however that ends."""

import errno
from pathlib import Path

from filelock import FileLock

_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


def acquired(file: Path, waits: bool = True) -> FileLock:
    """The caller releases it. Without `waits`, raises Timeout if another process has it.

    Some cluster file systems have no locks. The work then goes on, and `is_locked` is false.
    """
    # A soft lock is a file's mere presence, which a kill would leave behind for ever.
    lock = FileLock(file, thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire(blocking=waits)
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            raise
    return lock
