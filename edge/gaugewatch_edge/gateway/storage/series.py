"""A table of bytes by tick number."""

import sqlite3
from typing import Literal


class StoredSeries:
    """Its writes belong to the store's transaction."""

    def __init__(self, db: sqlite3.Connection, table: Literal["ticks", "snapshots"]) -> None:
        self._db, self._table = db, table

    def get(self, number: int) -> bytes | None:
        """What was put there."""
        query = f"SELECT content FROM {self._table} WHERE number = ?"
        row = self._db.execute(query, (number,)).fetchone()
        return None if row is None else row[0]

    def put(self, number: int, content: bytes) -> None:
        """Add or replace."""
        self._db.execute(f"REPLACE INTO {self._table} VALUES (?, ?)", (number, content))

    def numbers(self, first: int, most: int) -> list[int]:
        """Those in use from `first` on, in order."""
        query = f"SELECT number FROM {self._table} WHERE number >= ? ORDER BY number LIMIT ?"
        return [number for (number,) in self._db.execute(query, (first, most))]

    def drop(self, first: int, end: int) -> None:
        """Remove from `first` up to, but not including, `end`."""
        self._db.execute(
            f"DELETE FROM {self._table} WHERE number >= ? AND number < ?", (first, end)
        )
