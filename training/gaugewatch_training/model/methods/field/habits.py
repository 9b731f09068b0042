"""Measure how each healthy sensor behaves, for the `field` method's watches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.spec import Habits
from gaugewatch_edge.detection.methods.field.drift import RATE
from gaugewatch_edge.detection.methods.field.noise import zigzag
from gaugewatch_edge.times import DAY

from ...calibration.peers import regress_on_peers
from ...fitting.checkpoint import ModelDescription, Sensor
from ...preparation.history import History
from ...preparation.scaling import typical
from ...preparation.screening import longest_natural_run, still_runs

# A change below this share of the usual one is no change.
_STILL = 0.03


def measure_habits(
    description: ModelDescription, raw: History, screened: History, errors: Floats
) -> dict[str, Habits]:
    """`errors` are forecast errors in the sensors' units, rows x sensors."""
    sensors, allowed, day = description.sensors, description.allowed(), DAY / description.interval
    names = [sensor.name for sensor in sensors]
    scales = np.array([sensor.scaling.scale * sensor.scaling.period for sensor in sensors])
    resolution = np.array([_resolution(column) for column in raw.values.T])
    # Rounding alone makes errors of about this size, however well a sensor is forecast.
    floor = np.maximum(0.5 * resolution, 0.05 * scales)
    fit = regress_on_peers(errors[~np.isnan(errors).all(axis=1)], floor, allowed)
    rates = _rates(sensors, screened)
    slow = regress_on_peers(rates, 0.1 * fit.residual, allowed, independent_rows=0.1)
    habits = {}
    for place, name in enumerate(names):
        rows = ~np.isnan(screened.values[:, place])
        values, changes = screened.values[rows, place], np.diff(screened.values[rows, place])
        still = _STILL * float(np.median(np.abs(changes)))
        every = raw.values[~np.isnan(raw.values[:, place]), place]
        low, high = np.percentile(values, [0.5, 99.5])
        daily = _daily_range(
            screened.ticks[rows], values, max(day, 12 * sensors[place].scaling.period)
        )
        habits[name] = Habits(
            error=_short(fit.spread[place]),
            residual=_short(fit.residual[place]),
            peers=_by_name(names, fit.weights[place]),
            low=_short(low),
            high=_short(high),
            daily_range=_short(max(daily, 10 * fit.spread[place])),
            leap=_short(
                max(daily, 10 * fit.spread[place], 2 * np.percentile(np.abs(changes), 99.7))
            ),
            zigzag=_short(max(_zigzag(every), 0.7 * fit.spread[place], resolution[place])),
            still=_short(still),
            still_readings=_short(longest_natural_run(still_runs(every, still))),
            companions=_by_name(names, slow.weights[place]),
            creep=_short(slow.residual[place]),
            surge=_surge(rates[:, place]),
        )
    return habits


def _rates(sensors: Sequence[Sensor], history: History) -> Floats:
    """Each wandering sensor's recent change per reading, smoothed as the drift watch does."""
    rates = np.full(history.values.shape, np.nan)
    for place, sensor in enumerate(sensors):
        rows = np.flatnonzero(~np.isnan(history.values[:, place]))
        periods = np.maximum(np.diff(history.ticks[rows]) / sensor.scaling.period, 1)
        changes = np.diff(history.values[rows, place]) / periods
        if sensor.scaling.basis == "increment":
            rates[rows[1:], place] = (
                pd.Series(np.r_[0.0, changes]).ewm(alpha=RATE, adjust=False).mean()[1:]
            )
    return rates


def _surge(rates: Floats) -> int:
    rates = rates[~np.isnan(rates)]
    fall, rise = np.abs(np.percentile(rates, [0.1, 99.9])) if len(rates) else (0.0, 0.0)
    return int(rise > 1.5 * fall) - int(fall > 1.5 * rise)


def _zigzag(values: Floats) -> float:
    """The usual zigzag; more for a sensor, such as turbidity, that is often in a rough spell."""
    changes = np.diff(values)
    wiggles = zigzag(changes[:-1], changes[1:])
    sizes = np.maximum(wiggles[:-1], wiggles[1:])
    return max(typical(sizes), float(np.percentile(sizes, 97)) / 6)


def _resolution(column: Floats) -> float:
    """The smallest step that the sensor often takes."""
    steps = np.abs(np.diff(column[~np.isnan(column)]))
    return float(np.percentile(steps[steps > 0], 2)) if steps.any() else 0.0


def _daily_range(ticks: Ints, values: Floats, day: float) -> float:
    days = np.split(values, np.flatnonzero(np.diff(ticks // day)) + 1)
    return float(np.median([np.ptp(part) for part in days]))


def _by_name(names: Sequence[str], weights: Floats) -> dict[str, float]:
    return {names[other]: _short(weights[other]) for other in np.flatnonzero(weights).tolist()}


def _short(number: float) -> float:
    """Six digits are plenty, and keep bundle.json readable."""
    return float(f"{number:.6g}")
