"""The SQLite file that holds readings, verdicts, alerts and the detector's state.

The verdict and alert tables are also the outbox: `Delivered` says how far each has been sent.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec import Struct

from ...errors import GaugewatchError
from ...records import Reading, Verdict
from ..mqtt.messages import Message

STATE_VERSION = 1
STATE_FILE = "state.sqlite"

_SCHEMA = f"""
BEGIN;
CREATE TABLE inbox (
    seq INTEGER PRIMARY KEY, time INTEGER NOT NULL, sensor TEXT NOT NULL, value REAL
);
CREATE INDEX inbox_by_time ON inbox (time, sensor);
CREATE TABLE verdicts (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, sensor TEXT NOT NULL, value REAL,
    expected REAL, score REAL, threshold REAL,
    flag INTEGER NOT NULL, reasons TEXT NOT NULL, absent INTEGER NOT NULL
);
CREATE INDEX verdicts_by_time ON verdicts (time, sensor);
CREATE TABLE alerts (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload BLOB NOT NULL
);
CREATE TABLE notes (name TEXT PRIMARY KEY, content BLOB NOT NULL);
PRAGMA user_version = {STATE_VERSION};
COMMIT;
"""
_SAME_READING = "time = ?1 AND sensor = ?2 AND value IS ?3"


class Delivered(Struct, frozen=True):
    """The last verdict and the last alert that the broker has confirmed."""

    flags: int = 0
    alerts: int = 0


class Store:
    """All writes happen inside `transaction`, and are on disk when it ends."""

    def __init__(self, folder: Path) -> None:
        path = folder / STATE_FILE
        self._db = sqlite3.connect(path, isolation_level=None)
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > STATE_VERSION:
            raise GaugewatchError(
                f"{path}: state format version {version} is newer than this gaugewatch reads "
                f"({STATE_VERSION}); upgrade gaugewatch"
            )
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        if version == 0:
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        """Close the file."""
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all of the block's writes or none."""
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        finally:
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")

    def add_reading(self, reading: Reading) -> bool:
        """Store a reading, unless this very one is stored already."""
        cursor = self._db.execute(
            "INSERT INTO inbox (time, sensor, value) SELECT ?1, ?2, ?3 "
            f"WHERE NOT EXISTS (SELECT 1 FROM inbox WHERE {_SAME_READING}) "
            f"AND NOT EXISTS (SELECT 1 FROM verdicts WHERE {_SAME_READING} AND NOT absent)",
            (reading.time, reading.sensor, reading.value),
        )
        return cursor.rowcount == 1

    def unjudged(self) -> list[Reading]:
        """The readings that have no verdict yet, in order of arrival."""
        rows = self._db.execute("SELECT time, sensor, value FROM inbox ORDER BY seq")
        return [Reading(*row) for row in rows]

    def add_verdicts(self, verdicts: list[Verdict]) -> None:
        """Put verdicts in the outbox, in place of the readings that they judge."""
        self._db.executemany(
            f"DELETE FROM inbox WHERE {_SAME_READING}",
            [(v.time, v.sensor, v.value) for v in verdicts if not v.absent],
        )
        self._db.executemany(
            "INSERT INTO verdicts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", map(_to_row, verdicts)
        )

    def verdicts_after(self, number: int, limit: int) -> list[tuple[int, Verdict]]:
        """The next verdicts in the outbox, with their numbers."""
        query = "SELECT * FROM verdicts WHERE seq > ? ORDER BY seq LIMIT ?"
        return [(row[0], _from_row(row)) for row in self._db.execute(query, (number, limit))]

    def add_alerts(self, messages: Iterable[Message]) -> None:
        """Put alerts in the outbox."""
        rows = [(message.topic, message.payload) for message in messages]
        self._db.executemany("INSERT INTO alerts (topic, payload) VALUES (?, ?)", rows)

    def alerts_after(self, number: int, limit: int) -> list[tuple[int, Message]]:
        """The next alerts in the outbox, with their numbers."""
        query = "SELECT seq, topic, payload FROM alerts WHERE seq > ? ORDER BY seq LIMIT ?"
        rows = self._db.execute(query, (number, limit))
        return [(seq, Message(topic, payload, True)) for seq, topic, payload in rows]

    def latest_alerts(self, through: int) -> list[Message]:
        """Each topic's newest alert, where that is among the first `through`."""
        query = "SELECT max(seq), topic, payload FROM alerts GROUP BY topic HAVING max(seq) <= ?"
        rows = self._db.execute(query, (through,))
        return [Message(topic, payload, True) for _, topic, payload in rows]

    def note(self, name: str) -> bytes | None:
        """A named piece of state."""
        row = self._db.execute("SELECT content FROM notes WHERE name = ?", (name,)).fetchone()
        return None if row is None else row[0]

    def set_note(self, name: str, content: bytes) -> None:
        """Replace a named piece of state."""
        self._db.execute(
            "INSERT INTO notes VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET content = ?2",
            (name, content),
        )


def _to_row(v: Verdict) -> tuple[object, ...]:
    judged = (v.expected, v.score, v.threshold, int(v.flag), ";".join(v.reasons))
    return (v.time, v.sensor, v.value, *judged, v.absent)


def _from_row(row: Any) -> Verdict:
    _, time, sensor, value, expected, score, threshold, flag, reasons, absent = row
    named = tuple(reasons.split(";")) if reasons else ()
    return Verdict(time, sensor, value, expected, score, threshold, flag, named, bool(absent))
