"""Change a table by its cells and lines, which changes of single bytes seldom do."""

import re

EDIT_BYTES = 4
_MOST_EDITS = 12
_SEPARATOR = re.compile(rb"([,;\t|<>])")
_CELLS = [
    cell.encode()
    for cells in (
        '| |"|""|#|\'|\'=a|=a|_|-|.|NA|NaN|inf|True|False|Logger restarted now|Total|\ufeff|\ufffd',
        "0|1|-1|007|1.5|1,5|1,234|1.234,5|(1)|1-|1e308|-1e308|1e999|1e-320|-9999|7999|²|①|٣|1٣.5",
        f"{2**63}|{2**64}|{'9' * 40}|{'9' * 400}|45000.5|1700000000|1.7e9|20240230|2024023100",
        "0000-01-01 00:00|0001-01-01 00:00|9999-12-31 23:59|9999-12-31 24:00|1677-09-21 00:00",
        "0001-01-01T00:00+14:00|9999-12-31T23:59-12:00|2024-02-30 00:00|2024-05-01|1/2/03|31/12/99",
        "2024-03-10 02:30|2024-11-03 01:30|2024-05-01 10:00:00.0000001|2024-05-01 10:00+14:99",
        "٢٠٢٤-05-01 10:00|2024-05-01 1٠:00|1 mai 2024|00:00|24:00|25:61|12:00 PM|0000|2024|99",  # noqa: RUF001
        "time|date|Time (UTC)|Time (CST)|Time (UTC+14:99)|year|month|day|hour|tz|zone|end|start",
        "sensor|station|site|id|value|unit|flag|kind|status|count|elapsed|event|level|Level|le_vel",
        "B|Ice|---/[10]|DDMMYYYY|PT0S|P1M|&x;|&#0;|!DOCTYPE a|/tr|td colspan=9999|calendar=360_day",
        "UTC|EST|EST/EDT|+99|-0|Europe/Paris|America/Argentina|US/Nowhere|Time zone: 5|A|a|A_level",
    )
    for cell in cells.split("|")
]


def edited(content: bytes, script: bytes) -> bytes:
    """Each four bytes of `script` are an action, a line, a column and a new cell."""
    lines = content.split(b"\n")
    for start in range(0, len(script) - EDIT_BYTES + 1, EDIT_BYTES)[:_MOST_EDITS]:
        if any(edit := script[start : start + EDIT_BYTES]):
            lines = _apply(lines, *edit) or [b""]
    return b"\n".join(lines)


def _apply(lines: list[bytes], action: int, line: int, column: int, choice: int) -> list[bytes]:
    line, cell = line % len(lines), _CELLS[choice % len(_CELLS)]
    above, own, below = lines[:line], lines[line], lines[line + 1 :]
    match action % 10:
        case 0 | 1 | 2:
            return [*above, _with_cell(own, column, cell), *below]
        case 3:
            return [*above, *(_with_cell(each, column, cell) for each in (own, *below))]
        case 4:
            return [*above, _with_cell(own, column, cell, beside=True), *below]
        case 5:
            return [_with_cell(each, column, cell, beside=True) for each in lines]
        case 6:
            return [*above, *below]
        case 7:
            return [*above, lines[column % len(lines)], own, *below]
        case 8:
            return [*above, own, *below[::-1]] if column % 2 else [*above, own]
        case _:
            return [*lines, *[own, *below][:8] * (1 + column % 8)]


def _with_cell(line: bytes, column: int, cell: bytes, beside: bool = False) -> bytes:
    if not line:
        return line
    parts = _SEPARATOR.split(line)
    place = 2 * (column % (len(parts) // 2 + 1))
    parts[place] = parts[place] + b"".join(parts[1:2]) + cell if beside else cell
    return b"".join(parts)
