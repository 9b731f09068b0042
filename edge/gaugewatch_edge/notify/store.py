"""The notifier's state on disk: the alerts it has seen, the planner's memory and the outbox."""

import logging
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path

import msgspec

from ..daemon.state_folder import claim, sync_log
from ..errors import GaugewatchError
from ..stream.alerting.severity import RANKS
from .outbox import Outbox
from .planning.memory import Memory
from .records import EVERYWHERE, Fault

log = logging.getLogger(__name__)

FORMAT_VERSION = 2
STATE_FILE = "notify.sqlite"

# Counted and not timed, since a retained alert comes again however old it is.
_FAULTS_KEPT_FOR_A_SENSOR = 500
# Each script takes the state from the version that is its place in this list to the next.
_MIGRATIONS = (
    """
CREATE TABLE notifier (client_id TEXT NOT NULL, memory BLOB NOT NULL);
CREATE TABLE seen (
    number INTEGER PRIMARY KEY, site TEXT, sensor TEXT, fault TEXT,
    closed INTEGER NOT NULL, acknowledged REAL, UNIQUE (site, sensor, fault));
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY, route TEXT, place TEXT, urgent INTEGER, notice BLOB, made REAL,
    attempts INTEGER NOT NULL DEFAULT 0, due REAL NOT NULL DEFAULT 0);
CREATE INDEX outbox_order ON outbox (route, place, urgent);
""",
    f"""
ALTER TABLE seen ADD rank INTEGER NOT NULL DEFAULT 0;
ALTER TABLE outbox ADD recipient TEXT NOT NULL DEFAULT '';
ALTER TABLE outbox ADD counted INTEGER NOT NULL DEFAULT 1;
UPDATE outbox SET place = '{EVERYWHERE}' WHERE place = 'held';
CREATE TABLE sent (route TEXT, recipient TEXT, time REAL, refusal TEXT);
""",
)


class Sighting(Enum):
    """What an alert is to those that have been seen before."""

    OLD = auto()
    NEW = auto()  # it takes its fault further than any before it
    AGAIN = auto()  # it opens a silence that had closed


class NotifyStore:
    """One SQLite file, for one process. It holds no URL."""

    def __init__(self, folder: Path) -> None:
        self._lock = claim(folder, "another gaugewatch-edge; give each a state_dir of its own")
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
        if scripts := "".join(_MIGRATIONS[version:]):
            db.executescript(f"BEGIN; {scripts} PRAGMA user_version = {FORMAT_VERSION};")
            if version == 0:
                # Two notifiers with one id would push each other off the broker.
                row = f"gaugewatch-notify-{secrets.token_hex(4)}", msgspec.json.encode(Memory())
                db.execute("INSERT INTO notifier VALUES (?, ?)", row)
            db.execute("COMMIT")
        self.outbox = Outbox(db)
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

    def sight(self, fault: Fault) -> Sighting:
        """Record an alert, and say whether it is new."""
        key, rank = (fault.site, fault.sensor, fault.id), RANKS[fault.severity]
        closed = fault.until is not None
        acknowledged = fault.acknowledged.time if fault.acknowledged else None
        before = self._db.execute(
            "SELECT closed, acknowledged, rank, number = (SELECT max(number) FROM seen"
            " WHERE site = ?1 AND sensor = ?2) FROM seen"
            " WHERE site = ?1 AND sensor = ?2 AND fault = ?3",
            key,
        ).fetchone()
        sighting = Sighting.NEW
        if before:
            was_closed, was_acknowledged, was_rank, latest = before
            # A gateway of 0.2.0 closes a site's silence on a straggler, and opens it again.
            if was_closed and latest and not closed and fault.kind == "missing":
                sighting = Sighting.AGAIN
            elif was_closed or not (
                closed or rank > was_rank or (acknowledged or 0) > (was_acknowledged or 0)
            ):
                return Sighting.OLD
            else:
                rank, acknowledged = max(rank, was_rank), acknowledged or was_acknowledged
        self._db.execute(
            "REPLACE INTO seen VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*key, closed, acknowledged, rank)
        )
        self._db.execute(
            "DELETE FROM seen WHERE number IN (SELECT number FROM seen"
            " WHERE site = ? AND sensor = ? AND closed ORDER BY number DESC LIMIT -1 OFFSET ?)",
            (fault.site, fault.sensor, _FAULTS_KEPT_FOR_A_SENSOR),
        )
        return sighting

    def save_memory(self) -> None:
        """Write `memory`."""
        self._db.execute("UPDATE notifier SET memory = ?", (msgspec.json.encode(self.memory),))
