"""Cut from a growing text file what the reader needs to read its new lines."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from gaugewatch_training.tables.containers.lines import LONGEST_LINE
from gaugewatch_training.tables.reader import FileTable

from .bookmark import Bookmark, Span, read_span

# Rows that are read again with the new ones, so that the reader guesses as it did before.
_FIRST_ROWS, _LAST_ROWS, _MOST_BYTES = 20, 500, 64_000


class Line(NamedTuple):
    """One of a file's lines, with its ending."""

    number: int
    start: int
    content: bytes


@dataclass(frozen=True)
class Excerpt:
    """A file's headers, the last rows that were read, and the lines that follow those."""

    lines: list[Line]
    added: bytes  # the whole lines after the bookmark
    unfinished: bytes  # what follows them at the file's end
    has_more: bool
    end: int  # the byte after the last that was read

    def text(self, without: Iterable[int] = (), before: int | None = None) -> bytes:
        """With some lines left blank, by their place from 1, or cut `before` a byte of the file."""
        blank = set(without)
        return b"".join(
            b" \n" if place in blank else line.content
            for place, line in enumerate(self.lines, 1)
            if before is None or line.start < before
        )

    @property
    def ends_in_a_whole_row(self) -> bool:
        """Whether `unfinished` has as many cells as the line above, and no open quotation."""
        last, above = self.unfinished, self.lines[-1].content if self.lines else b""
        separator = next((mark for mark in (b"\t", b";", b"|", b",") if mark in above), None)
        is_as_wide = len(last.split(separator)) >= len(above.split(separator))
        return is_as_wide and last.count(b'"') % 2 == 0


def cut_excerpt(path: Path, mark: Bookmark, size: int) -> Excerpt:
    """With about `size` new bytes, up to the end of a line."""
    with path.open("rb") as file:
        kept = [(span, read_span(file, span)) for span in mark.context]
        file.seek(mark.offset)
        fresh = file.read(size)
        is_full = len(fresh) == size
        fresh += file.readline(LONGEST_LINE) if is_full else b""
    end = max(fresh.rfind(b"\n"), fresh.rfind(b"\r")) + 1
    # The last span ends at the bookmark, which may lie between a CR and its LF.
    last, content = kept.pop() if kept else (Span(0, 0, 1), b"")
    lines = []
    for span, whole in (*kept, (last, content + fresh[:end])):
        start = span.start
        for number, line in enumerate(whole.splitlines(keepends=True), span.line):
            lines.append(Line(number, start, line))
            start += len(line)
    has_more = is_full and end > 0
    unfinished = b"" if has_more else fresh[end:].strip(b"\0\x1a")
    return Excerpt(lines, fresh[:end], unfinished, has_more, mark.offset + len(fresh))


def moved_on(mark: Bookmark, excerpt: Excerpt, read: FileTable) -> Bookmark:
    """The bookmark after this excerpt. Its context is the first header, the last, and some rows.

    No row is kept from under another header, since it would then be read under the wrong one.
    """
    lines, rows = excerpt.lines, read.rows.tolist()
    under_last = rows.index(read.last_start)
    places = set(range(rows[0]))
    # Rows that follow one another have the same header.
    places |= {row - 1 for n, row in enumerate(rows[:_FIRST_ROWS]) if row == rows[0] + n}
    places |= set(range(rows[under_last - 1] if under_last else 0, read.last_start))
    # Lines after the last row may be the start of a header.
    first, size = min(rows[-1], len(lines)) - 1, 0
    while first >= max(read.last_start, rows[-1] - _LAST_ROWS) and size < _MOST_BYTES:
        first -= 1
        size += len(lines[first].content)
    kept = [
        lines[place]
        for place in sorted(places | set(range(first, len(lines))))
        if place < len(lines)
    ]
    spans: list[Span] = []
    for number, start, content in kept:
        joins = spans and spans[-1].end == start
        span = spans.pop() if joins else Span(start, start, number)
        spans.append(span._replace(end=start + len(content)))
    return structs.replace(
        mark,
        offset=mark.offset + len(excerpt.added),
        checksum=zlib.crc32(excerpt.added, mark.checksum),
        context=tuple(spans),
        context_checksum=zlib.crc32(b"".join(line.content for line in kept)),
    )
