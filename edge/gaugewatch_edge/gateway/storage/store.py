"""The SQLite file that holds readings, verdicts, alerts and the detector's state.

The verdict and alert tables are also the outbox: `Delivered` says how far each has been sent.
"""

import logging
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec import Struct

from ...daemon.state_folder import sync_log
from ...mqtt.message import Message
from ...records import Flag, Reading, Reason, UnknownReading, Verdict
from .schema import PAGE_BYTES, STATE_FILE, connect, journal_bytes
from .series import StoredSeries

log = logging.getLogger(__name__)

_TRIM_ROWS = 200
_SAME_READING = "time = ?1 AND sensor = ?2 AND value IS ?3"
_STARTING_POINT = (
    "SELECT ifnull(max(seq), 0), "
    "max(ifnull(max(time), 0), (SELECT ifnull(max(time), 0) FROM verdicts)) FROM inbox"
)
_FILLED = 2  # in `absent`: the reading has come since
_UNKNOWN_SHARE = 0.1  # of the bound, for the readings of unknown sensors
_UNKNOWN_BYTES = 60  # a row and its index, but for the name twice


class Delivered(Struct, frozen=True):
    """The last verdict and the last alert that the broker has confirmed."""

    flags: int = 0
    alerts: int = 0


class Store:
    """All writes happen inside `transaction`, and are on disk when it ends."""

    def __init__(self, folder: Path, max_bytes: int | None = None) -> None:
        """With no `max_bytes`, the store is only read."""
        if max_bytes is not None:
            sync_log(folder / STATE_FILE)
        self._db = connect(folder, max_bytes)
        # The rest is for the write-ahead log, and for what one commit adds.
        self._budget = 0.0 if max_bytes is None else 0.9 * max_bytes - 2 * journal_bytes(max_bytes)
        self._most = 0 if max_bytes is None else max_bytes - journal_bytes(max_bytes)
        self._arrivals: int | None = None
        self._newest: dict[str, int] = {}  # no stored reading of a sensor is later than this
        self._newest_at_start = 0
        # A reading that is judged in the transaction that brought it never enters the inbox.
        self._unwritten: dict[tuple[int, str, float | None], int] = {}
        self.max_bytes = max_bytes or 0
        self.ticks = StoredSeries(self._db, "ticks")
        self.snapshots = StoredSeries(self._db, "snapshots")

    def close(self) -> None:
        """Close the file."""
        self._db.close()

    @property
    def name(self) -> str:
        """Tells this state from one that takes its place, whose messages are numbered afresh."""
        return (self.note("name") or b"0").decode("ascii", "replace")

    def take_name(self) -> None:
        """Give the state a name, unless it has one."""
        if self.note("name") is None:
            self.set_note("name", secrets.token_hex(4).encode())

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all of the block's writes or none."""
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._write_inbox()
            self._db.execute("COMMIT")
        finally:
            self._unwritten.clear()
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")

    def _write_inbox(self) -> None:
        if self._unwritten:
            rows = [(*reading, number) for reading, number in self._unwritten.items()]
            self._db.executemany("INSERT INTO inbox VALUES (?1, ?2, ?4, ?3)", rows)
            self._unwritten.clear()

    def add_reading(self, reading: Reading) -> bool:
        """Store a reading, unless this very one is stored already."""
        if self._arrivals is None:
            self._arrivals, self._newest_at_start = self._db.execute(_STARTING_POINT).fetchone()
        # Most readings are their sensor's newest, and so need no looking up.
        if reading.time > self._newest.get(reading.sensor, self._newest_at_start):
            self._newest[reading.sensor] = reading.time
        elif self.has(reading):
            return False
        self._arrivals += 1
        self._unwritten[reading.time, reading.sensor, reading.value] = self._arrivals
        return True

    def has(self, reading: Reading) -> bool:
        """Whether this very reading is stored."""
        if (reading.time, reading.sensor, reading.value) in self._unwritten:
            return True
        query = (
            f"SELECT 1 FROM inbox WHERE {_SAME_READING} "
            f"UNION SELECT 1 FROM verdicts WHERE {_SAME_READING} AND NOT absent"
        )
        return bool(
            self._db.execute(query, (reading.time, reading.sensor, reading.value)).fetchall()
        )

    def latest_time(self, sensor: str, since: int, until: int) -> int | None:
        """The time of a sensor's latest stored reading in a span."""
        self._write_inbox()
        among = "WHERE sensor = ?1 AND time BETWEEN ?2 AND ?3"
        query = (
            f"SELECT max(time) FROM (SELECT time FROM inbox {among} "
            f"UNION ALL SELECT time FROM verdicts {among} AND NOT absent)"
        )
        return self._db.execute(query, (sensor, since, until)).fetchone()[0]

    def add_unknown(self, reading: UnknownReading) -> None:
        """Keep a reading that gets no verdict, in place of the oldest if there are many."""
        row = (reading.time, reading.sensor, reading.value, reading.beside)
        cursor = self._db.execute("INSERT OR IGNORE INTO unknown VALUES (NULL, ?, ?, ?, ?)", row)
        if cursor.rowcount and cursor.lastrowid:
            most = _UNKNOWN_SHARE * self.max_bytes // (_UNKNOWN_BYTES + 2 * len(reading.sensor))
            self._db.execute("DELETE FROM unknown WHERE seq <= ?", (cursor.lastrowid - most,))

    def unknown(self, since: int, until: int, beside: bool) -> Iterator[Verdict]:
        """Unknown sensors' readings in a span, in order; with `beside`, those beside known ones."""
        if self._db.execute("PRAGMA user_version").fetchone()[0] < 2:
            return
        query = (
            "SELECT time, sensor, value FROM unknown WHERE (time, sensor) > (?, ?) AND time <= ? "
            "AND beside <= ? ORDER BY time, sensor LIMIT 5000"
        )
        after = (since, "")
        while rows := self._db.execute(query, (*after, until, beside)).fetchall():
            for row in rows:
                yield Verdict.bare(Reading(*row), Flag.NOT_EVALUATED, Reason.UNKNOWN_SENSOR)
            after = rows[-1][:2]

    def mark_filled(self, spans: list[tuple[str, int, int]]) -> None:
        """Note that a sensor's reading, if it was called missing in a span, has come since."""
        self._db.executemany(
            f"UPDATE verdicts SET absent = {_FILLED} "
            "WHERE sensor = ? AND time >= ? AND time < ? AND absent",
            spans,
        )

    def unjudged(self) -> list[Reading]:
        """The readings that have no verdict yet, in order of arrival."""
        self._write_inbox()
        rows = self._db.execute("SELECT time, sensor, value FROM inbox ORDER BY seq")
        return [Reading(*row) for row in rows]

    def add_verdicts(self, verdicts: list[Verdict]) -> None:
        """Put verdicts in the outbox, in place of the readings that they judge."""
        judged = [(v.time, v.sensor, v.value) for v in verdicts if not v.absent]
        written = [reading for reading in judged if self._unwritten.pop(reading, None) is None]
        self._db.executemany(f"DELETE FROM inbox WHERE {_SAME_READING}", written)
        self._write_inbox()  # before the size is next weighed against the bound
        self._db.executemany(
            "INSERT INTO verdicts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", map(_to_row, verdicts)
        )

    def verdicts_after(self, number: int, limit: int) -> list[tuple[int, Verdict]]:
        """The next verdicts in the outbox, with their numbers."""
        query = "SELECT * FROM verdicts WHERE seq > ? ORDER BY seq LIMIT ?"
        return [(row[0], _from_row(row)) for row in self._db.execute(query, (number, limit))]

    def standing_verdicts(self, after: int, through: int, limit: int) -> list[tuple[int, Verdict]]:
        """Verdicts by their numbers, without those that called a reading missing before it came."""
        query = (
            f"SELECT * FROM verdicts WHERE seq > ? AND seq <= ? AND absent != {_FILLED} "
            "ORDER BY seq LIMIT ?"
        )
        rows = self._db.execute(query, (after, through, limit))
        return [(row[0], _from_row(row)) for row in rows]

    def history(self, since: int, until: int, filled: bool = False) -> Iterator[Verdict]:
        """The verdicts in a span of time, in order. Read in pieces, so as to hold up no writer.

        With `filled`, also those that called a reading missing before it came.
        """
        query = (
            "SELECT * FROM verdicts WHERE (time, sensor, seq) > (?, ?, ?) AND time <= ? "
            "ORDER BY time, sensor, seq LIMIT 5000"
        )
        after = (since, "", 0)
        while rows := self._db.execute(query, (*after, until)).fetchall():
            yield from (_from_row(row) for row in rows if filled or row[-1] != _FILLED)
            after = (rows[-1][1], rows[-1][2], rows[-1][0])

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

    def newest(self) -> Delivered:
        """How far delivery will have got when the outbox is empty."""
        last = dict(self._db.execute("SELECT name, seq FROM sqlite_sequence"))
        return Delivered(last.get("verdicts", 0), last.get("alerts", 0))

    def backlog(self, delivered: Delivered) -> int:
        """About how many messages the broker has yet to confirm."""
        newest = self.newest()
        return newest.flags - delivered.flags + newest.alerts - delivered.alerts

    def used_bytes(self) -> int:
        """How much of the main file is in use."""
        pages, free = (
            self._db.execute(f"PRAGMA {name}_count").fetchone()[0] for name in ("page", "freelist")
        )
        return (pages - free) * PAGE_BYTES

    def trim(self, delivered: Delivered) -> tuple[int, int]:
        """Delete the oldest until the store is within its bound. Gives the flags and alerts lost.

        What has been delivered goes first, then the readings of sensors that the bundle lacks,
        then routine flags, other flags, and alerts.
        """
        if self.used_bytes() <= self._budget:
            return 0, 0
        superseded = "seq NOT IN (SELECT max(seq) FROM alerts GROUP BY topic)"
        stages = (
            ("verdicts", f"seq <= {delivered.flags}"),
            ("alerts", f"seq <= {delivered.alerts} AND {superseded}"),
            ("unknown", "1"),
            ("verdicts", f"flag < 3 AND reasons = '{Reason.UNKNOWN_SENSOR}'"),
            ("verdicts", "flag < 3"),
            ("verdicts", "1"),
            ("alerts", superseded),
        )
        deleted = [0] * len(stages)
        for stage, (table, which) in enumerate(stages):
            oldest = f"SELECT seq FROM {table} WHERE {which} ORDER BY seq LIMIT {_TRIM_ROWS}"
            while self.used_bytes() > self._budget:
                count = self._db.execute(f"DELETE FROM {table} WHERE seq IN ({oldest})").rowcount
                deleted[stage] += count
                if count == 0:
                    break
        return sum(deleted[3:6]), deleted[6]

    def release_space(self) -> None:
        """Give the disk back what a lowered bound has freed. Call outside a transaction."""
        if self._db.execute("PRAGMA page_count").fetchone()[0] * PAGE_BYTES <= self._most:
            return
        # The copy that this makes could be too large for memory.
        self._db.execute("PRAGMA temp_store = FILE")
        try:
            self._db.execute("VACUUM")
        except sqlite3.OperationalError as error:
            log.warning("the state cannot be made smaller for now: %s", error)
        finally:
            self._db.executescript("PRAGMA temp_store = MEMORY; PRAGMA wal_checkpoint(TRUNCATE)")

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
