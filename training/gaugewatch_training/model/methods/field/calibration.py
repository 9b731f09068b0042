"""Calibrate the `field` method: habits, then GDN+ thresholds for a chosen rate of false alerts.

The rate is turned into the chance that one sound reading scores above the threshold. Validation is
too short to show so rare a score, so it is extrapolated from high percentiles of the scores of the
sensor and its neighbours. Flatline, noise and drift have limits of their own, from the history.
"""

from dataclasses import replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import FieldSpec
from gaugewatch_training.tables.stretches import widened

from ...calibration.draft import draft_bundle, held_out
from ...calibration.thresholds import error_stats, neighbourhood_tail
from ...calibration.validation import validate
from ...fitting.checkpoint import Checkpoint
from ...fitting.training_loop import spread
from ...method import Calibrated, Method
from ...preparation.history import History
from ...preparation.samples import make_samples
from ...preparation.screening import screen
from .habits import measure_habits

_MONTH_SECONDS = 30 * 86_400
_HABIT_WINDOWS = 4000
_BEYOND_NORMAL = 5.0  # spreads
_STEADY_READINGS = 1500  # with this many, a sensor's own threshold has half the weight


def calibrate_field(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """Export the forecaster, and measure the habits and thresholds with that file."""
    draft = draft_bundle(checkpoint, method)
    spec, description = draft.spec, checkpoint.description
    settings, screened = description.thresholds, screen(checkpoint.history)
    errors = _forecast_errors(draft, screened)
    habits = measure_habits(description, checkpoint.history, screened, errors)
    rate = settings.false_alerts_per_month if spec.tau is None else None
    spec = structs.replace(spec, field=FieldSpec(rate, settings.accept_after_seconds(), habits))

    sizes = _sound_sizes(replace(draft, spec=spec), screened)
    stats = [error_stats(column, 1.0) for column in sizes.T]
    median, iqr = np.array([[entry.median, entry.iqr] for entry in stats]).T
    if spec.tau is None:
        periods = np.array([sensor.scaling.period for sensor in description.sensors])
        chance = settings.false_alerts_per_month * periods * spec.interval_seconds / _MONTH_SECONDS
    else:
        chance = np.full(len(stats), 1 - spec.tau / 100)
    neighbours = checkpoint.network.neighbours()
    tails = neighbourhood_tail((sizes - median) / iqr, neighbours, chance, settings.include_self)
    thresholds = (_steadied(median + iqr * tails, sizes) - median) / iqr
    spec = structs.replace(
        spec,
        errors=dict(zip(spec.sensors, stats, strict=True)),
        thresholds=dict(zip(spec.sensors, thresholds.tolist(), strict=True)),
    )
    return held_out(replace(draft, spec=spec), errors)


def _sound_sizes(draft: Bundle, history: History) -> Floats:
    """The validation residuals in spreads, without the faults that screening could not see.

    Those are on sensors that keep to one level, and show only beside their peers. Such a sensor's
    sound residuals are close to normal, so a burst of large ones is a fault.
    """
    spec = draft.spec
    level = np.array([spec.scaling[name].basis == "level" for name in spec.sensors])
    provisional = spec.thresholds | dict.fromkeys(
        np.array(spec.sensors)[level].tolist(), _BEYOND_NORMAL
    )
    sizes, *_ = validate(
        replace(draft, spec=structs.replace(spec, thresholds=provisional)), history
    )
    burst = widened(sizes > _BEYOND_NORMAL, 2) & level
    return np.where(burst & (burst.mean(axis=0) < 0.1), np.nan, sizes)


def _steadied(limits: Floats, sizes: Floats) -> Floats:
    """Draw limits that rest on few readings towards the network's median.

    Sizes are in spreads for every sensor, so with little data they differ mostly by chance.
    """
    readings = np.count_nonzero(~np.isnan(sizes), axis=0)
    trust = readings / (readings + _STEADY_READINGS)
    return np.maximum(trust * limits + (1 - trust) * np.median(limits), 0.1)


def _forecast_errors(draft: Bundle, history: History) -> Floats:
    """The ONNX file's one-step errors in the sensors' units, on an even sample of the rows."""
    spec = draft.spec
    scaling = [spec.scaling[name] for name in spec.sensors]
    samples = make_samples(history, scaling, spec.window)
    rows = spread(np.union1d(samples.training, samples.validation), _HABIT_WINDOWS)
    forecasts = np.array([draft.forecaster(samples.window(row, spec.window)) for row in rows])
    units = np.array([s.scale * (s.period if s.basis == "increment" else 1) for s in scaling])
    errors = np.full(history.values.shape, np.nan)
    found = (samples.series[rows] - forecasts) * units
    errors[np.searchsorted(samples.places, rows)] = np.where(samples.known[rows], found, np.nan)
    return errors
