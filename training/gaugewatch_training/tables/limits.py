"""How large an input may be. Ten years of 500 sensors at ten minutes is 263 million readings."""

from gaugewatch_edge.errors import GaugewatchError

MAX_BYTES = 50 * 10**9
MAX_CELLS = 2 * 10**9
MAX_COLUMNS = 20_000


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
