"""Read the files that are due into the outbox, and keep what is wrong with each."""

import logging
import math
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from msgspec import structs

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.tables.content.columns import NoSensorsError
from gaugewatch_training.tables.structure.sheets import NoTableError

from .bookmark import Bookmark
from .naming import Topics
from .reading import FileFollower, Look, Progress
from .state import FollowState
from .watcher import SETTLE_SECONDS, Watched, Watcher

log = logging.getLogger(__name__)

_RETRY_SECONDS = 10.0
_RESTLESS_SECONDS = 8.0  # after which a file that never stops changing is taken as it is
_MOST_CRASHES = 3
_MOST_NOTES = 10_000


@dataclass
class _Trouble:
    """What is wrong with one file. It is forgotten when the file is read, or is gone."""

    logged: str = ""
    problem: str = ""  # for the status, once it has lasted
    is_unopened: bool = False


class Collector:
    """Moves new readings from the watched files to the outbox.

    `patience` is how many seconds a half-written line, or a file with no rows, is waited for.
    """

    def __init__(
        self,
        watcher: Watcher,
        follower: FileFollower,
        state: FollowState,
        topics: Topics,
        patience: float,
    ) -> None:
        self._watcher, self._follower, self._state, self._topics = watcher, follower, state, topics
        self._patience = patience
        self._troubles: dict[str, _Trouble] = {}
        self._noted: set[str] = set()

    @property
    def problems(self) -> list[str]:
        """A sentence for each file that is there and cannot be read, or not all of it."""
        self._troubles = {p: own for p, own in self._troubles.items() if p in self._watcher.files}
        return [own.problem for own in self._troubles.values() if own.problem]

    def due(self, now: float) -> list[Watched]:
        """The files to be looked at, the oldest first."""
        files = (file for file in self._watcher.files.values() if file.due <= now)
        return sorted(files, key=lambda file: (file.stamp.modified, file.path))

    def furthest_behind(self) -> Watched | None:
        """Of the files that have more to read, the one whose readings so far are the oldest."""
        files = (file for file in self._watcher.files.values() if file.reached is not None)
        return min(files, key=lambda file: file.reached or 0, default=None)

    def look_at(self, file: Watched, now: float) -> None:
        """Take the next chunk. Nothing that is wrong with a file stops the others."""
        age = now - file.since
        waits = (wait for wait in sorted((SETTLE_SECONDS, self._patience)) if wait > age)
        file.due, file.reached = file.since + next(waits, math.inf), None
        look = Look(
            Path(file.path),
            file.stamp,
            age >= SETTLE_SECONDS,
            age >= self._patience,
            file.is_skipping,
        )
        is_sure = look.is_settled or now - file.last_at_rest >= _RESTLESS_SECONDS
        try:
            mark = self._state.bookmark(file.path)
            if not mark.fits(look.path, file.stamp):
                if not is_sure:  # it may be an upload of the same content and more
                    return
                self._state.keep(file.path, mark := mark.from_the_start())
            progress = self._read_on(look, mark)
        except OSError as error:
            file.due = now + (_RETRY_SECONDS if look.is_settled else SETTLE_SECONDS)
            self._trouble(file).is_unopened = True
            self._complain(file, f"{file.path}: cannot be read: {error.strerror}", is_sure)
        except (NoTableError, NoSensorsError) as error:  # as a file that has only its header yet
            self._complain(file, str(error), is_sure, look.is_abandoned)
        except GaugewatchError as error:
            self._complain(file, str(error), is_sure)
        except sqlite3.Error:
            raise
        except Exception as error:  # one of the reader's own faults, or too little memory
            self._complain(file, f"{file.path}: the reader failed on it: {error!r}", True)
        else:
            if self._troubles.get(file.path, _Trouble()).is_unopened:
                self._clear(file)
            if progress:
                self._take(file, progress)

    def _read_on(self, look: Look, mark: Bookmark) -> Progress | None:
        """A file that is read whole may end the process, by its size or in a library's C code."""
        if mark.offset or not look.is_settled or look.stamp == mark.stamp:
            return self._follower.read_on(look, mark)
        crashes = mark.crashes.count(look.stamp)
        if crashes >= _MOST_CRASHES:
            raise GaugewatchError(
                f"{look.path}: `follow` was ended {crashes} times while reading it, so it is left "
                "until it changes; try it with `gaugewatch convert`"
            )
        self._state.keep(
            str(look.path), structs.replace(mark, crashes=(look.stamp,) * (crashes + 1))
        )
        mark = structs.replace(mark, crashes=())
        try:
            return self._follower.read_on(look, mark)
        finally:
            self._state.keep(str(look.path), mark)

    def _take(self, file: Watched, progress: Progress) -> None:
        path, mark = Path(file.path), progress.mark
        with self._state.transaction():
            sensors = dict.fromkeys(reading.sensor for reading in progress.readings)
            series = {name: self._topics.series(path, mark.station, name) for name in sensors}
            self._state.add((r.time, series[r.sensor], r.value) for r in progress.readings)
            self._state.keep(file.path, mark)
        file.reached = (mark.newest or 0) if progress.has_more else None
        file.is_skipping = progress.has_more and not progress.readings
        if progress.problem:
            self._complain(file, progress.problem, True)
        else:
            self._clear(file)
        for note in progress.notes:
            # Each upload has a new name, and each excerpt new counts.
            kind = "".join(filter(str.isalpha, note.replace(file.path, "")))
            if kind not in self._noted and len(self._noted) < _MOST_NOTES:
                self._noted.add(kind)
                log.info("%s", note)

    def _clear(self, file: Watched) -> None:
        if self._troubles.pop(file.path, _Trouble()).logged:
            log.info("%s: is read without trouble again", file.path)

    def _complain(self, file: Watched, text: str, is_sure: bool, is_lasting: bool = True) -> None:
        if not is_sure:
            return
        trouble = self._trouble(file)
        if trouble.logged != text:
            trouble.logged = text
            log.warning("%s", text)
        if is_lasting:
            trouble.problem = text

    def _trouble(self, file: Watched) -> _Trouble:
        return self._troubles.setdefault(file.path, _Trouble())
