"""Verdicts and faults as data frames, with the columns of their CSV files."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gaugewatch_edge import faults_csv, flags_csv
from gaugewatch_edge.records import Alert
from gaugewatch_edge.verdict_table import VerdictTable


def flags_frame(table: VerdictTable) -> pd.DataFrame:
    """One row for each reading."""
    columns = (
        pd.to_datetime(table.time, unit="us", utc=True),
        np.array(table.sensors, dtype=object)[table.sensor],
        *(table.value, table.expected, table.score, table.threshold, table.flag),
        np.array([";".join(own) for own in table.wordings], dtype=object)[table.reasons],
    )
    return pd.DataFrame(dict(zip(flags_csv.COLUMNS, columns, strict=True)))


def faults_frame(faults: Iterable[tuple[Alert, str | None]]) -> pd.DataFrame:
    """One row for each fault, which is its last alert and its sensor's station."""
    table = pd.DataFrame(faults_csv.fault_rows(faults), columns=list(faults_csv.COLUMNS))
    for name in ("since", "until"):
        table[name] = pd.to_datetime(table[name].astype("Int64"), unit="us", utc=True)
    return table.astype({"readings": int, "observed": float, "expected": float})
