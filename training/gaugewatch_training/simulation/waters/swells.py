"""Move all of a network's levels together, as a gate, a lake or the air's pressure does."""

from dataclasses import replace

import numpy as np

from .record import Record
from .signals import Signals

_HEIGHT = (0.1, 1.5)  # in spreads of a gauge's history
_LATER = (1.0, 3.0)  # times that, after the history
_DAYS = (0.5, 8.0)


def with_swell(record: Record, random: np.random.Generator) -> Record:
    """A slow rise and fall that every gauge shares, and so no drift, however steady it is."""
    known = len(record.history)
    values = np.vstack([record.history, record.later])
    draw = Signals(random, np.arange(len(values)) / record.per_day, record.per_day)
    days = draw.scale(*_DAYS)
    swell = draw.lagged(draw.smooth(days), days / 3) + draw.scale(0.02, 0.3) * draw.wave(1)
    swell *= draw.scale(*_HEIGHT)
    swell[known:] *= draw.scale(*_LATER)
    spreads = np.subtract(*np.nanquantile(record.history, [0.9, 0.1], axis=0))
    for sensor, quantity in enumerate(record.quantities):
        if quantity == "level":
            arriving = draw.delayed(swell, draw.between(0, 0.05))
            values[:, sensor] += spreads[sensor] * draw.scale(0.6, 1.6) * arriving
    return replace(record, history=values[:known], later=values[known:])
