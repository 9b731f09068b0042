"""Get a file's new readings, through the reader that every command uses."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Reading
from gaugewatch_training.tables.containers.encoding import likely_encoding
from gaugewatch_training.tables.options import DateOrder, ReadOptions
from gaugewatch_training.tables.reader import FileTable, read_file
from gaugewatch_training.tables.sheet import DamagedLineError
from gaugewatch_training.tables.size.limits import check_size
from gaugewatch_training.tables.table import Table

from .bookmark import Bookmark, Stamp
from .excerpts import Excerpt, cut_excerpt, moved_on

# Of a text file, at one time. The larger is for rows that turn out to be sent already, or too old.
_CHUNK_BYTES, _SKIPPING_BYTES = 2**18, 2**22
_MOST_DAMAGED = 20  # lines in one excerpt; more than that is a changed layout, and stops the file
_HASH_BYTES = 8
_NOT_BY_LINES = re.compile(rb"(\xef\xbb\xbf)?\s*<(?!STATION>)|PK\x03\x04|PAR1|[^\0]*\0+[^\0]")
_WIDE_TEXT = re.compile(rb"\xff\xfe|\xfe\xff|([^\0]\0){8}|(\0[^\0]){8}")
_UNCLEAR_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")
_NO_STAMP = Stamp(0, 0, 0)


@dataclass(frozen=True)
class Look:
    """What is known of a file when it is looked at."""

    path: Path
    stamp: Stamp
    is_settled: bool  # unchanged for a moment, so that an upload has probably ended
    is_abandoned: bool  # unchanged for so long that its last line will get no ending
    is_skipping: bool = False  # the last chunk had nothing to send


@dataclass(frozen=True)
class Progress:
    """What one look gave."""

    mark: Bookmark
    readings: list[Reading]
    notes: tuple[str, ...]
    has_more: bool = False
    problem: str | None = None


class FileFollower:
    """Reads on from a bookmark. Excerpts are written to `scratch`, for the reader to open."""

    def __init__(self, options: ReadOptions, scratch: Path, since: int | None) -> None:
        self._options, self._scratch, self._since = options, scratch, since

    def read_on(self, look: Look, mark: Bookmark) -> Progress | None:
        """None if there is nothing to take yet. `mark` must fit the file."""
        with look.path.open("rb") as file:
            by_lines = mark.offset or not _NOT_BY_LINES.match(file.read(4096))
        return self._by_lines(look, mark) if by_lines else self._whole(look, mark)

    def _by_lines(self, look: Look, mark: Bookmark) -> Progress | None:
        size = _SKIPPING_BYTES if look.is_skipping else _CHUNK_BYTES
        excerpt = cut_excerpt(look.path, mark, size)
        is_abandoned = look.is_abandoned and excerpt.end == look.stamp.size
        last = excerpt.unfinished if is_abandoned else b""
        if not (excerpt.added or last):
            if excerpt.unfinished and not excerpt.lines:  # it may be no table at all, such as JSON
                self._read(look.path, excerpt.unfinished, mark)
            return None
        problems = []
        if last and excerpt.lines and not excerpt.ends_in_a_whole_row:
            problems, last = [f"{look.path}: its last line has been left half written"], b""
        damaged: list[int] = []
        while True:
            try:
                read = self._read(look.path, excerpt.text(damaged) + last, mark, excerpt)
                break
            except DamagedLineError as error:
                if len(damaged) >= _MOST_DAMAGED:
                    raise
                damaged.append(error.line)
                problems += [f"{error}. The line is passed over"] * (len(damaged) == 1)
        if not len(read.rows):
            return self._whole(look, mark)
        table = read.table
        # The other sensors of a row that is blank so far may be on lines that have yet to come.
        if np.isnan(table.values[-1]).all():
            table = table.rows(slice(-1))
        progress = self._news(table, moved_on(mark, excerpt, read) if excerpt.lines else mark, look)
        readings = progress.readings
        if mark.offset and readings and mark.newest is not None and readings[0].time < mark.newest:
            # With other rows around it, an old row may be read anew, as in a clock's repeated hour.
            with suppress(GaugewatchError):
                old = self._read(look.path, excerpt.text(damaged, before=mark.offset), mark).table
                known = set(map(_hash, old.readings()))
                readings = [r for r in readings if r.time >= mark.newest or _hash(r) not in known]
        problem = "; ".join(problems) or None
        return replace(progress, readings=readings, has_more=excerpt.has_more, problem=problem)

    def _whole(self, look: Look, mark: Bookmark) -> Progress | None:
        """A workbook, XML or UTF-16 is read again whenever it has changed and come to rest."""
        if not look.is_settled or look.stamp == mark.stamp:
            return None
        check_size(look.path, size=look.stamp.size)
        content = look.path.read_bytes()
        if len(content) != look.stamp.size:
            return None
        if _WIDE_TEXT.match(content) and not look.is_abandoned:
            encoding = likely_encoding(look.path)
            lines, ending, last = content.decode(encoding, "ignore").rpartition("\n")
            if last and not last.endswith(">"):  # so it is to be read again, though unchanged
                content, look = (lines + ending).encode(encoding), replace(look, stamp=_NO_STAMP)
        return self._news(self._read(look.path, content, mark).table, mark, look)

    def _read(
        self, path: Path, content: bytes, mark: Bookmark, excerpt: Excerpt | None = None
    ) -> FileTable:
        """Its notes and errors have the name and the line numbers of the real file."""
        numbers = [line.number for line in excerpt.lines] if excerpt else []

        def real_line(found: re.Match[str]) -> str:
            past = max(int(found[0]) - len(numbers), 0)
            return str(numbers[int(found[0]) - past - 1] + past) if numbers else found[0]

        def told(text: str) -> str:
            text = re.sub(r"(?<=\bline )\d{1,9}", real_line, text)
            return text.replace(str(self._scratch), str(path))

        self._scratch.write_bytes(content)
        given = self._options
        wanted, order = (*given.wanted, *mark.sensors), given.date_order or mark.date_order
        try:
            read = read_file(self._scratch, replace(given, wanted=wanted, date_order=order))
        except GaugewatchError as error:
            error.args = (told(str(error)),)
            raise
        return replace(read, table=replace(read.table, notes=tuple(map(told, read.table.notes))))

    def _news(self, table: Table, mark: Bookmark, look: Look) -> Progress:
        recent = table if self._since is None else table.rows(table.times >= self._since)
        sent = {mark.sent[at : at + _HASH_BYTES] for at in range(0, len(mark.sent), _HASH_BYTES)}
        readings = {_hash(reading): reading for reading in recent.readings()}
        order = table.decisions[-1].date_order
        mark = structs.replace(
            mark,
            stamp=look.stamp,
            sent=b"".join(readings),
            newest=int(table.times[-1]) if len(table.times) else mark.newest,
            station=mark.station or table.station,
            sensors=tuple(dict.fromkeys((*mark.sensors, *table.sensors))),
            date_order=next((o for o in _UNCLEAR_ORDERS if o == order), mark.date_order),
        )
        new = [reading for key, reading in readings.items() if key not in sent]
        return Progress(mark, new, table.notes)


def _hash(reading: Reading) -> bytes:
    written = repr((reading.time, reading.sensor, reading.value)).encode()
    return hashlib.blake2b(written, digest_size=_HASH_BYTES).digest()
