"""Verdicts and faults as data frames, with the columns of their CSV files."""

from collections.abc import Iterable

import pandas as pd
from msgspec import structs

from gaugewatch_edge import faults_csv, flags_csv
from gaugewatch_edge.records import Alert, Verdict


def flags_frame(verdicts: Iterable[Verdict]) -> pd.DataFrame:
    """One row for each reading."""
    rows = [(*structs.astuple(v)[:6], int(v.flag), ";".join(v.reasons)) for v in verdicts]
    flags = pd.DataFrame(rows, columns=list(flags_csv.COLUMNS))
    flags["time"] = pd.to_datetime(flags["time"], unit="us", utc=True)
    return flags.astype(dict.fromkeys(("value", "expected", "score", "threshold"), float))


def faults_frame(faults: Iterable[tuple[Alert, str | None]]) -> pd.DataFrame:
    """One row for each fault, which is its last alert and its sensor's station."""
    table = pd.DataFrame(faults_csv.fault_rows(faults), columns=list(faults_csv.COLUMNS))
    for name in ("since", "until"):
        table[name] = pd.to_datetime(table[name].astype("Int64"), unit="us", utc=True)
    return table.astype({"readings": int, "observed": float, "expected": float})
