"""The follower's state, in SQLite: each file's bookmark, and readings that may not have arrived.

A bookmark moves in the same transaction that stores its readings, so a kill loses neither.
"""

import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from gaugewatch_edge.daemon.state_folder import claim
from gaugewatch_edge.errors import GaugewatchError

from .bookmark import Bookmark

STATE_VERSION = 1
STATE_FILE = "follow.sqlite"

_MOST_SERIES = 20  # of one name; each upload is a series if the files' names count them

# A reading's `stage` is 0 until the broker has it. It is then 1, and 2 after a while of calm.
_SCHEMA = f"""
BEGIN;
CREATE TABLE files (path BLOB PRIMARY KEY, bookmark BLOB NOT NULL);
CREATE TABLE series (
    id INTEGER PRIMARY KEY, station TEXT NOT NULL, is_stated INTEGER NOT NULL,
    sensor TEXT NOT NULL, name TEXT
);
CREATE TABLE outbox (
    stage INTEGER NOT NULL, time INTEGER NOT NULL, series INTEGER NOT NULL, value REAL
);
CREATE INDEX outbox_order ON outbox (stage, time, series);
CREATE TABLE gateways (site TEXT PRIMARY KEY, heard REAL NOT NULL);
PRAGMA user_version = {STATE_VERSION};
COMMIT;
"""


class Waiting(NamedTuple):
    """A reading in the outbox."""

    id: int
    time: int
    series: int
    value: float | None


class FollowState:
    """Holds the folder's lock until it is closed."""

    def __init__(self, folder: Path) -> None:
        path, other = folder / STATE_FILE, "another `gaugewatch follow`"
        with ExitStack() as held:
            held.enter_context(claim(folder, f"{other}; give each a --state of its own"))
            self.database = sqlite3.connect(path, isolation_level=None)
            held.callback(self.database.close)
            self._prepare(path)
            self._held = held.pop_all()

    def _prepare(self, path: Path) -> None:
        """Make the tables if they are missing, and refuse a file that is damaged or too new."""
        try:
            self.database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            (version,) = self.database.execute("PRAGMA user_version").fetchone()
            if not version:
                self.database.executescript(_SCHEMA)
            elif version > STATE_VERSION:
                raise GaugewatchError(
                    f"{path}: was written by a later gaugewatch; upgrade this one"
                )
            (self.size,) = self.database.execute("SELECT count(*) FROM outbox").fetchone()
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            raise GaugewatchError(
                f"{path}: is damaged ({error}). Remove it, and the files are published again from "
                "their start, or from --since; a gateway takes each reading once"
            ) from None

    def close(self) -> None:
        """Let go of the folder."""
        self._held.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block's changes are made, or none."""
        self.database.execute("BEGIN")
        with self.database:
            yield

    def paths(self) -> Iterator[tuple[str, Bookmark]]:
        """Each file that has a bookmark."""
        for path, packed in self.database.execute("SELECT * FROM files"):
            yield os.fsdecode(path), msgspec.msgpack.decode(packed, type=Bookmark)

    def bookmark(self, path: str) -> Bookmark:
        """That of a file, which is at its start if it has none."""
        query = "SELECT bookmark FROM files WHERE path = ?"
        found = self.database.execute(query, (os.fsencode(path),)).fetchone()
        return msgspec.msgpack.decode(found[0], type=Bookmark) if found else Bookmark()

    def keep(self, path: str, mark: Bookmark) -> None:
        """Store a file's bookmark."""
        row = (os.fsencode(path), msgspec.msgpack.encode(mark))
        self.database.execute("INSERT OR REPLACE INTO files VALUES (?, ?)", row)

    def forget(self, path: str) -> None:
        """Drop a file's bookmark."""
        self.database.execute("DELETE FROM files WHERE path = ?", (os.fsencode(path),))

    def add(self, readings: Iterable[tuple[int, int, float | None]]) -> None:
        """Put each time, series and value in the outbox."""
        query = "INSERT INTO outbox VALUES (0, ?, ?, ?)"
        self.size += self.database.executemany(query, readings).rowcount

    def unsent(self, through: int, count: int) -> list[Waiting]:
        """The earliest that the broker has not confirmed, up to a time."""
        query = (
            "SELECT rowid, time, series, value FROM outbox WHERE stage = 0 AND time <= ? "
            "ORDER BY time, series LIMIT ?"
        )
        return list(map(Waiting._make, self.database.execute(query, (through, count))))

    def confirm(self, readings: Iterable[Waiting]) -> None:
        """Note that the broker has these."""
        query = "UPDATE outbox SET stage = 1 WHERE rowid = ?"
        self.database.executemany(query, ((reading.id,) for reading in readings))

    def drop_judged(self, time: int, series: Sequence[int], value: float) -> bool:
        """Drop a flagged reading of one of these series. Gives whether there was one."""
        latest = series[-_MOST_SERIES:]
        query = (
            "DELETE FROM outbox WHERE stage IN (1, 2) AND time = ? AND value = ? "
            f"AND series IN ({', '.join('?' * len(latest))})"
        )
        dropped = self.database.execute(query, (time, value, *latest)).rowcount
        self.size -= dropped
        return dropped > 0

    def age(self) -> None:
        """Drop what the broker had at the last call."""
        with self.transaction():
            self.size -= self.database.execute("DELETE FROM outbox WHERE stage = 2").rowcount
            self.database.execute("UPDATE outbox SET stage = 2 WHERE stage = 1")

    def send_again(self) -> None:
        """Take back the broker's word for all that is still here."""
        self.database.execute("UPDATE outbox SET stage = 0 WHERE stage > 0")
