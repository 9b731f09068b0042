"""The scaled series that windows are cut from, and its split into training and validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats32, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.detection.window import REACH, window_columns

from .history import History, columns

_VALIDATION_EVERY = 5
_MOST_BLOCKS = 40
_BLOCK_WINDOWS = 6


@dataclass(frozen=True)
class Samples:
    """The scaled series that a forecaster learns from, with its training and validation rows.

    The sample at row r has series[r - window : r] as input and series[r] as target.
    """

    series: Floats32  # rows x sensors; gaps keep their length, up to a window
    known: Bools  # rows x sensors: the target is a real reading, in reach of the one before
    training: Ints  # rows
    validation: Ints  # rows
    places: Ints  # the row that each of the history's rows became

    def window(self, row: int, length: int) -> Floats32:
        """A sample's input, sensors x window."""
        return np.ascontiguousarray(self.series[row - length : row].T)


def validation_rows(rows: int, window: int) -> Bools:
    """Mark every fifth block of a history's rows, so that validation spans its seasons."""
    groups = np.clip(rows // (_BLOCK_WINDOWS * window), _VALIDATION_EVERY, _MOST_BLOCKS)
    blocks = groups // _VALIDATION_EVERY * _VALIDATION_EVERY
    return np.arange(rows) * blocks // rows % _VALIDATION_EVERY == _VALIDATION_EVERY - 2


def empty_rows(ticks: Ints, scaling: Sequence[Scaling], length: int) -> Ints:
    """How many rows of the series stand for the gap before each tick."""
    longest = length + REACH * max(entry.period for entry in scaling)
    return np.minimum(np.diff(ticks, prepend=ticks[0] - 1) - 1, longest)


def make_samples(history: History, scaling: Sequence[Scaling], length: int) -> Samples:
    """Scale as the gateway's window does. No sample spans a border between blocks."""
    skipped = empty_rows(history.ticks, scaling, length)
    places = np.cumsum(skipped + 1) - 1
    series = np.zeros((places[-1] + 1, len(scaling)), dtype=np.float32)
    known = np.zeros(series.shape, dtype=bool)
    for sensor, values in enumerate(columns(history.values)):
        present = ~np.isnan(values)
        series[:, sensor], known[places[present], sensor] = window_columns(
            scaling[sensor], places[present], values[present], len(series)
        )

    held_out = validation_rows(len(places), length)
    block = np.repeat(np.cumsum(np.diff(held_out, prepend=False)), skipped + 1)
    # One more than the window, because its first increment looks one reading further back.
    whole = (places > length) & (block[places] == block[np.maximum(places - length - 1, 0)])
    usable = whole & np.take(known.any(axis=1), places)
    return Samples(series, known, places[usable & ~held_out], places[usable & held_out], places)
