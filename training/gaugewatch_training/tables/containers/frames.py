"""Read Parquet files and data frames, which name their own columns, as sheets."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..damage import refusing
from ..extract import Page
from ..options import ReadOptions
from ..sheet import Sheet
from ..size.limits import check_size


def frame_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """A data frame with its times in the index or in a column."""
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name).strip() for name in frame.columns]
    cells = frame.set_axis(range(len(names)), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    for column in cells.select_dtypes("datetimetz"):
        if cells[column].dt.tz_convert(None).dt.year.dropna().between(2, 9998).all():
            continue
        cells[column] = cells[column].dt.tz_convert("UTC")  # pandas knows no place's clock there
    for column in cells.columns[cells.dtypes == "object"]:
        if pd.api.types.infer_dtype(cells[column]) in ("bytes", "mixed", "mixed-integer"):
            cells[column] = cells[column].map(_scalar)
    return Sheet(source, names, cells)


def _scalar(cell: object) -> object:
    """Bytes, lists and records as text."""
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace")
    return cell if pd.api.types.is_scalar(cell) else str(cell)


def read_parquet(path: Path, _: ReadOptions) -> list[Page]:
    """The file's one table."""
    import pyarrow
    from pyarrow import parquet

    with refusing(f"{path}: a damaged Parquet file", pyarrow.ArrowException):
        about = parquet.read_metadata(path)
        check_size(path, rows=about.num_rows, columns=about.num_columns)
        table = parquet.read_table(path)
        table.validate(full=True)  # or broken text is met only when it is used
        frame = table.to_pandas()
    sheet = frame_sheet(frame, str(path))
    # By way of text, the 0.1 that was stored in 32 bits is 0.1 again.
    narrow = dict.fromkeys(sheet.cells.select_dtypes("float32"), str)
    sheet = replace(sheet, cells=sheet.cells.astype(narrow)) if narrow else sheet
    return [Page(str(path), [sheet])]
