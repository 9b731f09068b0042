"""Tell a text file's encoding."""

import codecs
import re
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError

_HEAD_BYTES = 4_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def likely_encoding(path: Path) -> str:
    """By the byte-order mark, or the zero bytes of UTF-16; else UTF-8."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 3 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def read_text(path: Path, encoding: str | None) -> str:
    """The whole of a file, in the encoding that is given, or else in the one that fits."""
    content = path.read_bytes()
    try:
        text = content.decode(encoding or likely_encoding(path))
    except UnicodeError:
        text = content.decode(encoding or fallback_encoding(path), "replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def fallback_encoding(path: Path) -> str:
    """The encoding of a file that is not all UTF-8."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if sum(not char.isascii() for char in text) - damaged > 2 * damaged:
        return "utf-8-sig"  # with a stray byte
    # Western text has an accent here and there. Other scripts are all high bytes.
    if re.search(rb"[\x80-\xff]{4}", head):
        raise GaugewatchError(
            f"{path}: is neither UTF-8 nor Western European text; save it as UTF-8, or name its "
            "code page in site.yaml, as in `encoding: cp1251`"
        )
    return "cp1252"
