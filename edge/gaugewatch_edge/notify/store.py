"""The notifier's state on disk: the alerts it has seen, the planner's memory and the outbox."""

import logging
import secrets
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from msgspec import Struct

from ..errors import GaugewatchError
from ..gateway.storage.folder import claim, sync_log
from .planning.memory import Memory
from .records import Fault, Notice, RoutedNotice

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
STATE_FILE = "notify.sqlite"

# Counted and not timed, since a retained alert comes again however old it is.
_FAULTS_KEPT_FOR_A_SENSOR = 500
_SCHEMA = """
CREATE TABLE notifier (client_id TEXT NOT NULL, memory BLOB NOT NULL);
CREATE TABLE seen (
    number INTEGER PRIMARY KEY, site TEXT, sensor TEXT, fault TEXT,
    closed INTEGER NOT NULL, acknowledged REAL, UNIQUE (site, sensor, fault));
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY, route TEXT, place TEXT, urgent INTEGER, notice BLOB, made REAL,
    attempts INTEGER NOT NULL DEFAULT 0, due REAL NOT NULL DEFAULT 0);
CREATE INDEX outbox_order ON outbox (route, place, urgent);
"""


class Queued(Struct, frozen=True):
    """A notice in the outbox."""

    number: int
    notice: Notice
    made: float
    attempts: int


class NotifyStore:
    """One SQLite file, for one process. It holds no URL."""

    def __init__(self, folder: Path) -> None:
        self._lock = claim(folder)
        path = folder / STATE_FILE
        try:
            try:
                self._open(path)
            except sqlite3.OperationalError:
                raise
            except (sqlite3.DatabaseError, msgspec.DecodeError):
                self._db.close()
                kept = path.replace(f"{path}.corrupt")
                log.error("the state was damaged, and is set aside as %s", kept)
                self._open(path)
        except (sqlite3.OperationalError, OSError) as error:
            # Not a mistake in the settings: the disk may have room at the next start.
            self._lock.close()
            raise sqlite3.OperationalError(str(error)) from None

    def _open(self, path: Path) -> None:
        sync_log(path)
        self._db = db = sqlite3.connect(path, isolation_level=None)
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            self.close()
            raise GaugewatchError(
                f"{path}: has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade gaugewatch, or use another state_dir"
            )
        if db.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        if version == 0:
            db.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {FORMAT_VERSION};")
            # Two notifiers with one id would push each other off the broker.
            name = f"gaugewatch-notify-{secrets.token_hex(4)}"
            db.execute("INSERT INTO notifier VALUES (?, ?)", (name, msgspec.json.encode(Memory())))
            db.execute("COMMIT")
        client_id, memory = db.execute("SELECT client_id, memory FROM notifier").fetchone()
        self.client_id: str = client_id
        self.memory = msgspec.json.decode(memory, type=Memory)

    def close(self) -> None:
        """Give the folder up."""
        self._db.close()
        self._lock.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written within is kept, or none of it."""
        self._db.execute("BEGIN")
        with self._db:
            yield

    def is_new(self, fault: Fault) -> bool:
        """Record an alert. It is new if it takes its fault further than any before it."""
        key = fault.site, fault.sensor, fault.id
        closed = fault.until is not None
        acknowledged = fault.acknowledged.time if fault.acknowledged else None
        before = self._db.execute(
            "SELECT closed, acknowledged FROM seen WHERE site = ? AND sensor = ? AND fault = ?", key
        ).fetchone()
        if before:
            later = acknowledged is not None and (before[1] is None or acknowledged > before[1])
            if before[0] or not (closed or later):
                return False
        self._db.execute(
            "REPLACE INTO seen VALUES (NULL, ?, ?, ?, ?, ?)", (*key, closed, acknowledged)
        )
        self._db.execute(
            "DELETE FROM seen WHERE number IN (SELECT number FROM seen"
            " WHERE site = ? AND sensor = ? AND closed ORDER BY number DESC LIMIT -1 OFFSET ?)",
            (fault.site, fault.sensor, _FAULTS_KEPT_FOR_A_SENSOR),
        )
        return True

    def save(self, postings: Iterable[RoutedNotice], now: float) -> None:
        """Write `memory`, and add to the outbox."""
        self._db.execute("UPDATE notifier SET memory = ?", (msgspec.json.encode(self.memory),))
        self._db.executemany(
            "INSERT INTO outbox (route, place, urgent, notice, made) VALUES (?, ?, ?, ?, ?)",
            ((p.route, p.place, p.urgent, msgspec.json.encode(p.notice), now) for p in postings),
        )

    def next_due(self, route: str, now: float, longest: float, only_urgent: bool) -> Queued | None:
        """Of each place's oldest notice, the least tried that is due.

        So one that a service always refuses holds up only its own place. A wait of over `longest`
        means that the clock was set back.
        """
        row = self._db.execute(
            "SELECT number, notice, made, attempts FROM outbox WHERE number IN"
            " (SELECT min(number) FROM outbox WHERE route = ? AND urgent >= ? GROUP BY place)"
            " AND (due <= ? OR due > ?) ORDER BY attempts, number LIMIT 1",
            (route, only_urgent, now, now + longest),
        ).fetchone()
        return row and Queued(row[0], msgspec.json.decode(row[1], type=Notice), row[2], row[3])

    def note_attempt(self, queued: Queued, retry_at: float) -> None:
        """Count a try, and say when the next is due unless the notice is removed."""
        self._db.execute(
            "UPDATE outbox SET attempts = attempts + 1, due = ? WHERE number = ?",
            (retry_at, queued.number),
        )

    def remove(self, queued: Queued) -> None:
        """Take a notice out of the outbox."""
        self._db.execute("DELETE FROM outbox WHERE number = ?", (queued.number,))

    def backlog(self) -> dict[str, int]:
        """The number of waiting notices, for each route that has had to try one again."""
        query = "SELECT route, count(*) FROM outbox GROUP BY route HAVING max(attempts) > 1"
        return dict(self._db.execute(query))

    def keep_routes(self, names: Collection[str]) -> None:
        """Drop the notices of other routes, and make the rest due: the settings may be mended."""
        waiting = self._db.execute("SELECT route, count(*) FROM outbox GROUP BY route").fetchall()
        for route, count in waiting:
            if route not in names:
                log.warning("%s: no longer a route; undelivered and dropped: %d", route, count)
                self._db.execute("DELETE FROM outbox WHERE route = ?", (route,))
        self._db.execute("UPDATE outbox SET due = 0")
