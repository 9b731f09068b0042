"""Find the files that have changed, and follow one that is rotated to its new name.

Files are polled, since a network share tells of no change.
"""

import glob
import os
import re
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec import structs

from .bookmark import Bookmark, Stamp
from .state import STATE_FILE, FollowState

SETTLE_SECONDS = 2.5  # a pause, since some shares give a file's time only to two seconds

# What is being uploaded under a passing name, and a spreadsheet's lock.
_PASSING = re.compile(r"(?i)\.(part|filepart|partial|crdownload|tmp|swp)$|(^|/)~\$[^/]*$")
_ROTATED_SECONDS = 3600  # for which a rotated file is watched, in case its writer goes on
_GONE_SECONDS = 30 * 86_400  # after which a missing file's bookmark is dropped


@dataclass
class Watched:
    """A file that is there. Times are on the monotonic clock."""

    path: str
    stamp: Stamp
    since: float  # when it was first seen with this stamp
    due: float  # when it is next to be looked at
    last_at_rest: float  # when it began to change with never a pause
    reached: int | None = None  # the latest time read, while it has more to read
    is_skipping: bool = False


class Watcher:
    """Knows the files that match the patterns, and keeps each one's bookmark with its content."""

    def __init__(self, patterns: Sequence[str], state: FollowState, state_folder: Path) -> None:
        self._patterns = [_as_pattern(pattern) for pattern in patterns]
        self._state = state
        self._own = tuple(
            os.path.normpath(state_folder.absolute() / name) for name in (STATE_FILE, "lock")
        )
        self.files: dict[str, Watched] = {}
        marks = [(path, mark.rotated, mark.gone) for path, mark in state.paths()]
        self._rotated = {path for path, rotated, _ in marks if rotated}
        self._gone = {path: gone for path, _, gone in marks if gone is not None}
        self._expected = {path for path, *_ in marks} - self._gone.keys()

    def scan(self, now: float) -> None:
        """List the files. Those that have changed are due at once."""
        stamps = {path: stamp for path in self._listed() if (stamp := _stamp(path))}
        for path in self._rotated - stamps.keys():
            known = self.files.get(path)
            if known and known.reached is None and now - known.since > _ROTATED_SECONDS:
                self._expected.discard(path)
                self._forget(path)
            elif stamp := _stamp(path):
                stamps[path] = stamp
        changed = [p for p, s in stamps.items() if p not in self.files or self.files[p].stamp != s]
        missing = self._expected - stamps.keys()
        self.files = {p: file for p, file in self.files.items() if p in stamps}
        self._expected = set(stamps)
        with self._state.transaction():
            self._follow_moves(changed, missing, stamps, now)
            for path in [p for p, gone in self._gone.items() if time.time() - gone > _GONE_SECONDS]:
                self._forget(path)

    def absent_folders(self) -> list[str]:
        """Those that the patterns start from, and that cannot be listed."""
        folders = (os.path.dirname(re.split(r"[*?]|\[(?!.\])", p)[0]) for p in self._patterns)  # noqa: PTH120
        plain = (re.sub(r"\[(.)\]", r"\1", folder) for folder in folders)
        return [folder for folder in plain if not os.access(folder, os.R_OK | os.X_OK)]

    def _listed(self) -> Iterator[str]:
        for pattern in self._patterns:
            for path in glob.iglob(pattern, recursive=True):  # noqa: PTH207
                if not (
                    path.removesuffix("-wal").removesuffix("-shm") in self._own
                    or _PASSING.search(path)
                ):
                    yield path

    def _follow_moves(
        self, changed: list[str], missing: set[str], stamps: dict[str, Stamp], now: float
    ) -> None:
        """A bookmark whose file is gone or replaced goes to a neighbour that has its content."""
        lost = {path: self._state.bookmark(path) for path in missing}
        for path, mark in lost.items():
            self._gone[path] = time.time()
            self._state.keep(path, structs.replace(mark, gone=self._gone[path]))
        unread = set()
        for path in changed:
            mark, before = self._state.bookmark(path), self.files.get(path)
            if self._gone.pop(path, None) is not None:
                self._state.keep(path, mark := structs.replace(mark, gone=None))
            self.files[path] = file = Watched(path, stamps[path], now, now, now)
            if before and now - before.since < SETTLE_SECONDS + 1:
                file.last_at_rest = before.last_at_rest
            is_replaced = False
            with suppress(OSError):  # which is told of when the file is read
                is_replaced = not mark.fits(Path(path), file.stamp)
            if is_replaced:
                lost[path] = mark
            elif before:
                file.reached = before.reached
            if is_replaced or not mark.offset:
                unread.add(path)
        listings: dict[Path, list[os.DirEntry[str]]] = {}
        for path, mark in lost.items():
            for other, stamp in _neighbours(Path(path), mark, listings):
                is_free = other in unread or other not in self.files
                with suppress(OSError):
                    if is_free and mark.fits(Path(other), stamp):
                        self._hand_over(other, stamp, mark, now)
                        unread.discard(other)
                        break

    def _hand_over(self, path: str, stamp: Stamp, mark: Bookmark, now: float) -> None:
        if path not in self.files:
            self._rotated.add(path)
        self._state.keep(path, structs.replace(mark, rotated=path in self._rotated, gone=None))
        self._gone.pop(path, None)
        self._expected.add(path)
        self.files[path] = Watched(path, stamp, now, now, now)

    def _forget(self, path: str) -> None:
        self._state.forget(path)
        self._rotated.discard(path)
        self._gone.pop(path, None)


def _as_pattern(given: str) -> str:
    """A folder stands for the files in it, and a name that exists for itself."""
    path = Path(os.path.normpath(Path(given).absolute()))
    if path.is_dir() or given.endswith(os.sep):
        return f"{glob.escape(str(path))}{os.sep}*"
    if path.exists():
        return glob.escape(str(path))
    return os.path.normpath(Path(glob.escape(str(Path.cwd())), given))


def _stamp(path: str) -> Stamp | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return Stamp.of(status) if stat.S_ISREG(status.st_mode) else None


def _neighbours(
    path: Path, mark: Bookmark, listings: dict[Path, list[os.DirEntry[str]]]
) -> Iterator[tuple[str, Stamp]]:
    """The files in its folder that may be it under a new name, or a copy of it."""
    if not (mark.offset and mark.stamp):
        return
    if path.parent not in listings:
        listings[path.parent] = []
        with suppress(OSError):
            listings[path.parent] = list(os.scandir(path.parent))
    stem = path.name.partition(".")[0]
    for entry in listings[path.parent]:
        is_akin = stem in entry.name or entry.inode() == mark.stamp.inode
        is_other = entry.name != path.name and not _PASSING.search(entry.name)
        if is_akin and is_other and (stamp := _stamp(entry.path)):
            yield entry.path, stamp
