"""Read files or a data frame as one table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_edge.errors import GaugewatchError

from .columns import to_table
from .delimited import read_delimited
from .sheet import ReadOptions, Sheet
from .table import Table, plain, tidy


def read_files(paths: Sequence[Path], options: ReadOptions | None = None) -> Table:
    """Read the files and join them by time."""
    return tidy(_join([to_table(read_sheet(path), options or ReadOptions()) for path in paths]))


def read_frame(frame: pd.DataFrame, options: ReadOptions | None = None) -> Table:
    """Read a wide or long data frame, with its times in the index or in a column."""
    if not isinstance(frame, pd.DataFrame):
        raise GaugewatchError(f"expected a pandas DataFrame, found {type(frame).__name__}")
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    cells = frame.set_axis(range(len(names)), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    return tidy(to_table(Sheet("the data frame", names, cells), options or ReadOptions()))


def read_sheet(path: Path) -> Sheet:
    """Find the table in a file."""
    try:
        return read_delimited(path)
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None


def _join(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    spellings: dict[str, str] = {}
    for table in tables:
        for name in table.sensors:
            spellings.setdefault(plain(name), name)
    places = {key: place for place, key in enumerate(spellings)}
    blocks = []
    for table in tables:
        block = np.full((len(table.times), len(places)), np.nan)
        block[:, [places[plain(name)] for name in table.sensors]] = table.values
        blocks.append(block)
    return Table(
        np.concatenate([table.times for table in tables]),
        tuple(spellings.values()),
        np.concatenate(blocks),
        tuple(source for table in tables for source in table.sources),
        {name: unit for table in tables for name, unit in table.units.items()},
        tuple(note for table in tables for note in table.notes),
    )
