"""Thin each sensor's record for plotting. Flagged readings are never thinned."""

import numpy as np
import pandas as pd
from msgspec import Struct

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import BundleSpec
from gaugewatch_edge.records import Flag
from gaugewatch_edge.times import SECOND
from gaugewatch_training.tables.flags import FlagTable

from .page import pack

# Shared among the sensors. It keeps a year of 40 sensors to about half of 15 MB, plotly aside.
TOTAL_POINTS = 360_000
_MOST_POINTS = 20_000
_FLOAT32_MOST = 3e38
_BAND_READINGS, _BAND_ERRORS = 24, 5.0
_UNDOUBTED = 0.03  # at a higher score, the expected value may already allow for a fault


class Series(Struct, frozen=True):
    """One sensor's plot. Times are in seconds, each as the step from the one before.

    `line` packs time, value, expected, band half-width and score; `marks` time, value and flag.
    """

    name: str
    unit: str
    threshold: float
    limits: tuple[float | None, float | None]  # the band stays within these
    points: int
    line: str
    flagged: int
    marks: str


def thin(values: Floats, keep: Bools, most: int) -> Ints:
    """About `most` rows: each bucket's lowest and highest, and the edges of the runs in `keep`."""
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    padded = np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)
    starts = size * np.arange(len(padded))
    lowest = starts + np.nan_to_num(padded, nan=np.inf).argmin(axis=1)
    highest = starts + np.nan_to_num(padded, nan=-np.inf).argmax(axis=1)
    edges = np.flatnonzero(keep[1:] != keep[:-1])[: most // 8]
    return np.unique(np.concatenate([lowest, highest, edges, edges + 1, [0, len(values) - 1]]))


def plot_series(table: FlagTable, spec: BundleSpec, place: int, whole: bool = False) -> Series:
    """The data behind one sensor's plot. If `whole`, it is not thinned."""
    name, rows = table.sensors[place], np.flatnonzero(table.flag[:, place])
    flag, flagged = table.flag[rows, place], table.flagged[rows, place]
    values = np.where(flag == Flag.MISSING, np.nan, table.value[rows, place])
    expected, scores = table.expected[rows, place], table.score[rows, place]
    seconds = (table.times[rows] - table.times[0]) // SECOND
    band = _band(spec, name, np.abs(values - expected), scores, flag == Flag.PASS)
    # The line breaks at a gap, so each long one gets a blank point.
    long = 3.5 * spec.interval_seconds * spec.scaling[name].period
    gaps = np.flatnonzero(np.diff(seconds) > long)
    most = len(values) if whole else min(TOTAL_POINTS // len(table.sensors), _MOST_POINTS)
    shown = thin(values, flagged | np.isnan(values), most)
    order = np.argsort(np.concatenate([seconds[shown], seconds[gaps] + 1]), kind="stable")
    times = np.concatenate([seconds[shown], seconds[gaps] + 1])[order]
    curves = [
        np.pad(a[shown], (0, len(gaps)), constant_values=np.nan)[order]
        for a in (values, expected, band, scores)
    ]
    line = pack(_steps(times), *map(_narrow, curves))
    marks = pack(_steps(seconds[flagged]), _narrow(values[flagged]), _narrow(flag[flagged]))
    limits = spec.rules[name].min, spec.rules[name].max
    if spec.judge:
        limits = spec.judge.sensors[name].least, spec.judge.sensors[name].most
    unit, threshold = spec.units[name], spec.thresholds[name]
    return Series(name, unit, threshold, limits, len(times), line, int(flagged.sum()), marks)


def _band(spec: BundleSpec, name: str, errors: Floats, scores: Floats, sound: Bools) -> Floats:
    """How far from `expected` a reading could be and pass."""
    stats = spec.errors[name]
    if spec.judge:
        # The judge has no one limit, so this shows how far sound readings were straying just then.
        sound = sound & (scores < _UNDOUBTED)
        straying = pd.Series(np.where(sound, errors, np.nan)).rolling(_BAND_READINGS, min_periods=1)
        return _BAND_ERRORS * straying.mean().ffill().clip(lower=stats.median / 2).to_numpy()
    limit = stats.median + stats.iqr * spec.thresholds[name]
    if spec.field is None:
        return np.full(len(errors), limit)
    # A verdict does not hold the spread, but its error and its score together give it away.
    sizes = stats.median + stats.iqr * scores
    spreads = pd.Series(
        errors / np.where(sound & (sizes > 0.2) & (sizes < 0.99 * limit), sizes, np.nan)
    )
    return limit * spreads.rolling(5, min_periods=1, center=True).median().ffill().to_numpy()


def _steps(seconds: Ints) -> np.ndarray:
    return np.diff(seconds, prepend=0).astype("<u4")


def _narrow(numbers: np.ndarray) -> np.ndarray:
    return np.clip(numbers, -_FLOAT32_MOST, _FLOAT32_MOST).astype("<f4")
