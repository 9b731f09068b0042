"""Find the cell that holds a row's time, by which the rows of its block are then known."""

from collections.abc import Callable

from ..clock.columns import part_columns
from ..clock.stamps import is_count, is_stamp, mentions_time
from ..content.numbers import is_number
from ..options import Layout
from ..sheet import folded
from .blocks import Row, cell_at

Anchor = tuple[int, Callable[[str], bool]]  # the column, and the test of the next rows' cells

_YEAR_DIGITS = 4


def find_anchor(cells: Row, above: list[Row], layout: Layout) -> Anchor | None:
    """None for a row with no time. `above` are the lines that may be its header."""
    headers = [list(layout.names)] if layout.names else above
    if not (layout.time_format or layout.time_columns):
        return _guessed(cells, headers)
    column = _stated_column(cells, headers, layout)
    if column is not None and _has_digits(cell_at(cells, column)) and any(map(is_number, cells)):
        return column, _has_digits
    return None


def _guessed(cells: Row, headers: list[Row]) -> Anchor | None:
    """A date shows by itself. A year, or a count of seconds, needs a heading that says so."""
    for column, cell in enumerate(cells):
        if is_stamp(cell):
            return column, is_stamp
    for names in reversed(headers):
        parts = list(part_columns(names).values())
        if parts and max(parts) < len(cells) and all(cells[c].isdigit() for c in parts[:2]):
            return parts[0], _is_year
        for column, (name, cell) in enumerate(zip(names, cells, strict=False)):
            if is_count(cell) and mentions_time(name) and len(names) > 1:
                return column, is_count
    return None


def _stated_column(cells: Row, headers: list[Row], layout: Layout) -> int | None:
    """By its heading, by its number, or else the first that could be a time."""
    wanted = folded(layout.time_columns[0]) if layout.time_columns else ""
    for names in reversed(headers):
        for column, name in reversed(list(enumerate(names))):
            if folded(name) == wanted if wanted else mentions_time(name):
                return column
    if not (headers or layout.header_row):
        return None
    if wanted.isdecimal():
        return max(int(wanted) - 1, 0)
    if wanted and not (layout.names or layout.header_row):
        return None
    return next((column for column, cell in enumerate(cells) if _has_digits(cell)), None)


def _has_digits(cell: str) -> bool:
    return cell[:1].isdigit() or is_stamp(cell) or sum(map(str.isdigit, cell[:60])) >= _YEAR_DIGITS


def _is_year(cell: str) -> bool:
    return cell.isdigit() and len(cell) in (2, _YEAR_DIGITS)
