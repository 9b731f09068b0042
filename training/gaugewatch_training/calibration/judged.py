"""Calibrate `gdn-judge`: profile the history, export the step, and set GDN+ thresholds on it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats, Floats32, Ints
from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import BundleSpec, JudgedSensor, JudgeSpec
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.times import DAY, parse_duration
from gaugewatch_export.convert import Converted
from gaugewatch_export.step import convert_step

from ..fitting.checkpoint import Checkpoint, Design, Sensor
from ..fitting.descent import threads_for
from ..fitting.history import History, columns
from ..fitting.rehearsal import Rehearsal, rehearse
from ..fitting.samples import make_samples, validation_rows
from ..fitting.screening import doubtful_readings
from ..judge.deployed import DeployedStep
from ..judge.profile import Profile, Sensors, measure_profile
from ..quantities import find_thermometer
from .alert_rate import thresholds_for_rate
from .thresholds import error_stats, neighbourhood_percentile

# The judge is run over this much of a longer history, in blocks from every season.
_BLOCKS, _BLOCK_TICKS = 6, 800
# How far beyond an end of its usual range a recalibrated sensor may read, as a share of that end's
# distance from the median.
_PLAUSIBLE = 0.3
_NEVER_NEGATIVE = ("flow", "conductance", "oxygen", "turbidity")


def bundle_judged(
    checkpoint: Checkpoint, describe: Callable[[Converted, JudgeSpec], BundleSpec]
) -> tuple[Bundle, Ints, Floats]:
    """The bundle, some validation rows, and their errors in the sensors' units (rows x sensors).

    `describe` gives the part of bundle.json that every method has.
    """
    design, rehearsal = checkpoint.design, checkpoint.rehearsal or _rehearse(checkpoint)
    screened = checkpoint.history.without(rehearsal.doubtful)
    assert checkpoint.judge
    with threads_for(0):
        sampled = rehearsal.errors[~np.isnan(rehearsal.errors).all(axis=1)]
        profile = measure_profile(_known(checkpoint), checkpoint.history, screened, sampled)
        step = DeployedStep(checkpoint.network, design.window, profile, checkpoint.judge)
        converted = convert_step(step, step.step.start(), _short_record(design, screened))
    settings = design.thresholds
    scales = np.array([sensor.scaling.scale for sensor in design.sensors])
    errors = rehearsal.errors * scales
    judged = JudgeSpec(
        settings.false_alerts_per_month if settings.tau is None else None,
        parse_duration(settings.accept_after),
        {s.name: _judged_sensor(s, profile, place) for place, s in enumerate(design.sensors)},
    )
    stats = map(error_stats, np.abs(errors).T, scales.tolist())
    spec = structs.replace(
        describe(converted, judged),
        errors=dict(zip(judged.sensors, stats, strict=True)),
    )
    draft = open_bundle(spec, converted.model)
    scores, neighbours = _scores(draft, checkpoint.history), checkpoint.network.neighbours()
    if spec.tau is None:
        per_month = 30 * DAY / design.interval / profile.period
        rate = settings.false_alerts_per_month
        found = thresholds_for_rate(scores, neighbours, per_month, rate, settings.include_self)
    else:
        found = neighbourhood_percentile(scores, neighbours, spec.tau, settings.include_self)
    thresholds = dict(zip(spec.sensors, np.maximum(found, 0.001).round(3).tolist(), strict=True))
    held_out = validation_rows(len(screened.ticks), spec.window)[rehearsal.rows]
    return (
        replace(draft, spec=structs.replace(spec, thresholds=thresholds)),
        rehearsal.rows[held_out],
        errors[held_out],
    )


def _known(checkpoint: Checkpoint) -> Sensors:
    design = checkpoint.design
    return Sensors(
        [sensor.scaling for sensor in design.sensors],
        [sensor.quantity for sensor in design.sensors],
        [find_thermometer(s.name, s.unit, s.scaling.centre) for s in design.sensors],
        [sensor.station for sensor in design.sensors],
        checkpoint.network.neighbours(),
        design.allowed(),
        DAY / design.interval,
    )


def _rehearse(checkpoint: Checkpoint) -> Rehearsal:
    design, doubtful = checkpoint.design, doubtful_readings(checkpoint.history)
    scaling = [sensor.scaling for sensor in design.sensors]
    samples = make_samples(checkpoint.history.without(doubtful), scaling, design.window)
    return rehearse(checkpoint.network, scaling, design.window, samples, doubtful)


def _short_record(design: Design, history: History) -> Floats32:
    """A window of each sensor's real readings, scaled, about their own mean."""
    record = []
    for sensor, column in zip(design.sensors, columns(history.values), strict=True):
        readings = np.resize(column[~np.isnan(column)], design.window)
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
