"""Tell by its content what holds a file's tables: a workbook, Parquet, a web page or plain text."""

from pathlib import Path

from ..checking.headings import refuse_periods_across
from ..extract import Page
from ..options import ReadOptions
from ..structure.sheets import NoHeaderError, NoTableError
from .delimited import read_delimited
from .encoding import likely_encoding
from .frames import read_parquet
from .unread import refuse_unread, web_page_refusal
from .web_pages import is_web_page, read_web_page
from .workbooks import read_xls, read_xlsx

_BY_SIGNATURE = {b"PK\x03\x04": read_xlsx, b"\xd0\xcf\x11\xe0": read_xls, b"PAR1": read_parquet}
_HEAD_BYTES = 4096
_HEADER_BYTES = 100_000


def guess_pages(path: Path, options: ReadOptions) -> list[Page]:
    """At least one of the pages has a sheet."""
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
    if (read := _BY_SIGNATURE.get(start[:4])) and not start.startswith(b"mimetype", 30):
        return read(path, options)
    encoding = options.encoding or likely_encoding(path)
    head = start[:_HEAD_BYTES].decode(encoding, "replace").removeprefix("\ufeff")
    if not (is_page := is_web_page(head)):
        refuse_unread(path, start, head)
    try:
        return (read_web_page if is_page else read_delimited)(path, options)
    except NoTableError as error:
        refuse_periods_across(str(path), start.decode(encoding, "replace").splitlines())
        if is_page and not isinstance(error, NoHeaderError):
            raise web_page_refusal(path) from None
        raise
