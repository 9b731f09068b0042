"""Read files or a data frame as one table.

A file is read by its specification, or else by guessing its layout. Either way, the result is then
tested against the file.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.errors import GaugewatchError

from .checking.stage import check_page, check_table
from .containers.frames import frame_sheet
from .containers.recognising import guess_pages
from .content.columns import NoSensorsError
from .content.sensors import extract_table
from .extract import Extract, Page
from .joining import join
from .naming import with_renames, without_ignored
from .options import ReadOptions
from .sheet import Sheet
from .size.limits import check_size
from .specified.recognising import read_specified
from .table import Table, tidy

_NO_ROWS = np.zeros(0, np.int64)


@dataclass(frozen=True)
class FileTable:
    """One file's table, and where its rows and its last header are if it is text."""

    table: Table
    rows: Ints  # the lines that were read as rows, rising; none where it is not read by lines
    last_start: int  # the line of the first row under the last header


def read_files(paths: Sequence[Path], options: ReadOptions | None = None) -> Table:
    """Read the files and join them by time."""
    options = options or ReadOptions()
    table = join([table for path in paths for table in _read(path, options)[0]])
    return _finished(table, options)


def read_file(path: Path, options: ReadOptions) -> FileTable:
    """Read one file, for a caller that will come back for the lines that are added to it."""
    tables, read = _read(path, options)
    table = replace(join(tables), station=read.table.station)
    return replace(read, table=_finished(table, options), rows=np.unique(read.rows))


def read_frame(frame: pd.DataFrame, options: ReadOptions | None = None) -> Table:
    """Read a wide or long data frame, with its times in the index or in a column."""
    if not isinstance(frame, pd.DataFrame):
        raise GaugewatchError(f"expected a pandas DataFrame, found {type(frame).__name__}")
    options = options or ReadOptions()
    return _finished(extract_table(frame_sheet(frame, "the data frame"), options).table, options)


def read_sheets(path: Path, options: ReadOptions | None = None) -> list[Sheet]:
    """The tables in a file whose layout is guessed. There is at least one."""
    with _opening(path):
        pages = guess_pages(path, options or ReadOptions())
    return [found for page in pages for found in page.found if isinstance(found, Sheet)]


def read_unguessed(path: Path, options: ReadOptions) -> Page | None:
    """What is in a file whose format is specified, and None for any other file."""
    with _opening(path):
        return read_specified(path, options) if path.is_file() else None


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        check_size(path, size=path.stat().st_size)
        yield
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None


def _finished(table: Table, options: ReadOptions) -> Table:
    """With its sensors under the names that are wanted, and without those that are ignored."""
    table = with_renames(table.known_as(options.wanted), options.renamed)
    return tidy(without_ignored(table, options.ignore))


def _read(path: Path, options: ReadOptions) -> tuple[list[Table], FileTable]:
    """A file's tables, and the last of them with its place in the file."""
    tables: list[Table] = []
    notes: list[str] = []
    empty: list[NoSensorsError] = []
    with _opening(path):
        specified = read_unguessed(path, options)
        pages = [specified] if specified else guess_pages(path, options)
        several = sum(bool(page.found) for page in pages) > 1
        for page in pages:
            own: list[Table] = []
            rows, last_start = np.concatenate([_NO_ROWS, *(f.rows for f in page.found)]), 0
            while page.found:  # each is let go of once it is read
                found = page.found.pop(0)
                last_start = max(last_start, found.last_start)
                try:
                    found = _extracted(found, several, options)
                    own.append(check_table(found, options))
                    identity = found.identity
                except NoSensorsError as error:
                    empty.append(error)
                    notes.append(f"{page.source}: left out, as it holds no readings")
            own, doubts = check_page(page, rows, own, options)
            tables, notes = tables + own, notes + doubts
    if not tables:
        raise empty[-1]
    tables[0] = tables[0].with_notes(notes)
    last = replace(tables[-1], station=tables[-1].station or identity)
    return tables, FileTable(last, rows if page.is_text else _NO_ROWS, last_start)


def _extracted(found: Sheet | Extract, by_page: bool, options: ReadOptions) -> Extract:
    """With `by_page`, a worksheet that names no station is the station of its title."""
    if isinstance(found, Extract):
        return found
    sheet = replace(found, station=found.station or found.page) if by_page else found
    return extract_table(sheet, options)
