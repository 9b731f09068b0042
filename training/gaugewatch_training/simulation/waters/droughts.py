"""Let a record's streams run dry, which is no fault, though a flow then reads 0 for weeks."""

from dataclasses import replace

import numpy as np

from .record import Record

_DRY_SHARE = (0.03, 0.5)  # of the later stretch


def with_droughts(record: Record, random: np.random.Generator) -> Record:
    """Each flow loses its lowest part to the bed, in its history too. A tidal one loses none."""
    history, later = record.history.copy(), record.later.copy()
    for sensor, quantity in enumerate(record.quantities):
        heard = later[~np.isnan(later[:, sensor]), sensor]
        if quantity != "flow" or not len(heard) or heard.min() < 0:
            continue
        ceases = np.quantile(heard, random.uniform(*_DRY_SHARE))
        lost = min(ceases, np.nanquantile(history[:, sensor], 0.5))  # or it has no history
        for flows in (history, later):
            flows[:, sensor] = np.maximum(flows[:, sensor] - lost, 0)
    return replace(record, history=history, later=later)
