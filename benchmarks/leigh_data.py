"""The two labelled records of Leigh et al. 2019."""

from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_training.tables.labels import Labels, Words
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SensorConfig, SiteConfig
from gaugewatch_training.tables.table import Table

RIVERS = ("pioneer", "sandy")
# The paper's rules: zero or less is impossible, and a gap is over 180 minutes.
SITE = SiteConfig(defaults=SensorConfig(min=1e-6, max_gap="180min"))


def load_river(data: Path, river: str) -> tuple[Table, Words]:
    """The readings, and each one's type from A to L, empty where it is sound."""
    path = data / "leigh" / f"{river}.csv"
    table, rows = read_files([path]), pd.read_csv(path, dtype=str)
    times = (
        pd.to_datetime(rows["Timestamp"], dayfirst=True).to_numpy("datetime64[us]").astype(np.int64)
    )
    types = rows[[f"type_{name}" for name in table.sensors]].to_numpy(object)
    row, column = np.nonzero(types != "0")
    labels = Labels(river, times[row], np.array(table.sensors, object)[column], types[row, column])
    return table, labels.on(table.times, table.sensors)
