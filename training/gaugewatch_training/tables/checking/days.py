"""Find rows that are dated a day before or after those around them."""

from collections.abc import Iterator

import numpy as np

from gaugewatch_edge.times import DAY

from ..clock.reading import Times
from ..sheet import Sheet

_LONGEST_STEP = DAY // 3  # with fewer rows a day, a step of a day is no different from the rest


def check_days(sheet: Sheet, times: Times) -> Iterator[str]:
    """Refuse a logger that dates its midnights with the day that has ended. Note other strays."""
    starts = np.flatnonzero(np.diff(times.wall, prepend=times.wall[0] - 1))
    if len(starts) < 4:
        return
    if np.median(np.diff(times.wall[starts])) < 0:
        starts = starts[::-1]
    wall = times.wall[starts]
    steps = np.diff(wall)
    if not 0 < (usual := np.median(steps)) <= _LONGEST_STEP:
        return
    # A stray run of rows lies between a step back by a day and one forward, in either order.
    days = np.rint((steps - usual) / DAY)
    jumps = np.flatnonzero((np.abs(days) == 1) & (np.abs(steps - usual - days * DAY) <= usual / 2))
    returns = (days[jumps[:-1]] == -days[jumps[1:]]) & (np.diff(jumps) * usual < DAY / 2)
    strays = jumps[:-1][returns] + 1
    if len(jumps) and jumps[-1] == len(steps) - 1 and days[-1] < 0 and len(steps) - 1 not in strays:
        strays = np.append(strays, len(steps))
    if not len(strays):
        return
    midnights = strays[(wall[strays] % DAY == 0) & (days[strays - 1] < 0)]
    is_habit = 2 * len(midnights) >= max((wall % DAY == 0).sum(), 1)
    row = int(starts[midnights if is_habit else strays].min())
    line = sheet.cells.index[row]
    cell = " ".join(sheet.text(column).iloc[row] for column in times.columns.read)
    if is_habit:
        raise sheet.error(
            line,
            f"{cell!r} steps back by a day, so this logger seems to date midnight with the day "
            "that has just ended; if so, set `layout.midnight_ends_day: true` in site.yaml",
        )
    yield (
        f"places where the times jump by a day and back: {len(strays):,}, the first at {cell!r} "
        f"on {sheet.counted} {line}; check those dates"
    )
