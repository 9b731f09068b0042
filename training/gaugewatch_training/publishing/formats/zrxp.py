"""ZRXP, which WISKI and Delft-FEWS import: a block of header lines and values for each sensor."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing
from gaugewatch_edge.times import SECOND, format_time
from gaugewatch_training.tables.escaping import escaped
from gaugewatch_training.tables.specified.zrxp import CREATOR, USUAL_INVALID

from ..record import Coded, Record, Series
from .codes import numbered_grades

# An example: each WISKI installation has its own.
_STATUS = {
    **{"excellent": 10, "good": 40, "fair": 80, "poor": 100, "estimated": 120},
    **{"suspect": 160, "unverified": 200, "removed": 255, "missing": 255},
}
_HOLE = 2.5  # usual spacings, beyond which an importer must be told not to join two values
_LINES = 100_000  # at a time


def write_zrxp(record: Record, path: Path) -> None:
    """In UTC and ASCII. A remark says what was done to a value, and whether it is approved."""
    record = record.without_repeats()
    status = numbered_grades(record, _STATUS, range(256), "ZRXP")
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as file:
        file.writelines(f"## {escaped(line)}\n" for line in record.provenance)
        for place, own in enumerate(record.series):
            rows = np.flatnonzero(record.flag[:, place])
            if len(rows):
                invalid = _invalid(record.numbers["value"][rows, place])
                file.writelines(_header(own, invalid))
                file.writelines(_values(record, rows, place, status, invalid))


def _invalid(values: Floats) -> float:
    """A number for "no value" that is not among the values, as -777 may be in a tidal flow."""
    invalid = USUAL_INVALID
    while (values.astype(np.float32) == np.float32(invalid)).any():
        invalid = 10 * invalid - 7
    return invalid


def _header(own: Series, invalid: float) -> Iterator[str]:
    lines = (
        {"ZRXPVERSION": "2300.100", "ZRXPCREATOR": CREATOR},
        {"REXCHANGE": own.archive_id or own.name, "SOURCESYSTEM": CREATOR, "SOURCEID": own.name},
        {"SANR": own.place.number, "SNAME": own.station, "CNAME": own.quantity, "CUNIT": own.unit},
        {"TZ": "UTC+0", "RINVAL": f"{invalid:.0f}"},
    )
    for line in lines:
        given = {key: text for key, text in line.items() if text not in (None, "", "unknown")}
        if given:
            yield (
                "#" + "".join(f"{key}{escaped(str(text))}|*|" for key, text in given.items()) + "\n"
            )
    yield "#LAYOUT(timestamp,value,status,remark)|*|\n"


def _values(record: Record, rows: Ints, place: int, status: Coded, invalid: float) -> Iterator[str]:
    times = record.times[rows] // SECOND
    if (same := np.diff(times) == 0).any():
        raise GaugewatchError(
            f"ZRXP's times are whole seconds, and {record.series[place].name} has two readings in "
            f"the one at {format_time(int(times[same.argmax()]) * SECOND)}; choose another format"
        )
    values = np.nan_to_num(record.numbers["value"][rows, place], nan=invalid)
    action, approval = (record.words[name][rows, place] for name in ("action", "approval"))
    cases = np.array([status.places[rows, place], action.places, approval.places], np.int64)
    shape = len(status.texts), len(action.texts), len(approval.texts)
    endings = [
        f'{status.texts[a]} "{" ".join(filter(None, (approval.texts[c], action.texts[b])))}"'
        for a, b, c in np.ndindex(shape)
    ]
    which = np.ravel_multi_index(tuple(cases), shape)

    usual = int(np.median(np.diff(times))) if len(times) > 1 else 1
    holes = np.flatnonzero((np.diff(times) > _HOLE * usual) & (values[:-1] != invalid)) + 1
    endings.append(f'{status.texts[record.words["grade"].texts.index("missing")]} "missing"')
    times = np.insert(times, holes, times[holes - 1] + usual)
    values, which = np.insert(values, holes, invalid), np.insert(which, holes, len(endings) - 1)
    for part in (slice(start, start + _LINES) for start in range(0, len(times), _LINES)):
        stamps = np.datetime_as_string(times[part].astype("datetime64[s]")).tolist()
        distinct, which_value = np.unique(values[part], return_inverse=True)
        numbers = [np.format_float_positional(number, trim="-") for number in distinct]
        lines = zip(stamps, which_value.tolist(), which[part].tolist(), strict=True)
        yield "".join(
            f"{t[:4]}{t[5:7]}{t[8:10]}{t[11:13]}{t[14:16]}{t[17:]} {numbers[n]} {endings[e]}\n"
            for t, n, e in lines
        )
