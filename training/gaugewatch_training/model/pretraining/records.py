"""Sites cut from real records, with their technicians' labels and with faults planted in them.

The folder has `cases.csv` and a Parquet file for each record. Only its `learn` part is opened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.sensors.physics import DEFAULT_MISSING_VALUES
from gaugewatch_edge.sensors.quantities import Quantity, guess_quantity, guess_station
from gaugewatch_training.simulation.failures.planting import (
    REJECTED,
    SOUND,
    UNCLEAR,
    PlantedRecord,
    plant_failures,
)
from gaugewatch_training.simulation.waters.droughts import with_droughts
from gaugewatch_training.simulation.waters.floods import with_floods
from gaugewatch_training.simulation.waters.record import Record, Surroundings
from gaugewatch_training.simulation.waters.signals import Signals

from .sites import Site, make_site

_COLUMNS = ("record", "group", "part", "labelled", "history_from", "test_from", "test_to")
_LEAST_READINGS = 300  # of a sensor in a history
_LONGEST_HISTORY = 35_100  # ticks
_MOST_SENSORS = 16
_LONELY_SENSORS = (1, 1, 1, 2, 3, 5)
# The shares of the sites that are thinned to a slower logger's pace, that lose some of their
# sensors, whose history keeps its rejected readings, and that get planted faults.
_THINNED, _PARTIAL, _DIRTY = 0.15, 0.2, 0.2
_PLANTED = {True: 0.45, False: 0.8}  # with labels, and without
_NAMELESS = {True: 0.1, False: 0.3}
_TOLD = 0.85  # of the other sites' sensors, so that what labels teach reaches unknown quantities
_FLOODED = 0.4  # of those with planted faults, over their number of quantities
_DRYING = 0.25  # of those with planted faults
_SONDE = 3  # quantities, from which a site also gets the faults that strike a whole sonde
_MILD = 15.0  # °C, where no thermometer tells of the season
_TRIES = 200


@dataclass(frozen=True)
class Case:
    """A row of cases.csv: a record, and one way to cut it into a history and a test."""

    path: Path
    group: str
    labelled: bool
    history_from: str
    test_from: str
    test_to: str


@dataclass(frozen=True)
class _Readings:
    """A record on a grid. `values` and `kinds` are ticks x sensors."""

    times: pd.DatetimeIndex
    names: tuple[str, ...]
    values: Floats
    kinds: Ints

    @property
    def per_day(self) -> float:
        return pd.Timedelta(days=1) / (self.times[1] - self.times[0])


def read_cases(folder: Path) -> list[Case]:
    """The cases that may be learnt from."""
    path = folder / "cases.csv"
    try:
        rows = pd.read_csv(path, usecols=_COLUMNS).query("part == 'learn'").to_dict("records")
    except (OSError, ValueError) as error:
        raise GaugewatchError(f"{path}: cannot be read as a list of records: {error}") from None
    cases = [
        Case(
            folder / f"{row['record']}.parquet",
            *(row[name] for name in ("group", "labelled", "history_from", "test_from", "test_to")),
        )
        for row in rows
    ]
    if absent := [case.path for case in cases if not case.path.is_file()]:
        raise GaugewatchError(f"{absent[0]}: no such file, though {path} lists it")
    if not cases:
        raise GaugewatchError(f"{path}: has no case whose part is `learn`")
    return cases


@cache
def _read(path: Path) -> _Readings:
    rows = pd.read_parquet(path).set_index("time")
    step = rows.index.to_series().diff().median()
    times = pd.date_range(rows.index[0], rows.index[-1], freq=pd.Timedelta(step))
    rows, names = rows.reindex(times), tuple(name for name in rows.columns if ":" not in name)
    values = rows[list(names)].to_numpy(float).round(4)
    values[np.isin(values, DEFAULT_MISSING_VALUES)] = np.nan
    labels = rows.reindex(columns=[f"{name}:label" for name in names]).to_numpy(object)
    kinds = np.select([labels == "fault", labels == "ignore"], [REJECTED, UNCLEAR], SOUND)
    return _Readings(times, names, values, kinds.astype(np.int8))


def record_odds(cases: Sequence[Case]) -> dict[Case, float]:
    """One case of each record, and how often to draw from it.

    A group counts as the root of its readings, so that a few large ones do not outweigh the rest.
    """
    records = list({case.path: case for case in cases}.values())
    sizes = np.array([np.count_nonzero(~np.isnan(_read(case.path).values)) for case in records])
    groups = np.array([case.group for case in records])
    odds = np.array(
        [n / np.sqrt(sizes[groups == g].sum()) for n, g in zip(sizes, groups, strict=True)]
    )
    return dict(zip(records, (odds / odds.sum()).tolist(), strict=True))


def draw_real(
    seed: tuple[int, ...],
    ticks: int,
    odds: dict[Case, float],
    most: int = _MOST_SENSORS,
    told: float = _TOLD,
) -> Site:
    """A history of three weeks to a year, and up to `ticks` from before or after it.

    It has at `most` so many sensors. If it is named at all, the share `told` of them are.
    """
    random = np.random.default_rng(seed)
    for _ in range(_TRIES):
        case = list(odds)[random.choice(len(odds), p=list(odds.values()))]
        if site := _cut(case, ticks, most, told, random):
            return replace(site, group=case.group)
    raise GaugewatchError("the records are too short, or have too many gaps, to learn from")


def draw_lonely(seed: tuple[int, ...], ticks: int, odds: dict[Case, float]) -> Site:
    """A sensor on its own, or one whose few companions fall silent.

    Without these the judge seldom meets a probe that reports alone, and takes that for a fault.
    """
    random = np.random.default_rng((*seed, 1))
    site = draw_real(seed, ticks, odds, int(random.choice(_LONELY_SENSORS)))
    values = site.values.copy()
    values[random.integers(len(values) // 2) :, 1:] = np.nan
    return replace(site, values=values)


def whole_case(case: Case) -> Site | None:
    """The case as cases.csv cuts it, to measure on. None if no sensor has a history."""
    read = _read(case.path)
    start, middle, end = read.times.searchsorted([case.history_from, case.test_from, case.test_to])
    history = np.where(read.kinds == REJECTED, np.nan, read.values)[start:middle]
    sensors = np.flatnonzero(_usable(history))
    site = _site(read, history, slice(middle, end), sensors, 1.0, None, np.random.default_rng(0))
    return site and replace(site, group=case.group)


def _cut(
    case: Case, ticks: int, most: int, told: float, random: np.random.Generator
) -> Site | None:
    read = _read(case.path)
    stride = int(random.choice([2, 4])) if read.per_day >= 96 and random.random() < _THINNED else 1
    rows = slice(int(random.integers(stride)), None, stride)
    read = _Readings(read.times[rows], read.names, read.values[rows], read.kinds[rows])
    days = 365 if random.random() < 0.35 else 21 * 12 ** random.random()
    ticks = min(ticks, len(read.times) * 2 // 3)
    known = min(int(days * read.per_day), _LONGEST_HISTORY, len(read.times) - ticks)
    first = int(random.integers(len(read.times) - ticks + 1))
    # The history may lie after the stretch, or nothing could be learnt from a record's start.
    reach = int(500 * read.per_day * random.random() ** 2)
    start = first - reach - known if random.random() < 0.7 else first + ticks + reach
    if start < 0 or start + known > len(read.times):
        return None
    later, history = slice(first, first + ticks), read.values[start : start + known]
    if random.random() > _DIRTY:
        history = np.where(read.kinds[start : start + known] == REJECTED, np.nan, history)
    heard = ~np.isnan(read.values[later])
    if heard.mean(axis=0).max() < 0.5 or (~np.isnan(history)).mean(axis=0).max() < 0.4:
        return None
    sensors = random.permutation(np.flatnonzero(_usable(history) & heard.any(axis=0)))
    count = random.integers(1, _MOST_SENSORS // 2) if random.random() < _PARTIAL else _MOST_SENSORS
    named, planted = told * (random.random() > _NAMELESS[case.labelled]), random.random()
    rarity = 1.5 if planted < _PLANTED[case.labelled] else None
    return _site(read, history, later, sensors[: min(count, most)], named, rarity, random)


def _usable(history: Floats) -> np.ndarray:
    readings = (column[~np.isnan(column)] for column in history.T)
    return np.array([len(own) > _LEAST_READINGS and len(np.unique(own)) > 5 for own in readings])


def _site(
    read: _Readings,
    history: Floats,
    later: slice,
    sensors: Ints,
    named: float,
    rarity: float | None,
    random: np.random.Generator,
) -> Site | None:
    """`named` is the chance that a sensor's name is told. With no `rarity`, nothing is planted."""
    if not len(sensors):
        return None
    history, names = history[:, sensors], [read.names[sensor] for sensor in sensors]
    moves = (np.abs(np.diff(column[~np.isnan(column)])) for column in history.T)
    record = Record(
        history,
        read.values[later, sensors],
        read.per_day,
        np.array([max(np.quantile(own[own > 0], 0.01), 1e-4) for own in moves]).round(4),
        tuple(guess_quantity(name) for name in names),
        np.unique([guess_station(name) or "" for name in names], return_inverse=True)[1],
        None,
        real=True,
    )
    if rarity and random.random() < _DRYING:
        record = with_droughts(record, random)
        history = record.history
    if rarity and random.random() < _FLOODED / len(set(record.quantities)):
        wet = with_floods(history, record.later, record.quantities, record.stations, random)
        record = replace(record, later=record.later + record.rounded(wet - record.later))
    spoilt = PlantedRecord(record.later, read.kinds[later, sensors])
    if rarity:
        around = _surroundings(record, random) if len(set(record.quantities)) >= _SONDE else None
        spoilt = plant_failures(record, record.later, random, around, rarity, spoilt.kinds)
    told = [name if random.random() < named else None for name in names]
    return make_site(record, history, spoilt, told, random)


def _surroundings(record: Record, random: np.random.Generator) -> Surroundings:
    """Air that swings about the water's temperature, each station's level as its tide, no frost."""
    draw = Signals(random, np.arange(len(record.later)) / record.per_day, record.per_day)
    later = pd.DataFrame(record.later).ffill().bfill()

    def median(quantity: Quantity, among: Bools | bool = True) -> "pd.Series[float]":
        return later.loc[:, (np.array(record.quantities) == quantity) & among].median(axis=1)

    air = draw.lagged(np.array(median("temperature").fillna(_MILD), dtype=float), 1)
    air += draw.between(1, 6) * draw.wave(1, draw.between(0, 1)) + 3 * draw.smooth(2)
    levels = (median("level", record.stations == place) for place in np.unique(record.stations))
    tides = np.array([level.fillna(0) for level in levels], dtype=np.float32)
    return Surroundings(air.astype(np.float32), tides, 0 * tides)
