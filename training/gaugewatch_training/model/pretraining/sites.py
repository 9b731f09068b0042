"""A site to learn from: its history profiled as `train` would, and a labelled later stretch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Floats, Floats32
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.sensors.physics import NaturalScale, natural_scale
from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_training.simulation.failures.planting import PlantedRecord
from gaugewatch_training.simulation.waters.record import Record

from ..methods.gdn_judge.judge.profile import NEIGHBOURS, Profile, Sensors, measure_profile
from ..preparation.history import History
from ..preparation.scaling import scale_increments
from ..preparation.screening import screen

WINDOW = 24

_SAMPLE = 2000  # ticks that the forecaster is fitted on
_LIMIT = 1e6  # as the gateway's, on a scaled value


@dataclass(frozen=True)
class Site:
    """A real or simulated site to learn from: a profiled history, and a labelled later stretch.

    Arrays are ticks x sensors, in scaled units, unless they say otherwise.
    """

    values: Floats32  # NaN where there is no reading
    kinds: NDArray[np.int8]  # as in `PlantedRecord`
    errors: Floats32  # the planted part of each value
    profile: Profile
    lags: Floats  # WINDOW x sensors, oldest first: a linear forecaster
    quantities: tuple[Quantity, ...]  # as the judge is told them
    stations: tuple[str | None, ...]
    per_day: float  # ticks
    group: str | None = None  # of real records, which share their waters and their technicians


def make_site(
    record: Record,
    history: Floats,
    later: PlantedRecord,
    names: Sequence[str | None],
    random: np.random.Generator,
) -> Site:
    """A sensor has no name where that is to give away neither its quantity nor its station.

    Fitting a GDN to each of a thousand sites would take an hour, so a linear forecaster and a graph
    of correlations stand in for it. Those are what the GDN's own training starts from.
    """
    raw = History(np.arange(len(history)), history)
    scaling = [_scaling(column) for column in history.T]
    screened = screen(raw)
    series = np.column_stack(
        [_series(*pair) for pair in zip(screened.values.T, scaling, strict=True)]
    )
    lags, errors = _fit_lags(series, scaling, screened.values, random)
    told = [name is not None for name in names]
    quantities: list[Quantity] = [
        q if known else "unknown" for q, known in zip(record.quantities, told, strict=True)
    ]
    stations = [str(s) if known else None for s, known in zip(record.stations, told, strict=True)]
    natural: list[NaturalScale] = [
        natural_scale(q, name or "", "°C" if q == "temperature" else "", entry.centre)
        for q, name, entry in zip(quantities, names, scaling, strict=True)
    ]
    everyone = np.ones((len(scaling), len(scaling)), dtype=bool)
    sensors = Sensors(
        scaling, quantities, natural, stations, _graph(series), everyone, record.per_day
    )
    centre, scale = np.array([(s.centre, s.scale) for s in scaling]).T
    return Site(
        ((later.readings - centre) / scale).clip(-_LIMIT, _LIMIT).astype(np.float32),
        later.kinds.astype(np.int8),
        np.nan_to_num((later.readings - record.later) / scale).clip(-_LIMIT, _LIMIT).astype("f4"),
        measure_profile(sensors, raw, screened, errors),
        lags,
        tuple(quantities),
        tuple(stations),
        record.per_day,
    )


def _scaling(column: Floats) -> Scaling:
    ticks = np.flatnonzero(~np.isnan(column))
    return scale_increments(ticks, column[ticks], int(np.median(np.diff(ticks))))


def _series(column: Floats, scaling: Scaling) -> Floats:
    """The forecaster's input at each tick, with gaps bridged."""
    ticks = np.flatnonzero(~np.isnan(column))
    scaled = (column[ticks] - scaling.centre) / scaling.scale
    if scaling.basis == "increment":
        scaled = np.r_[0.0, np.diff(scaled) / np.diff(ticks)]
    return scaled[np.maximum(np.cumsum(~np.isnan(column)) - 1, 0)]


def _fit_lags(
    series: Floats, scaling: list[Scaling], values: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Robust ridge weights on each sensor's own window, and its errors on a sample of ticks."""
    rows = random.integers(WINDOW, len(series), _SAMPLE)
    lags, errors = np.zeros((WINDOW, len(scaling))), np.full((_SAMPLE, len(scaling)), np.nan)
    for sensor, (column, entry) in enumerate(zip(series.T.copy(), scaling, strict=True)):
        known = ~np.isnan(values[rows, sensor] + values[rows - entry.period, sensor])
        windows = np.lib.stride_tricks.sliding_window_view(column, WINDOW)[rows[known] - WINDOW]
        targets = column[rows[known]]
        weights = 1 / np.maximum(np.abs(windows[:, -4:]).mean(axis=1) + np.abs(targets) / 4, 1)
        pull = len(targets) * np.exp(random.uniform(-4, -1)) + 1
        lags[:, sensor] = np.linalg.solve(
            (windows.T * weights) @ windows + pull * np.eye(WINDOW), (windows.T * weights) @ targets
        )
        errors[known, sensor] = (targets - windows @ lags[:, sensor]) * entry.period
    return lags, errors


def _graph(series: Floats) -> list[list[int]]:
    smooth = lfilter(np.ones(6), [1.0], np.arcsinh(series), axis=0)[::3]
    smooth -= smooth.mean(axis=0)
    smooth /= np.linalg.norm(smooth, axis=0) + 1e-9
    likeness = np.abs(smooth.T @ smooth) - 2 * np.eye(series.shape[1])
    return np.argsort(-likeness, axis=1)[:, : min(NEIGHBOURS, series.shape[1] - 1)].tolist()
