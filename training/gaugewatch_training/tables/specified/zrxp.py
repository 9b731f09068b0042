"""Read ZRXP, WISKI's exchange format: blocks of header lines, each above one series' values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError

from ..escaping import unescaped
from ..extract import Extract
from ..options import ReadOptions
from ..sheet import DamagedLineError
from .written import Form, WrittenSeries, read_written

CREATOR = "gaugewatch"
USUAL_INVALID = -777.0

_SEPARATOR = re.compile(r"\|\*\||;\*;")
# A key runs straight into its value. A longer key comes before one that it starts with.
_IDENTITY = ("SANR", "SNAME", "CDASANAME", "CDASA", "CCHANNELNO", "CCHANNEL", "CNR", "CNAME")
_OTHERS = ("ZRXPCREATOR", "REXCHANGE", "TSPATH", "SOURCEID", "CUNIT", "RINVAL", "TZ", "LAYOUT")
_KEY = re.compile("|".join((*_IDENTITY, *_OTHERS)))
_AFTER_TIME = re.compile(r"^([0-9]+)[,;]")  # as scripts write it, in place of a space
_TIME = re.compile(r"[0-9]{8}([0-9]{2}){0,3}")
_FORM = Form("ZRXP", "%Y%m%d %H%M%S")
_ALONE = "value"  # the name of another program's only series


@dataclass
class _Block:
    keys: dict[str, str] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    @property
    def is_ours(self) -> bool:
        return self.keys.get("ZRXPCREATOR") == CREATOR

    def text(self, key: str) -> str:
        given = self.keys.get(key, "")
        return unescaped(given) if self.is_ours else given

    def names(self) -> list[str]:
        """What it may be called, the most readable first."""
        if self.is_ours:
            return [self.text("SOURCEID")] * 5
        station, parameter = (
            self.text("SNAME") or self.text("SANR"),
            self.text("CNAME") or self.text("CNR"),
        )
        place = "_".join(filter(None, (station, parameter))) if station else ""
        ids = [self.text(key) for key in ("REXCHANGE", "TSPATH", "SOURCEID")]
        return [place, *ids, "_".join(filter(None, (*map(self.text, _IDENTITY), *ids)))]


def is_zrxp(head: str) -> bool:
    """Whether a file that starts with this text is ZRXP."""
    above = takewhile(lambda line: line[:1] in ("#", ""), map(str.strip, head.splitlines()))
    return any(map(_SEPARATOR.search, above))


def read_zrxp(path: Path, lines: list[str], options: ReadOptions) -> Extract:
    """Each block is a series, and those with the same identity are one."""
    blocks = [block for block in _blocks(path, lines) if block.rows]
    named = list(zip(_names(path, blocks), blocks, strict=True))
    extract = read_written(path, [_series(path, *each) for each in named], _FORM, options)
    aliases = {name: tuple(filter(None, block.names())) for name, block in named}
    identity = "".join(aliases.get(_ALONE, ())[:1])
    return replace(extract, table=replace(extract.table, aliases=aliases), identity=identity)


def _blocks(path: Path, lines: list[str]) -> Iterator[_Block]:
    block, reach = _Block(), 2
    for number, line in enumerate(lines, 1):
        line = line.strip(" \t\x1a\0")
        if line.startswith("#") and not line.startswith("##") and _SEPARATOR.search(line):
            if block.rows:
                yield block
                block = _Block()
            for part in _SEPARATOR.split(line[1:]):
                if key := _KEY.match(part := part.strip()):
                    block.keys[key[0]] = part[key.end() :].strip()
            reach = max(_places(path, block)) + 1
        elif line and not line.startswith("#"):
            block.lines.append(number)
            block.rows.append(_AFTER_TIME.sub(r"\1 ", line).split(None, reach)[:reach])
    yield block


def _places(path: Path, block: _Block) -> tuple[int, int]:
    """Where the time and the value are in a line."""
    layout = re.findall(r"\w+", block.keys.get("LAYOUT", "timestamp,value").lower())
    if not {"timestamp", "value"} <= set(layout):
        raise GaugewatchError(
            f"{path}: a ZRXP LAYOUT needs timestamp and value; found {layout[:9]}"
        )
    if "forecast" in layout:
        raise GaugewatchError(f"{path}: holds forecasts, and not readings")
    return layout.index("timestamp"), layout.index("value")


def _series(path: Path, name: str, block: _Block) -> WrittenSeries:
    try:
        invalid = float(block.keys.get("RINVAL", "").replace(",", ".") or USUAL_INVALID)
    except ValueError:
        raise GaugewatchError(
            f"{path}: RINVAL is no number: {block.keys['RINVAL'][:60]!r}"
        ) from None
    series = WrittenSeries(name, block.text("CUNIT"), _zone(block.text("TZ")), (invalid,))
    places = _places(path, block)
    for line, row in zip(block.lines, block.rows, strict=True):
        time, value = (row[place] if place < len(row) else "" for place in places)
        if not _TIME.fullmatch(time):
            problem = f"{time[:60]!r} is not a ZRXP time, like 20240501103000"
            raise DamagedLineError.at(line, f"{path}, line {line}: {problem}")
        series.add(line, f"{time[:8]} {time[8:]:0<6}", value)
    return series


def _zone(stated: str) -> str:
    """In the zones called Etc/GMT, the sign is the other way round."""
    turned = re.fullmatch(r"Etc/GMT([+-])(\d+)", stated)
    return f"UTC{'-' if turned[1] == '+' else '+'}{turned[2]}" if turned else stated


def _names(path: Path, blocks: list[_Block]) -> list[str]:
    """By the first kind of name that tells all the series apart."""
    identities = [tuple(block.names()) for block in blocks]
    if len(set(identities)) == 1 and not blocks[0].is_ours:
        return [_ALONE] * len(blocks)
    for names in zip(*identities, strict=True):
        if all(names) and len(set(names)) == len(set(identities)):
            return list(names)
    if not blocks:
        return []
    raise GaugewatchError(
        f"{path}: holds several series, and their headers do not name each; give each a REXCHANGE"
    )
