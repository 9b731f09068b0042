"""Read series that a text or XML format has as times and values in writing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats

from ..clock.reading import read_times
from ..content.numbers import read_numbers, words_notes
from ..extract import Extract
from ..options import Layout, ReadOptions
from ..sheet import Sheet
from .series import ReadSeries, table_of


@dataclass
class WrittenSeries:
    """One sensor's readings as the file has them. An empty value is a missing reading."""

    name: str
    unit: str = ""
    zone: str = ""
    missing: tuple[float, ...] = ()
    places: list[int] = field(default_factory=list)  # each reading's line, or else its number
    times: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)

    def add(self, place: int, time: str, value: str) -> None:
        """Take the next reading."""
        self.places.append(place)
        self.times.append(time)
        self.values.append(value)


@dataclass(frozen=True)
class Form:
    """How a format writes its series."""

    name: str
    time_format: str | None = None  # None takes any that the guesser knows
    counted: str = "line"
    words_are_missing: bool = False


def read_written(
    path: Path, series: Sequence[WrittenSeries], form: Form, options: ReadOptions
) -> Extract:
    """Series of one name are one sensor."""
    given = options.layout
    layout = Layout(
        time_columns=("time",),
        time_format=form.time_format,
        zone=given.zone,
        midnight_ends_day=given.midnight_ends_day,
    )
    read, timed, notes = [], [], list[str]()
    for own in _gathered(series):
        cells = pd.DataFrame({0: own.times, 1: own.values}, own.places, dtype=object)
        cells[1] = cells[1].str.replace(",", ".")  # no such format groups its thousands
        sheet = Sheet(str(path), ["time", own.name], cells, counted=form.counted)
        sheet = replace(sheet, zone=own.zone, missing=own.missing)
        times, values = read_times(sheet, replace(options, layout=layout)), _values(sheet, form)
        read.append(ReadSeries(own.name, own.unit, times.utc, values))
        timed.append((sheet, times))
        notes += [*times.notes, *words_notes(sheet, {1: values})]
    table = table_of(path, read, form.name, "; ".join(dict.fromkeys(t.zone for _, t in timed)))
    table = replace(
        table,
        zoned=all(times.zoned for _, times in timed),
        notes=tuple(dict.fromkeys(notes)),
        decisions=(replace(table.decisions[0], date_order=timed[0][1].order),),
    )
    rows = np.concatenate([own.places for own in series if own.places])
    return Extract(table, rows, max(own.places[0] for own in series if own.places), tuple(timed))


def _gathered(series: Iterable[WrittenSeries]) -> list[WrittenSeries]:
    """A file that gains a block at each upload has thousands, which are quicker to read as one."""
    whole: dict[tuple[object, ...], WrittenSeries] = {}
    for own in (own for own in series if own.places):
        about = (own.name, own.unit, own.zone, own.missing)
        first = whole.setdefault(about, WrittenSeries(*about))
        first.places += own.places
        first.times += own.times
        first.values += own.values
    return list(whole.values())


def _values(sheet: Sheet, form: Form) -> Floats:
    if (values := read_numbers(sheet, 1, form.words_are_missing)) is not None:
        return values
    if form.words_are_missing:
        return np.full(len(sheet.cells), np.nan)
    words = sheet.text(1)[sheet.text(1) != ""]
    raise sheet.damage(words.index[0], f"{words.iloc[0][:60]!r} is not a number")
