"""Keep the labelled parts of a record as they were read, for thresholds to be learned from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gaugewatch_edge.arrays import Ints
from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_training.tables.labels import IGNORE, Labels
from gaugewatch_training.tables.table import Table, find_name

from .history import History, place_on_grid

# Rows around a label. Most of the judge's memories have settled within this many readings before.
_BEFORE, _AFTER = 1500, 200
# The detector is run over all that is kept, so of more than this the latest are.
_MOST_ROWS, _MOST_CELLS = 100_000, 5_000_000


class Mark(IntEnum):
    """What the labels say of a reading. Checkpoints hold these numbers."""

    UNLABELLED = 0
    FAULTY = 1
    SOUND = 2
    IGNORED = 3


@dataclass(frozen=True)
class LabelledHistory:
    """The labelled parts of a record, from which thresholds are learnt.

    Unlike the history that is trained on, this has the faulty readings in it.
    """

    history: History
    marks: NDArray[np.uint8]  # rows x sensors


def keep_labelled(
    table: Table, labels: Labels, grid: Grid, rules: Mapping[str, Rules]
) -> LabelledHistory | None:
    """`rules` are by sensor. None where no reading of those is labelled as faulty or as sound."""
    sensors = tuple(rules)
    named = [name for name in set(labels.sensors) if find_name(name, sensors)]
    telling = np.isin(labels.sensors, named) & (labels.kinds != IGNORE)
    labelled = np.flatnonzero(np.isin(table.times, labels.times[telling]))
    if not len(labelled):
        return None
    most = int(np.clip(_MOST_CELLS // len(sensors), _BEFORE + _AFTER + 1, _MOST_ROWS))
    rows = _around(labelled, len(table.times))[-most:]
    part = replace(table, times=table.times[rows], values=table.values[rows]).select(sensors)
    kinds = labels.on(part.times, sensors)
    marks = np.select(
        [np.isnan(part.values), labels.sound(part.times, sensors), kinds == IGNORE, kinds != ""],
        [np.nan, Mark.SOUND, Mark.IGNORED, Mark.FAULTY],
        Mark.UNLABELLED,
    )
    # The gateway's judge sees readings beyond the limits too.
    unlimited = [Rules(missing_values=own.missing_values) for own in rules.values()]
    history = place_on_grid(part, grid, unlimited)
    placed = place_on_grid(replace(part, values=marks), grid, [Rules()] * len(sensors))
    return LabelledHistory(history, np.nan_to_num(placed.values).astype(np.uint8))


def _around(labelled: Ints, count: int) -> Ints:
    rows = np.arange(count)
    first, last = (np.searchsorted(labelled, rows + reach) for reach in (-_AFTER, _BEFORE + 1))
    return rows[last > first]
