"""Tell apart the sensors of a sheet that have the same heading."""

import re
from collections import Counter
from collections.abc import Iterator

from .blocks import Row, cell_at
from .header import Header


def tell_apart(names: Row, header: Header, sensors: list[int], by_place: bool) -> Row:
    """Equal headings take their serial or channel from another row, or else `by_place` a number."""
    names = list(names)
    for name, count in Counter(names[column] for column in sensors).items():
        if count == 1:
            continue
        columns = [column for column in sensors if names[column] == name]
        choices = _marks(header, columns, by_place)
        marks = next((own for own in choices if all(own) and len(set(own)) == count), ())
        for column, mark in zip(columns, marks, strict=False):
            names[column] = f"{name} {mark}"
    return names


def _marks(header: Header, columns: list[int], by_place: bool) -> Iterator[Row]:
    """Ways to mark these columns, the best first."""
    yield ["".join(re.findall(r"SEN S/N: *(\w+)", header.names[c])[:1]) for c in columns]
    for row in sorted(
        header.others, key=lambda row: not re.search(r"(?i)serial|s/?n|chan", " ".join(row))
    ):
        yield [_mark(cell_at(row, column)) for column in columns]
    if by_place:
        yield [str(place) for place, _ in enumerate(columns, 1)]


def _mark(cell: str) -> str:
    """What a cell of another header row adds to a name. A mean or the like adds nothing."""
    if re.fullmatch(r"[+-]?\d+[.,]\d+", cell):
        return ""
    return re.sub(r"(?i)^(s/?n|serial)\W*", "", re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell))
