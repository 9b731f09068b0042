"""How far a file has been read, and how to tell that a file is still that one."""

import os
import zlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

from msgspec import Struct

from gaugewatch_training.tables.options import DateOrder

_ALWAYS_CHECKED = 2**20  # bytes; all of a file this small is compared at each change
_BLOCK = 2**20


class Stamp(NamedTuple):
    """What a file's listing says of it. A change in any part has the file looked at again."""

    size: int
    modified: int
    inode: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        """From `os.stat`."""
        return cls(status.st_size, status.st_mtime_ns, status.st_ino % 2**63)


class Span(NamedTuple):
    """A run of whole lines: where it starts and ends in bytes, and its first line's number."""

    start: int
    end: int
    line: int


class Bookmark(Struct, frozen=True):
    """Everything before `offset` is in the outbox, or has been delivered."""

    stamp: Stamp | None = None  # when it was last read
    offset: int = 0  # it stays 0 in a file that is read whole
    checksum: int = 0  # of all before `offset`
    context: tuple[Span, ...] = ()  # the headers and last rows, which new rows are read under
    context_checksum: int = 0
    sent: bytes = b""  # a hash of each reading in what was last read
    newest: int | None = None  # the latest time among those
    station: str = ""
    sensors: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    crashes: tuple[Stamp, ...] = ()  # its stamp at each try of reading that never came to an end
    rotated: bool = False  # so it is followed under a name that the pattern need not match
    gone: float | None = None  # when its file was first missed, in seconds since 1970

    def from_the_start(self) -> "Bookmark":
        """For another file under the same name, which is the same logger's."""
        return Bookmark(
            sent=self.sent, station=self.station, sensors=self.sensors, date_order=self.date_order
        )

    def fits(self, path: Path, stamp: Stamp) -> bool:
        """Whether the file begins with what was read. A large one that only grew is sampled."""
        if not self.offset:
            return True
        if stamp.size < self.offset:
            return False
        with path.open("rb") as file:
            if (
                zlib.crc32(b"".join(read_span(file, s) for s in self.context))
                != self.context_checksum
            ):
                return False
            before = self.stamp or stamp
            grew = stamp == before or (stamp.inode == before.inode and stamp.size > before.size)
            if grew and self.offset > _ALWAYS_CHECKED:
                return True
            file.seek(checksum := 0)
            for start in range(0, self.offset, _BLOCK):
                checksum = zlib.crc32(file.read(min(_BLOCK, self.offset - start)), checksum)
        return checksum == self.checksum


def read_span(file: BinaryIO, span: Span) -> bytes:
    """Its bytes."""
    file.seek(span.start)
    return file.read(span.end - span.start)
