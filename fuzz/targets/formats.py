"""The readers of specified formats, of xls and of web pages. An input is as for `tables`."""

import tempfile
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import xlwt

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files

from .. import table_seeds
from ..table_edits import EDIT_BYTES, edited
from .tables import check_table

_LONGEST_FILE = 20_000
_ZONES = (None, "America/Denver", "+14:00")


def seeds() -> Iterable[bytes]:
    """Inputs that are all read without a refusal."""
    texts = (table_seeds.MIS, table_seeds.XLE, table_seeds.WEB_PAGE)
    for writer, contents in (
        (
            _as_it_is,
            (*texts, *table_seeds.SUTRON, *table_seeds.WATERML, *table_seeds.SPECIFIED[:2]),
        ),
        (_as_netcdf, table_seeds.NETCDF),
    ):
        for content in contents:
            yield (
                bytes([_WRITERS.index(writer), 0])
                + bytes(8 * EDIT_BYTES)
                + b"\n"
                + content.encode()
            )
    yield bytes([_WRITERS.index(_as_it_is), 0]) + b"\n" + _xls()


def run(data: bytes) -> None:
    """Raise unless the file gives a sane result, or a refusal that names it."""
    if (error := refusal(data)) is not None:
        assert "in.dat" in str(error), error
        str(error).encode()


def refusal(data: bytes) -> GaugewatchError | None:
    """Read the input and check the result. Gives the reader's refusal, if there is one."""
    writer, zone = data[:2].ljust(2, b"\0")
    script, _, content = data[2:].partition(b"\n")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        path = Path(folder, "in.dat")
        _WRITERS[writer % len(_WRITERS)](path, edited(content, script)[:_LONGEST_FILE])
        warnings.simplefilter("error")
        try:
            table = read_files([path], ReadOptions(_ZONES[zone % len(_ZONES)]))
        except GaugewatchError as error:
            return error
        check_table(table, path.with_name("out.csv"))
    return None


def _as_it_is(path: Path, content: bytes) -> None:
    path.write_bytes(content)


def _as_netcdf(path: Path, content: bytes) -> None:
    """A sound file of whatever variables can be made, since the C library is not what is tested."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.Conventions = "CF-1.8"
        for line in content.decode("ascii", "ignore").replace("\0", "").splitlines()[:12]:
            with suppress(ValueError, RuntimeError, IndexError, AttributeError, TypeError, OSError):
                name, along, about, cells = line.split("|")
                values, dimensions = np.array(cells.split(","), float), along.split(",")[:4]
                for dimension in set(dimensions) - file.dimensions.keys():
                    file.createDimension(dimension, min(len(values), 9))
                variable = file.createVariable(name, "f8", dimensions)
                variable[:] = np.resize(values, variable.shape)
                variable.setncatts(dict(pair.split("=") for pair in about.split(";") if pair))


def _xls() -> bytes:
    book = xlwt.Workbook()
    page, dated = book.add_sheet("Weir"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for column, name in enumerate(("time", "level")):
        page.write(0, column, name)
    for row in range(1, 4):
        page.write(row, 0, datetime(2024, 5, 13, row), dated)
        page.write(row, 1, row + 0.25)
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        return file.read()


_WRITERS: tuple[Callable[[Path, bytes], None], ...] = (*[_as_it_is] * 3, _as_netcdf)
