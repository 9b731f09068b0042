"""Calibrate `gdn-judge`: profile the history, export the step, and set GDN+ thresholds on it."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats, Floats32
from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import JudgedSensor, JudgeSpec
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.times import DAY, parse_duration
from gaugewatch_export.step import convert_step
from gaugewatch_training.tables.site.quantities import find_thermometer

from ...calibration.draft import draft_spec
from ...calibration.thresholds import error_stats, neighbourhood_percentile
from ...fitting.checkpoint import Checkpoint, ModelDescription, Sensor
from ...fitting.devices import threads_for
from ...fitting.history_errors import HistoryErrors, measure_errors
from ...method import Adjustment, Calibrated, Method
from ...preparation.history import History, columns
from ...preparation.samples import make_samples, validation_rows
from ...preparation.screening import doubtful_readings
from .alert_rate import thresholds_for_rate
from .from_labels import adjust_thresholds
from .judge.deployed import DeployedStep
from .judge.network import JudgeNetwork
from .judge.profile import Profile, Sensors, measure_profile

# The judge is run over this much of a longer history, in blocks from every season.
_BLOCKS, _BLOCK_TICKS = 6, 800
# How far beyond an end of its usual range a recalibrated sensor may read, as a share of that end's
# distance from the median.
_PLAUSIBLE = 0.3
_NEVER_NEGATIVE = ("flow", "conductance", "oxygen", "turbidity")


def calibrate_judged(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """Join forecaster and judge in one file, and set the thresholds with that file."""
    description, history_errors = (
        checkpoint.description,
        checkpoint.history_errors or _measure_errors(checkpoint),
    )
    screened = checkpoint.history.without(history_errors.doubtful)
    assert isinstance(checkpoint.judge, JudgeNetwork)
    with threads_for(0):
        sampled = history_errors.errors[~np.isnan(history_errors.errors).all(axis=1)]
        profile = measure_profile(_known(checkpoint), checkpoint.history, screened, sampled)
        step = DeployedStep(checkpoint.network, description.window, profile, checkpoint.judge)
        converted = convert_step(step, step.step.start(), _short_record(description, screened))
    settings = description.thresholds
    scales = np.array([sensor.scaling.scale for sensor in description.sensors])
    errors = history_errors.errors * scales
    judged = JudgeSpec(
        settings.false_alerts_per_month if settings.tau is None else None,
        parse_duration(settings.accept_after),
        {s.name: _judged_sensor(s, profile, place) for place, s in enumerate(description.sensors)},
    )
    stats = map(error_stats, np.abs(errors).T, scales.tolist())
    spec = structs.replace(
        draft_spec(checkpoint, method, converted, judged),
        errors=dict(zip(judged.sensors, stats, strict=True)),
    )
    draft = open_bundle(spec, converted.model)
    scores, neighbours = _scores(draft, checkpoint.history), checkpoint.network.neighbours()
    if spec.tau is None:
        per_month = 30 * DAY / description.interval / profile.period
        rate = settings.false_alerts_per_month
        found = thresholds_for_rate(scores, neighbours, per_month, rate, settings.include_self)
    else:
        found = neighbourhood_percentile(scores, neighbours, spec.tau, settings.include_self)
    thresholds = dict(zip(spec.sensors, np.maximum(found, 0.001).round(3).tolist(), strict=True))
    held_out = validation_rows(len(screened.ticks), spec.window)[history_errors.rows]
    bundle = replace(draft, spec=structs.replace(spec, thresholds=thresholds))
    adjustments: list[Adjustment] = []
    if checkpoint.labelled:
        bundle, adjustments = adjust_thresholds(bundle, checkpoint.labelled)
    return Calibrated(bundle, history_errors.rows[held_out], errors[held_out], adjustments)


def _known(checkpoint: Checkpoint) -> Sensors:
    description = checkpoint.description
    return Sensors(
        [sensor.scaling for sensor in description.sensors],
        [sensor.quantity for sensor in description.sensors],
        [find_thermometer(s.name, s.unit, s.scaling.centre) for s in description.sensors],
        [sensor.station for sensor in description.sensors],
        checkpoint.network.neighbours(),
        description.allowed(),
        DAY / description.interval,
    )


def _measure_errors(checkpoint: Checkpoint) -> HistoryErrors:
    description, doubtful = checkpoint.description, doubtful_readings(checkpoint.history)
    scaling = [sensor.scaling for sensor in description.sensors]
    samples = make_samples(checkpoint.history.without(doubtful), scaling, description.window)
    return measure_errors(checkpoint.network, scaling, description.window, samples, doubtful)


def _short_record(description: ModelDescription, history: History) -> Floats32:
    """A window of each sensor's real readings, scaled, about their own mean."""
    record = []
    for sensor, column in zip(description.sensors, columns(history.values), strict=True):
        readings = np.resize(column[~np.isnan(column)], description.window)
        record.append((readings - readings.mean()) / sensor.scaling.scale)
    return np.array(record, dtype=np.float32)


def _judged_sensor(sensor: Sensor, profile: Profile, place: int) -> JudgedSensor:
    centre, scale = sensor.scaling.centre, sensor.scaling.scale
    low, high = (centre + scale * float(end[place]) for end in (profile.low, profile.high))
    below, above = (
        _PLAUSIBLE * max(side, (high - low) / 5) for side in (centre - low, high - centre)
    )
    least = sensor.rules.min
    if sensor.quantity in _NEVER_NEGATIVE and low >= -scale * profile.resolution[place]:
        least = max(least or 0.0, 0.0)
    plausible = float(f"{low - below:.6g}"), float(f"{high + above:.6g}")
    return JudgedSensor(sensor.quantity, sensor.station, plausible, least, sensor.rules.max)


def _scores(draft: Bundle, history: History) -> Floats:
    """The exported file's scores on the history, with a row of NaN between two blocks."""
    rows = len(history.ticks)
    whole = rows <= _BLOCKS * _BLOCK_TICKS
    starts = [0] if whole else np.linspace(0, rows - _BLOCK_TICKS, _BLOCKS).astype(int).tolist()
    scores = []
    for start in starts:
        detector, block = Detector(draft), slice(start, rows if whole else start + _BLOCK_TICKS)
        ticks = zip(history.ticks[block].tolist(), history.values[block], strict=True)
        scores += [detector.assess(tick, values).score for tick, values in ticks]
        scores.append(np.full(history.values.shape[1], np.nan))
    return np.array(scores)
