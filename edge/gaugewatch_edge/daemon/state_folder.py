"""A service's state folder: one process at a time, and nothing left unsynced by the last."""

import errno
import fcntl
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import GaugewatchError
from ..files import make_folder, sync

# There is no log, or SQLite cannot write to it either, and will say why.
_NOT_FOR_WRITING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.EROFS)


def claim(folder: Path, taken_by: str) -> BinaryIO:
    """Lock the folder until the returned file is closed or the process ends, however it ends.

    `taken_by` ends the message for a folder that is in use.
    """
    try:
        make_folder(folder)
        lock = (folder / "lock").open("ab")
    except OSError as error:
        raise GaugewatchError(f"state_dir {folder}: cannot be used: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise GaugewatchError(f"state_dir {folder}: is in use by {taken_by}") from None
    return lock


def sync_log(database: Path) -> None:
    """Put on the disk what a killed process left in a write-ahead log. Call before opening it.

    SQLite takes a commit that was written but never synced as made. Its messages, when they come
    again, would be acknowledged as duplicates, and a power cut would then lose them.
    """
    try:
        sync(Path(f"{database}-wal"))
    except OSError as error:
        if error.errno in _NOT_FOR_WRITING:
            return
        raise sqlite3.OperationalError(error.strerror) from None
    with suppress(OSError):  # as SQLite does, since some file systems cannot sync a folder
        sync(database.parent)
