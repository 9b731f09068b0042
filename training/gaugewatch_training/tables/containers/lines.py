"""A text file's rows, and their cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

from gaugewatch_edge.errors import GaugewatchError

SPACE = " "

LONGEST_LINE = 4_000_000
_CELL_LINES = 50  # that one quoted cell may run over
_SINGLE_QUOTED = re.compile(r"(?<![^,;\t| ])'([^']*)'(?= *([,;\t|]|$))")
_WORD = re.compile(
    r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?'
    r"|(?i:date +(?:& |and )?time)\b|\S+"
)


def numbered_rows(path: Path, file: TextIO, separator: str) -> Iterator[tuple[int, str]]:
    """Each row and its line's number. A quoted cell may hold line breaks."""
    unclosed = re.compile(rf'{re.escape(separator)} *"(?:[^"]|"")*$')
    lines, number = iter(partial(file.readline, LONGEST_LINE), ""), 0
    for text in lines:
        number += 1
        if len(text) >= LONGEST_LINE:
            raise GaugewatchError(
                f"{path}, line {number}: is over {LONGEST_LINE:,} characters long, so this is no "
                "table of readings; check that the file is not damaged"
            )
        text = text.rstrip("\n\x1a\0").lstrip("\0")
        if "'" in text and '"' not in text:
            text = _SINGLE_QUOTED.sub(r'"\1"', text)
        if '"' in text and text.count('"') % 2 and unclosed.search(text[-20_000:]):
            more: list[str] = []
            for following in islice(lines, _CELL_LINES):
                more.append(following.rstrip("\n"))
                if following.count('"') % 2:
                    yield number, " ".join([text, *more])
                    break
            else:
                yield from enumerate([text + '"', *more], number)
            number += len(more)
        else:
            yield number, text


def split(separator: str, line: str) -> list[str]:
    """A line's cells. Where spaces part them, a date and its time of day stay together."""
    if separator == SPACE:
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def peek(separator: str, line: str, column: int) -> str:
    """One cell, where that is quick to get, and otherwise an empty text."""
    if separator == SPACE or line.startswith("#"):
        return ""
    cells = line.split(separator, column + 1)
    return cells[column].strip(' "') if max(column, 1) < len(cells) else ""
