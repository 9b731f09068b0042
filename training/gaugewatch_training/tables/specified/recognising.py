"""Tell a file of a specified format by its start, and read it."""

import re
from functools import partial
from pathlib import Path

from ..containers.encoding import likely_encoding, read_text
from ..extract import Extract, Page
from ..options import ReadOptions
from .netcdf import SIGNATURES, read_netcdf
from .ott_mis import is_mis, read_mis
from .published import read_csv_record, read_parquet_record
from .solinst import is_xle, read_xle
from .sutron import is_sutron, read_sutron
from .waterml import is_waterml, read_waterml
from .zrxp import is_zrxp, read_zrxp

_RECORD_BYTES = 2**21  # holds a wide record's header for the most sensors that a bundle takes
_HEAD_BYTES = 20_000
_BY_LINES = ((is_zrxp, read_zrxp), (is_mis, read_mis))
_HEADERLESS = ((is_sutron, read_sutron),)  # plain tables too, to whoever gives `layout.names`
_XML = ((is_xle, read_xle), (is_waterml, read_waterml))


def read_specified(path: Path, options: ReadOptions) -> Page | None:
    """None for a file whose layout has to be guessed."""
    with path.open("rb") as file:
        start = file.read(_RECORD_BYTES)
    if start.startswith(SIGNATURES):
        return Page(str(path), [read_netcdf(path, options)])
    head = start[:_HEAD_BYTES].decode(likely_encoding(path), "replace")
    for fits, read_lines in _BY_LINES if options.layout.names else _BY_LINES + _HEADERLESS:
        if fits(head):
            lines = re.split(r"\r\n?|\n", read_text(path, options.encoding))
            found = read_lines(path, lines, options)
            return Page(str(path), [found], partial(enumerate, lines, 1), is_text=True)
    for fits, read_xml in _XML:
        if fits(head):
            return Page(str(path), [read_xml(path, options)])
    if start.startswith(b"PAR1"):
        table = read_parquet_record(path)
    else:
        table = read_csv_record(path, start.decode("utf-8-sig", "replace"))
    return Page(str(path), [Extract(table)]) if table else None
