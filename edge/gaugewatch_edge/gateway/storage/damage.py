"""Set a damaged state aside, and tell of that for a while."""

import os
import time
from contextlib import suppress
from pathlib import Path

from ...times import SECOND, format_time
from .schema import STATE_FILE

_LOSS_TOLD_SECONDS = 30 * 86_400


def set_aside(folder: Path) -> Path:
    """Move a damaged state out of the way. The first such file is kept, and the latest."""
    kept = folder / f"{STATE_FILE}.corrupt"
    if kept.exists():
        kept = folder / f"{STATE_FILE}.corrupt-latest"
    for suffix in ("-shm", "-wal", ""):
        if (part := folder / f"{STATE_FILE}{suffix}").exists():
            part.replace(f"{kept}{suffix}")
    with suppress(OSError):
        os.utime(kept)
    return kept


def recent_loss(folder: Path) -> str | None:
    """The problem, while a damaged state that was set aside in the last month is still there."""
    for name in (f"{STATE_FILE}.corrupt-latest", f"{STATE_FILE}.corrupt"):
        with suppress(OSError):
            if time.time() - (moved := (folder / name).stat().st_mtime) < _LOSS_TOLD_SECONDS:
                return (
                    f"the state was corrupt, and was set aside as {name} at "
                    f"{format_time(int(moved) * SECOND)}. The readings from before are lost, "
                    "and the detector started afresh. Check the disk, and then remove that file"
                )
    return None
