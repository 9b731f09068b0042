"""Put the blocks and pieces of one table one after another."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from ..clock.stamps import is_time_name
from ..sheet import Sheet


def join_alike(sheets: list[Sheet]) -> list[Sheet]:
    """One station's blocks become one sheet, so that together they settle the order of dates."""
    groups: list[list[Sheet]] = []
    for sheet in sheets:
        first = sheets[0]
        sheet = replace(sheet, zone=sheet.zone or first.zone, format=sheet.format or first.format)
        sheet = replace(sheet, missing=sheet.missing or first.missing)
        if groups and _continues(groups[-1][0], sheet):
            groups[-1].append(sheet)
        else:
            groups.append([sheet])
    return [group[0] if len(group) == 1 else _stacked(group) for group in groups]


def _continues(first: Sheet, sheet: Sheet) -> bool:
    def about(of: Sheet) -> tuple[object, ...]:
        return {name for name in of.names if is_time_name(name)}, of.zone, of.decimal, of.station

    units = {first.names[c]: unit for c, unit in first.units.items() if c < len(first.names)}
    agree = all(
        units.get(sheet.names[c], unit) == unit
        for c, unit in sheet.units.items()
        if c < len(sheet.names)
    )
    return about(first) == about(sheet) and agree


def _stacked(group: list[Sheet]) -> Sheet:
    places: dict[tuple[str, int], int] = {}
    units: dict[int, str] = {}
    others: dict[int, tuple[str, ...]] = {}
    frames, excluded = [], set()
    for sheet in group:
        seen: Counter[str] = Counter()
        columns = []
        for name in sheet.names:
            seen[name] += 1
            columns.append(places.setdefault((name, seen[name]), len(places)))
        frames.append(sheet.cells.set_axis(columns, axis=1))
        units |= {columns[c]: unit for c, unit in sheet.units.items() if c < len(columns)}
        others |= {columns[c]: names for c, names in sheet.other_names.items()}
        excluded |= {columns[c] for c in sheet.not_sensors}
    return replace(
        group[0],
        names=[name for name, _ in places],
        cells=stack(frames, group[0].decimal).reindex(columns=range(len(places))),
        units=units,
        last_start=group[-1].last_start,
        other_names=others,
        notes=tuple(note for sheet in group for note in sheet.notes),
        not_sensors=frozenset(excluded),
    )


def stack(frames: list[pd.DataFrame], decimal: str) -> pd.DataFrame:
    """One frame after another. Numbers that join a column of text are written as the file would."""
    if len(frames) == 1:
        return frames[0]
    if decimal == ",":
        wordy = {c for frame in frames for c in frame.select_dtypes(exclude="number")}
        for frame in frames:
            for column in wordy & set(frame.select_dtypes("number")):
                text = frame[column].astype(str).str.replace(".", ",")
                frame[column] = text.where(frame[column].notna())
    return pd.concat(frames)
