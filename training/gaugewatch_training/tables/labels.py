"""Read labels.csv: `time,sensor,kind`, one row for each labelled reading."""

import codecs
import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.flags_csv import from_cell
from gaugewatch_edge.settings import decode_text
from gaugewatch_edge.times import parse_time, parse_zone

from .containers.frames import frame_sheet
from .content.numbers import read_numbers
from .content.sensors import named_columns
from .options import ReadOptions
from .reader import read_sheets
from .sheet import Sheet
from .table import Table, find_name, plain

COLUMNS = ("time", "sensor", "kind")
REVIEW_COLUMNS = ("decision", "decided", "comment", "fault_id", "earlier")
LATER_COLUMNS = ("decided_by", "amount_added")  # a file from 0.2.0 lacks these

UNNAMED = "fault"
IGNORE = "ignore"
SOUND = "sound"  # a person has looked at the reading, and found no fault

CORRECTED = "corrected"  # as a decision: `amount_added` puts the reading right

Words = NDArray[np.object_]


@dataclass(frozen=True)
class Reviewed:
    """What a review wrote beside each label. The fields are named after their columns."""

    decision: Words
    decided: Words
    decided_by: Words
    comment: Words
    fault_id: Words
    amount_added: Floats

    @classmethod
    def of(cls, source: str, texts: Callable[[str], Sequence[str]], added: Floats) -> "Reviewed":
        """`texts` gives a column's cells by its name."""
        names = [field.name for field in fields(cls)[:-1]]
        words = [np.array([from_cell(cell.strip()) for cell in texts(n)], object) for n in names]
        if (lacking := (words[0] == CORRECTED) & ~np.isfinite(added)).any():
            raise GaugewatchError(
                f"{source}, row {lacking.argmax() + 2}: is corrected, but has no number under "
                "amount_added"
            )
        decision, decided, by, comment, fault_id = words
        return cls(decision, decided, by, comment, fault_id, added)


@dataclass(frozen=True)
class Labels:
    """The labelled readings. Those of the kind `ignore` are not scored."""

    source: str
    times: Ints
    sensors: Words
    kinds: Words
    reviewed: Reviewed | None = None

    @classmethod
    def of(cls, table: Table, kinds: Words) -> "Labels":
        """From kinds laid out as the table's values are."""
        rows, columns = np.nonzero(kinds != "")
        sensors = np.array(table.sensors, dtype=object)[columns]
        return cls("the labels", table.times[rows], sensors, kinds[rows, columns])

    def on(self, times: Ints, sensors: Sequence[str]) -> Words:
        """The kinds as rows x sensors, empty where a reading is sound or has no label."""
        kinds = self._laid_out(times, sensors)
        kinds[kinds == SOUND] = ""
        return kinds

    def sound(self, times: Ints, sensors: Sequence[str]) -> Bools:
        """Which readings (rows x sensors) are labelled as sound."""
        return self._laid_out(times, sensors) == SOUND

    def places(self, times: Ints, sensors: Sequence[str]) -> Ints:
        """Where each reading's label is among these (rows x sensors), or -1. `times` rise."""
        places = np.full((len(times), len(sensors)), -1)
        rows = np.minimum(np.searchsorted(times, self.times), len(times) - 1)
        for name in sorted(set(self.sensors)):
            if (match := find_name(name, sensors)) is not None:
                own = np.flatnonzero((self.sensors == name) & (times[rows] == self.times))
                places[rows[own], sensors.index(match)] = own
        return places

    @property
    def unmatched(self) -> str:
        """What to say if none of them is of a reading."""
        return (
            f"{self.source}: no label has the time and sensor of a reading; check the sensors' "
            "names, and that both files are in the same zone"
        )

    def _laid_out(self, times: Ints, sensors: Sequence[str]) -> Words:
        places = self.places(times, sensors)
        if len(self.times) and places.max() < 0:
            raise GaugewatchError(self.unmatched)
        return np.append(self.kinds, np.array([""], object))[places]


def read_labels(path: Path, options: ReadOptions | None = None) -> Labels:
    """A file with a header and no rows says that every reading is sound."""
    options = (options or ReadOptions()).for_lists()
    return _renamed(_read_labels(path, options), options)


def _read_labels(path: Path, options: ReadOptions) -> Labels:
    if (reviewed := _read_reviewed(path, options)) is not None:
        return reviewed
    if path.is_file() and path.stat().st_size < 200:
        lines = decode_text(path.read_bytes()).lower().strip().splitlines()
        if len(lines) == 1 and "sensor" in lines[0]:
            return Labels(
                str(path), np.zeros(0, np.int64), np.zeros(0, object), np.zeros(0, object)
            )
    return _from_sheet(str(path), read_sheets(path, options)[0], options)


def frame_labels(frame: pd.DataFrame, options: ReadOptions) -> Labels:
    """The same from a data frame."""
    source = "the labels"
    if frame.empty:
        return Labels(source, np.zeros(0, np.int64), np.zeros(0, object), np.zeros(0, object))
    return _renamed(_from_sheet(source, frame_sheet(frame, source), options.for_lists()), options)


def _renamed(labels: Labels, options: ReadOptions) -> Labels:
    """Labels that were given under a sensor's former name stay with it."""
    if not options.renamed:
        return labels
    names = [options.renamed.get(name, name) for name in labels.sensors]
    return replace(labels, sensors=np.array(names, dtype=object))


def _from_sheet(source: str, sheet: Sheet, options: ReadOptions) -> Labels:
    sheet, times, columns = named_columns(sheet, ("sensor",), options)
    sensors = sheet.text(columns["sensor"]).map(from_cell).to_numpy(object)
    kinds = np.full(len(times), UNNAMED, dtype=object)
    if "kind" in columns:
        kinds = sheet.text(columns["kind"]).map(kind_in).to_numpy(object)
    named = {plain(name): column for column, name in enumerate(sheet.names)}

    def texts(name: str) -> list[str]:
        return (
            sheet.text(named[plain(name)]).tolist() if plain(name) in named else [""] * len(times)
        )

    added = read_numbers(sheet, named["amountadded"]) if "amountadded" in named else None
    added = np.full(len(times), np.nan) if added is None else added
    return Labels(source, times, sensors, kinds, Reviewed.of(source, texts, added))


def kind_in(cell: str) -> str:
    """The kind that a cell gives."""
    return from_cell(cell.strip()).lower() or UNNAMED


def _read_reviewed(path: Path, options: ReadOptions) -> Labels | None:
    """A file as `review` writes it, in which no comment or second time may mislead a guess.

    None for any other file, and for one whose times a spreadsheet has rewritten.
    """
    header, zone = ",".join((*COLUMNS, *REVIEW_COLUMNS)).encode(), parse_zone(options.zone or "UTC")
    try:
        with path.open("rb") as file:
            if not file.read(len(header) + 3).removeprefix(codecs.BOM_UTF8).startswith(header):
                return None
        names, *rows = filter(any, csv.reader(io.StringIO(decode_text(path.read_bytes()), "")))

        def texts(name: str) -> list[str]:
            place = names.index(name) if name in names else math.inf
            return [row[int(place)] if place < len(row) else "" for row in rows]

        times = np.array([parse_time(time, zone) for time in texts("time")], np.int64)
        added = np.array([float(cell or "nan") for cell in texts("amount_added")])
    except (OSError, ValueError, OverflowError, csv.Error):
        return None
    sensors = np.array([from_cell(sensor.strip()) for sensor in texts("sensor")], object)
    kinds = np.array([kind_in(cell) for cell in texts("kind")], object)
    return Labels(str(path), times, sensors, kinds, Reviewed.of(str(path), texts, added))
