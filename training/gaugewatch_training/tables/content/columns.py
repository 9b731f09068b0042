"""Choose the columns that hold readings."""

import re
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError

from ..options import Layout, ReadOptions
from ..sheet import Sheet
from ..table import plain
from .keys import first_language
from .numbers import is_number, read_numbers
from .roles import is_code_or_count, may_be_sensor

_LEAST_ROWS = 3  # to tell that a number never changes
_VALUES = ("value", "reading", "result", "datavalue", "resultmeasurevalue", "numeriekewaarde")
_VALUE_ELSEWHERE = re.compile(
    r"(?i)(value|valeur|valore?|(mess)?wert|waarde|v[äæ]rd[ei]|verdi|arvo|wartość)( ?[(\[].*)?"
)


class NoSensorsError(GaugewatchError):
    """A sheet has times but no readings, as a page of events has."""


@dataclass(frozen=True)
class Columns:
    """The readings by column, and the columns that hold none."""

    sensors: dict[int, Floats]
    left_out: list[int]


def asked_for(sheet: Sheet, options: ReadOptions) -> set[int]:
    """The columns that a bundle or site.yaml names, by any header row or after a station."""
    headings = [plain(name) for name in sheet.names]
    present = set(headings)
    lacking = [name for name in options.wanted if plain(name) not in present]
    tails = {plain(name[cut.end() :]) for name in lacking for cut in re.finditer("^|_", name)}
    wanted, lacked = set(map(plain, options.wanted)) | tails, set(map(plain, lacking))
    return {
        column
        for column, heading in enumerate(headings)
        if (heading and heading in wanted)
        or lacked.intersection(map(plain, sheet.other_names.get(column, ())))
    }


def find_value(sheet: Sheet, columns: list[int], layout: Layout) -> int | None:
    """The column that holds every series' readings, if the sheet is long."""
    if layout.value_column:
        return sheet.column(layout.value_column, "value_column")
    named = [column for column in columns if first_language(sheet.names[column]) in _VALUES]
    return max(named, key=lambda column: is_number(sheet.firsts[column]), default=None)


def beside_value(
    sheet: Sheet, columns: Columns, value: int | None, options: ReadOptions
) -> Columns:
    """In an export of one series, a number that never changes describes the station."""
    named = [c for c in columns.sensors if _VALUE_ELSEWHERE.fullmatch(sheet.names[c])]
    value = named[0] if value is None and len(named) == 1 else value
    if value is None or value not in columns.sensors or len(sheet.cells) < _LEAST_ROWS:
        return columns
    asked = asked_for(sheet, options) | {value}
    readings = columns.sensors[value]
    fixed = [
        column
        for column, numbers in columns.sensors.items()
        if column not in asked
        and ((numbers == numbers[0]).all() or np.array_equal(numbers, readings, equal_nan=True))
    ]
    sensors = {c: numbers for c, numbers in columns.sensors.items() if c not in fixed}
    return Columns(sensors, columns.left_out + fixed)


def value_column(sheet: Sheet, value: int) -> Columns:
    """A long sheet's one column of readings."""
    if (numbers := read_numbers(sheet, value, words_are_missing=True)) is None:
        raise NoSensorsError(f"{sheet.source}: the column {sheet.names[value]!r} holds no numbers")
    return Columns({value: numbers}, [])


def sensor_columns(sheet: Sheet, times: Ints, columns: list[int], options: ReadOptions) -> Columns:
    """Those of `columns` that are sensors."""
    ignored, headings = set(map(plain, options.ignore)), set(sheet.names)
    wanted = asked_for(sheet, options)
    found = Columns({}, [])
    for column in columns:
        name = sheet.names[column]
        if not name:
            _refuse_nameless_values(sheet, column)
            continue
        # An edited copy of a sensor, such as temp_cor beside temp, is no second sensor.
        copy = name.lower().endswith(("_cor", "_corrected")) and name.rpartition("_")[0] in headings
        doubtful = copy or column in sheet.not_sensors or not may_be_sensor(name)
        asked = column in wanted
        numbers = (
            None
            if plain(name) in ignored or (doubtful and not asked)
            else read_numbers(sheet, column, words_are_missing=True)
        )
        if numbers is None or not (asked or _is_measured(name, numbers, times)):
            found.left_out.append(column)
        else:
            found.sensors[column] = numbers
    if not found.sensors:
        raise NoSensorsError(
            f"{sheet.source}: no column holds a sensor's readings as numbers; if one does, name "
            "it under `sensors` in site.yaml"
        )
    return found


def _refuse_nameless_values(sheet: Sheet, column: int) -> None:
    """The first column may number the rows, as pandas and R write them."""
    stray = sheet.text(column).str.fullmatch(r"[-+.,\d]*\d")
    if stray.any() and column > 0:
        raise sheet.damage(
            stray.idxmax(),
            f"column {column + 1} has a value but no name; name it, or give `layout.names` in "
            "site.yaml",
        )


def _is_measured(name: str, numbers: Floats, times: Ints) -> bool:
    return not (np.isnan(numbers).all() or is_code_or_count(name, numbers, times))
