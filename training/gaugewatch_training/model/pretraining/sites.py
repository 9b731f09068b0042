"""Simulated sites, profiled as `train` would profile them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_training.simulation.failures.planting import plant_failures
from gaugewatch_training.simulation.waters.record import Record, draw_field_record, draw_record
from gaugewatch_training.tables.site.quantities import Thermometer

from ..methods.gdn_judge.judge.profile import NEIGHBOURS, Profile, Sensors, measure_profile
from ..preparation.history import History
from ..preparation.scaling import scale_increments
from ..preparation.screening import screen

WINDOW = 24

_FIELDS = 0.05  # the share of sites whose sensors each keep to one level
_DIRTY = 0.25  # and of those whose history has faults in it
_NAMELESS = (0.5, 0.12)  # and of those whose names say nothing: with one quantity, and with more
_REPLACED = 0.03  # the share of sensors that round more coarsely than in their history
_SAMPLE = 2000  # ticks that the forecaster is fitted on


@dataclass(frozen=True)
class Site:
    """A record without its history, and all that the step needs to judge it."""

    record: Record
    scaling: list[Scaling]
    profile: Profile
    lags: Floats  # WINDOW x sensors, oldest first: a linear forecaster


def draw_site(seed: tuple[int, ...], ticks: int) -> Site:
    """Fitting a GDN to each of thousands of sites would take hours, so a linear forecaster and
    a graph of correlations stand in for it. Those are what the GDN's own training starts from.
    """
    random = np.random.default_rng(seed)
    while True:
        draw = draw_field_record if random.random() < _FIELDS else draw_record
        record = draw(random, ticks)
        if (np.count_nonzero(~np.isnan(record.history), axis=0) > 100).all():
            break
    values = record.rounded(record.history)
    if random.random() < _DIRTY:
        values = plant_failures(record, record.history, random, rarity=12).readings
    raw = History(np.arange(len(values)), values)
    scaling = [_scaling(column) for column in values.T]
    screened = screen(raw)
    series = np.column_stack(
        [_series(*pair) for pair in zip(screened.values.T, scaling, strict=True)]
    )
    lags, errors = _fit_lags(series, scaling, screened.values, random)

    count, named = len(scaling), random.random() > _NAMELESS[len(set(record.quantities)) > 1]
    told = [named and random.random() < 0.95 for _ in range(count)]
    sensors = Sensors(
        scaling,
        [
            quantity if known else "unknown"
            for quantity, known in zip(record.quantities, told, strict=True)
        ],
        [Thermometer(0.0, 1.0)] * count,
        [
            str(station) if known else None
            for station, known in zip(record.stations, told, strict=True)
        ],
        _graph(series),
        np.ones((count, count), dtype=bool),
        record.per_day,
    )
    profile = measure_profile(sensors, raw, screened, errors)
    coarser = np.where(random.random(count) < _REPLACED, random.choice([2, 5, 10], count), 1)
    record = replace(record, history=np.empty((0, count)), steps=record.steps * coarser)
    return Site(record, scaling, profile, lags)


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
