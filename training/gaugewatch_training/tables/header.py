"""Find the header among a file's first rows, below any title or preamble."""

from .timestamps import is_time_name, looks_like_time

NO_TABLE = (
    "found no table; it needs a header row, then rows with a time and readings, "
    "such as 2024-05-01 10:00,1.25"
)
# Rows of units and the like that may stand between the header and the readings.
_MOST_BETWEEN = 3


def find_header(rows: list[list[str]]) -> tuple[int, int] | None:
    """The places of the header row and of the first row of readings."""
    filled = [p for p, row in enumerate(rows) if any(row) and not row[0].startswith("# ")]
    for rank, header in enumerate(filled):
        named = [c for c, name in enumerate(rows[header]) if is_time_name(name)]
        # A preamble's "Date:, 2024-05-01" has a time's name too.
        if len(rows[header]) < 2 or not named or any(map(looks_like_time, rows[header])):
            continue
        for first in filled[rank + 1 : rank + 2 + _MOST_BETWEEN]:
            if any(c < len(rows[first]) and looks_like_time(rows[first][c], True) for c in named):
                return header, first
    dated = [len(rows[place]) > 1 and any(map(looks_like_time, rows[place])) for place in filled]
    for rank in range(1, len(filled)):
        if all(dated[rank : rank + 2]) and not dated[rank - 1] and len(rows[filled[rank - 1]]) > 1:
            return filled[rank - 1], filled[rank]
    return None
