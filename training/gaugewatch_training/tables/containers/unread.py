"""Name a file whose format is not read, and say how to get one that is."""

import re
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError

_UNPACK = "unpack it, and give the files that it holds"
_ASK = "ask the portal for CSV, xlsx, ZRXP or WaterML 2"
_SAVE = "save the table as CSV or xlsx"
# By a pattern for the file's first bytes: what it is, and what to do.
_BY_SIGNATURE = {
    rb"HOBO": ("a HOBO logger's own file", "export it from HOBOware or HOBOconnect as CSV"),
    rb'"TOB[123]"': ("a Campbell binary table", "convert it to TOA5 with CardConvert"),
    rb"ZDSS": ("an HEC-DSS database", "tabulate the series in HEC-DSSVue, and export it as CSV"),
    rb"SQLite format 3": ("an SQLite database", "export its readings as CSV"),
    rb"(?s).{4}Standard (Jet|ACE) DB": ("an Access database", "export its readings as CSV"),
    rb"MATLAB \d": ("a MATLAB file", _SAVE),
    rb"%PDF-": ("a PDF document", _ASK),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _ASK),
    rb"(?s)PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file", _SAVE),
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": ("a compressed archive", _UNPACK),
}
_BY_TEXT = {
    r'\s*(\{\s*["}]|\[\s*[\[{"])': ("JSON", _ASK),
    r"(?s)\s*<\?xml.*schemas-microsoft-com:office:spreadsheet": ("an XML spreadsheet", _SAVE),
    r"(?s)\s*<.*cuahsi\.org/waterML/1": ("WaterML 1", _ASK),
    r"\s*(<\?xml|<[\w:]+( [^>]*)?>\s*<[\w:]+[ >])": ("XML of a kind that is not known", _ASK),
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROLS = 0.01  # of a text file's characters


def refuse_unread(path: Path, start: bytes, head: str) -> None:
    """Raise unless the file may be text with a table. `head` is its `start`, decoded."""
    for signature, (what, advice) in _BY_SIGNATURE.items():
        if re.match(signature, start):
            raise GaugewatchError(f"{path}: not a text file of readings, but {what}; {advice}")
    text = head.rstrip("\0")
    if "\0" in text or len(_CONTROLS.findall(text)) > 1 + _MOST_CONTROLS * len(text):
        raise GaugewatchError(
            f"{path}: not a text file, nor a known kind of workbook; open it in the program that "
            "wrote it, and export the readings as CSV or xlsx"
        )
    for form, (what, advice) in _BY_TEXT.items():
        if re.match(form, text):
            raise GaugewatchError(f"{path}: is {what}, which is not read; {advice}")


def archive_refusal(path: Path) -> GaugewatchError:
    """For a zip file that is no workbook."""
    return GaugewatchError(f"{path}: not a text file of readings, but a zip archive; {_UNPACK}")


def web_page_refusal(path: Path) -> GaugewatchError:
    """For HTML in which no table was found."""
    return GaugewatchError(
        f"{path}: is a web page with no table of readings, as a portal's login or error page is; "
        f"open it in a browser, and {_ASK}"
    )
