"""The state's folder: one process at a time, and a place for a damaged file."""

import fcntl
from pathlib import Path
from typing import BinaryIO

from ...errors import GaugewatchError
from ...files import make_folder
from .schema import STATE_FILE


def claim(folder: Path) -> BinaryIO:
    """Lock the folder until the returned file is closed or the process ends, however it ends."""
    try:
        make_folder(folder)
        lock = (folder / "lock").open("ab")
    except OSError as error:
        raise GaugewatchError(f"state_dir {folder}: cannot be used: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise GaugewatchError(
            f"state_dir {folder}: is in use by another gaugewatch-edge; stop that one, or give "
            "each site a state_dir of its own"
        ) from None
    return lock


def set_aside(folder: Path) -> Path:
    """Move a damaged state out of the way. The first such file is kept, and the latest."""
    kept = folder / f"{STATE_FILE}.corrupt"
    if kept.exists():
        kept = folder / f"{STATE_FILE}.corrupt-latest"
    for suffix in ("-shm", "-wal", ""):
        if (part := folder / f"{STATE_FILE}{suffix}").exists():
            part.replace(f"{kept}{suffix}")
    return kept
