"""Read the tables of a web page, such as VuSitu writes, and many portals do under the name .xls."""

import re
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

from ..damage import refusing
from ..extract import Page
from ..options import ReadOptions
from ..size.limits import check_markup_size
from ..structure.sheets import NoTableError
from .delimited import read_delimited
from .encoding import read_text
from .grids import Row, read_grids

_WIDEST_SPAN = 100
_START = re.compile(
    r"(?is)\s*(<\?xml[^>]*>\s*|<!--.*?-->\s*)?"
    r"<(!doctype )?(html|head|meta|body|table|div|style|pre|p)[\s>]"
)


def is_web_page(head: str) -> bool:
    """Whether a file that starts with this text is HTML."""
    return _START.match(head) is not None


def read_web_page(path: Path, options: ReadOptions) -> list[Page]:
    """Its tables' rows are taken as one worksheet. With none of readings, it is read as text."""
    check_markup_size(path)
    parser = _RowParser()
    with refusing(f"{path}: a damaged web page", AssertionError):
        parser.feed(read_text(path, options.encoding))
    with suppress(NoTableError):
        return read_grids(str(path), [("", parser.rows)], False, options.layout)
    return read_delimited(path, options)


class _RowParser(HTMLParser):
    """Gathers the rows that have ended, so that one cut short by a download is never read."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._cells: list[str] = []
        self._open: int | None = None  # the cell that takes text

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th"):
            span = dict(attrs).get("colspan") or ""
            self._open = len(self._cells)
            self._cells += [""] * min(
                int(span) if re.fullmatch("[1-9][0-9]{0,3}", span) else 1, _WIDEST_SPAN
            )
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("tr", "table", "script", "style"):
            self.handle_endtag("tr" if tag in ("tr", "table") else "td")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._open = None
        if tag in ("tr", "table") and self._cells:
            self.rows.append(tuple(" ".join(cell.split()) for cell in self._cells))
            self._cells = []

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self._cells[self._open] += data
