"""Estimate the memory that training takes, and refuse a record that would not fit."""

from gaugewatch_training.tables.size.limits import check_memory

from .method import Method

# Bytes, from the peaks of `train` on simulated rivers of 1 to 2,000 sensors, rounded up.
_FIXED = 200 * 10**6  # torch's working room, the exporter and onnxruntime
_PER_ROW = 150
_PER_SENSOR = 250_000
_PER_PAIR = 60  # of sensors
_PER_GAP_CELL = 10


def check_footprint(
    source: str, method: Method, rows: int, sensors: int, *, held: int = 0, gap_rows: int = 0
) -> None:
    """`held` is the bytes of the estimate that are already taken, or that will be given back.

    `gap_rows` are the rows that stand for gaps in the series.
    """
    needed = (
        _FIXED
        + rows * (_PER_ROW + method.bytes_per_cell * sensors)
        + gap_rows * (_PER_ROW + _PER_GAP_CELL * sensors)
        + sensors * (_PER_SENSOR + _PER_PAIR * sensors)
    )
    gaps = f" and the {gap_rows * sensors:,} in their gaps" if gap_rows > rows else ""
    check_memory(source, f"training {method.name} on {rows * sensors:,} cells{gaps}", needed - held)
