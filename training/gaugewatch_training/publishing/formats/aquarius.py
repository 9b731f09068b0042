"""CSV for Aquarius: a file for each sensor, with the columns of Aquarius's own export."""

from pathlib import Path

import numpy as np

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import writing_text
from gaugewatch_edge.flags_csv import number_cells, text_cells, time_cells, write_rows
from gaugewatch_training.tables.escaping import escaped
from gaugewatch_training.tables.specified.published import AQUARIUS_HEADER, AQUARIUS_TITLE

from ..record import Record
from .codes import numbered_grades
from .names import distinct_names

# An example: each Aquarius installation has its own.
_GRADES = {
    **{"excellent": 51, "good": 31, "fair": 21, "poor": 11, "estimated": 10},
    **{"suspect": 11, "unverified": 1, "removed": -2, "missing": -1},
}


def write_aquarius(record: Record, folder: Path) -> None:
    """Only a file that an earlier `publish` wrote is replaced."""
    record = record.without_repeats()
    grades = numbered_grades(record, _GRADES, range(-(2**31), 2**31), "Aquarius")
    paths = [folder / f"{name}.csv" for name in distinct_names(own.name for own in record.series)]
    for path in filter(Path.exists, paths):
        if not (path.is_file() and _is_ours(path)):
            raise GaugewatchError(
                f"{path}: exists, and was not published here; name another folder"
            )
    qualifiers = {"estimated": "ESTIMATED"} | record.settings.qualifiers
    actions, approvals = record.words["action"], record.words["approval"]
    qualified = [str(qualifiers.get(action.partition("_")[0], "")) for action in actions.texts]
    for place, (own, path) in enumerate(zip(record.series, paths, strict=True)):
        about = {
            "Sensor": own.name,
            "Time series identifier": own.archive_id,
            "Location": own.station,
            "Value units": own.unit,
        }
        lines = [*(f"{key}: {escaped(text)}" for key, text in about.items() if text)]
        rows = np.flatnonzero(record.flag[:, place])
        times = time_cells(record.times[rows])
        columns = (
            times,
            [time[:-1].replace("T", " ") for time in times],
            number_cells(record.numbers["value"][rows, place]),
            text_cells([text.title() for text in approvals.texts], approvals.places[rows, place]),
            [grades.texts[grade] for grade in grades.places[rows, place].tolist()],
            text_cells(qualified, actions.places[rows, place]),
        )
        with writing_text(path) as file:
            file.write(f"{AQUARIUS_TITLE}\n")
            file.writelines(f"# {line}\n" for line in (*lines, *map(escaped, record.provenance)))
            file.write(f"{AQUARIUS_HEADER}\n")
            write_rows(columns, file)


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(200).strip() == AQUARIUS_TITLE.encode()
