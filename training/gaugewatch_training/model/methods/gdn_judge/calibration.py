"""Calibrate `gdn-judge`: profile the history, export the judge, and set GDN+ thresholds on it."""

from dataclasses import replace

import numpy as np
from msgspec import UNSET, structs

from gaugewatch_edge.arrays import Floats, Floats32
from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import JudgedSensor, JudgeSpec
from gaugewatch_edge.detection.blocks import BlockDetector
from gaugewatch_edge.sensors.physics import natural_scale
from gaugewatch_edge.sensors.quantities import AUXILIARY
from gaugewatch_edge.times import DAY
from gaugewatch_export.step import convert_step
from gaugewatch_training.doubt import LEAST_SCORE

from ...calibration.draft import draft_spec
from ...calibration.thresholds import error_stats, neighbourhood_percentile
from ...fitting.checkpoint import Checkpoint, ModelDescription
from ...fitting.devices import threads_for
from ...fitting.history_errors import HistoryErrors, measure_errors
from ...method import Adjustment, Calibrated, Method
from ...preparation.history import History, columns
from ...preparation.samples import make_samples, validation_rows
from ...preparation.screening import doubtful_readings
from .alert_rate import thresholds_for_rate
from .from_labels import adjust_thresholds
from .judge.deployed import DeployedJudge
from .judge.network import JudgeNetwork
from .judge.profile import Profile, Sensors, measure_profile
from .judge.stages import Stages

# The judge is run over this much of a longer history, in blocks from every season.
_BLOCKS, _BLOCK_TICKS = 4, 1500
_NEVER_NEGATIVE = ("flow", "conductance", "oxygen", "turbidity")
# A gauge's datum is moved for good. A probe that has stepped is more often wrong until it is next
# serviced, which is every two to four weeks.
_PROBES, _PROBES_WAIT = ("conductance", "oxygen", "ph", "turbidity"), "28d"
# Of the usual night's lowest. A lead-acid battery that kept 12.6 V is low under 12.0.
_LOW_VOLTAGE, _LOW_CHARGE = 0.95, 0.3
_MOST_VOLTS = 30.0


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
        stages = Stages(checkpoint.network, description.window, profile, checkpoint.judge)
        judge = DeployedJudge(stages, checkpoint.judge)
        judge.add_module("forecaster", checkpoint.network)  # so that its weights are exported
        converted = convert_step(judge, judge.start(), _short_record(description, screened))
    settings = description.thresholds
    scales = np.array([sensor.scaling.scale for sensor in description.sensors])
    errors = history_errors.errors * scales
    judged = JudgeSpec(
        settings.false_alerts_per_month if settings.tau is None else None,
        settings.accept_after_seconds(),
        {s.name: _judged_sensor(checkpoint, profile, n) for n, s in enumerate(description.sensors)},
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
    found = np.maximum(found, LEAST_SCORE).round(3)
    thresholds = dict(zip(spec.sensors, found.tolist(), strict=True))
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
        [natural_scale(s.quantity, s.name, s.unit, s.scaling.centre) for s in description.sensors],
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


def _judged_sensor(checkpoint: Checkpoint, profile: Profile, place: int) -> JudgedSensor:
    sensor, settings = checkpoint.description.sensors[place], checkpoint.description.thresholds
    centre, scale = sensor.scaling.centre, sensor.scaling.scale
    low, high = (float(f"{centre + scale * end[place]:.6g}") for end in profile.plausible_range())
    least, lowest = sensor.rules.min, profile.low[place] - profile.zero[place]
    if sensor.quantity in _NEVER_NEGATIVE and lowest >= -profile.resolution[place]:
        least = max(least or 0.0, 0.0)
    return JudgedSensor(
        sensor.quantity,
        sensor.station,
        (low, high),
        least,
        sensor.rules.max,
        sensor.quantity in AUXILIARY or UNSET,
        _low_battery(checkpoint, place) if sensor.quantity == "battery" else UNSET,
        settings.accept_after_seconds(_PROBES_WAIT) if sensor.quantity in _PROBES else UNSET,
    )


def _low_battery(checkpoint: Checkpoint, place: int) -> float:
    """A little under the usual night's lowest reading; for a state of charge, a share of it."""
    description, history = checkpoint.description, checkpoint.history
    column = history.values[:, place]
    days = (history.ticks * description.interval // DAY)[~np.isnan(column)]
    nights = np.minimum.reduceat(column[~np.isnan(column)], np.unique(days, return_index=True)[1])
    usual, unit = float(np.median(nights)), description.sensors[place].unit
    is_charge = "%" in unit or (not unit and _MOST_VOLTS < usual <= 100)
    return float(f"{usual * (_LOW_CHARGE if is_charge else _LOW_VOLTAGE):.4g}")


def _scores(draft: Bundle, history: History) -> Floats:
    """The exported file's scores on the history, with a row of NaN between two blocks."""
    rows = len(history.ticks)
    whole = rows <= _BLOCKS * _BLOCK_TICKS
    starts = [0] if whole else np.linspace(0, rows - _BLOCK_TICKS, _BLOCKS).astype(int).tolist()
    scores = []
    for start in starts:
        block = slice(start, rows if whole else start + _BLOCK_TICKS)
        scores.append(BlockDetector(draft).scores(history.ticks[block], history.values[block]))
        scores.append(np.full(history.values.shape[1], np.nan))
    return np.vstack(scores)
