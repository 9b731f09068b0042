"""How large an input may be. The `scaling` benchmark trains at MAX_SENSORS and at MAX_CELLS."""

from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError

from .memory import spare_memory

MAX_BYTES = 50 * 10**9
MAX_CELLS = 270 * 10**6  # ten years of 500 sensors at ten minutes is 263 million
MAX_COLUMNS = 20_000
MAX_SENSORS = 2000  # in one bundle

# The least that reading takes: the table, and its sorted copy.
_READING_BYTES_PER_CELL = 16
# A text file's, as measured on 100 sensors with ISO times and on 3 with AM and PM.
_TEXT_BYTES_PER_CELL, _TEXT_BYTES_PER_ROW, _SPELT_TIME_BYTES = 28, 300, 700
_MARKUP_BYTES_PER_BYTE = 12


def check_size(source: object, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    """Refuse an input that is past a limit, before the work of reading it."""
    for found, most, what in (
        (size, MAX_BYTES, "bytes"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if found > most:
            raise GaugewatchError(
                f"{source}: too large: {found:,} {what}, over the limit of {most:,}; split "
                f"it by site or by period"
            )
    if cells := rows * columns:
        check_memory(source, f"reading {cells:,} cells", _READING_BYTES_PER_CELL * cells)


def check_text_size(source: object, rows: int, columns: int, iso_times: bool) -> None:
    """Refuse a text file by an estimate of its rows."""
    check_size(source, rows=rows, columns=columns - 1)
    each = (
        _TEXT_BYTES_PER_CELL * columns + _TEXT_BYTES_PER_ROW + _SPELT_TIME_BYTES * (not iso_times)
    )
    check_memory(source, f"reading about {rows:,} rows of {columns:,} columns", rows * each)


def check_markup_size(path: Path) -> None:
    """Refuse an XML or HTML file whose parsed form would not fit in memory."""
    size = path.stat().st_size
    check_memory(path, f"parsing {size:,} bytes", _MARKUP_BYTES_PER_BYTE * size)


def check_sensors(source: object, sensors: int, rows: int) -> None:
    """Refuse more sensors than one bundle takes. The graph's cost grows with their square."""
    if sensors > MAX_SENSORS:
        raise GaugewatchError(
            f"{source}: too large: {sensors:,} sensors in {rows:,} rows, over the limit of "
            f"{MAX_SENSORS:,} sensors for one bundle; split it by site, or list those to leave "
            "out under `ignore` in site.yaml"
        )


def check_memory(source: object, work: str, needed: int) -> None:
    """Refuse `work`, such as "reading 9 cells", if it needs more bytes than can still be had."""
    if (room := spare_memory()) and needed > room.size:
        raise GaugewatchError(
            f"{source}: too large for the memory here: {work} needs about {needed / 1e6:,.0f} MB "
            f"more, and {room.size / 1e6:,.0f} MB is {room.bound}; give a shorter period or fewer "
            "sensors, or allow more memory"
        )
