"""What hindsight is shown of each reading: the judge's views from both ends, and plain statistics.

It needs only a judge's findings, so it serves any bundle that has one. Memories are in readings.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from gaugewatch_edge.arrays import Floats, Floats32, Ints
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_edge.detection.methods.gdn_judge.model import Findings
from gaugewatch_edge.sensors.quantities import WATER_QUANTITIES
from gaugewatch_training.doubt import doubt_of, logit_of

from .series import around, both_means, compress, shifted, sum_after, sum_before

INPUTS = 142

_VIEW_INPUTS = 25  # the inputs begin with so many of each view, and those with its logit
_LOGIT_UNIT = 4.0
_LARGEST = 10.0
_NAMED = [KINDS.index(kind) for kind in ("spike", "offset", "flatline", "drift")]


@dataclass(frozen=True)
class SensorFacts:
    """What a bundle says of a sensor, in its unit."""

    quantity: str
    station: str | None
    plausible: tuple[float, float]
    step: float  # its usual change from one reading to the next
    per_day: float  # readings


@dataclass(frozen=True)
class TwoViews:
    """A record (ticks x sensors), and the judge's findings when run forwards and backwards."""

    ticks: Ints
    values: Floats
    forwards: Findings
    backwards: Findings
    sensors: Sequence[SensorFacts]

    def rows(self, place: int) -> Ints:
        """Where a sensor has readings."""
        return np.flatnonzero(~np.isnan(self.values[:, place]))

    def stations(self) -> list[list[int]]:
        """The sensors that have readings, by station. One that is at none stands alone."""
        stations: dict[str | int, list[int]] = {}
        for place in np.flatnonzero(~np.isnan(self.values).all(axis=0)).tolist():
            station = self.sensors[place].station
            stations.setdefault(place if station is None else station, []).append(place)
        return list(stations.values())


class _Sensor:
    """One sensor's readings, with no gaps, and the signals that several features share."""

    def __init__(self, views: TwoViews, place: int) -> None:
        self.facts = facts = views.sensors[place]
        self.rows = rows = views.rows(place)
        self.pace = float(np.clip(facts.per_day / 96, 0.25, 3))
        low, high = facts.plausible
        self.width = max(high - low, facts.step) / facts.step
        self.values = np.clip(
            (views.values[rows, place] - (low + high) / 2) / facts.step, -1e6, 1e6
        )
        self.level = compress((self.values - np.median(self.values)) / self.width * 20)
        both = views.forwards, views.backwards
        scores = [view.score[rows, place] for view in both]
        self.logits = [np.minimum(logit_of(score), 8) / _LOGIT_UNIT for score in scores]
        self.doubts = [doubt_of(score) for score in scores]
        self.biases = [view.bias[rows, place] / facts.step for view in both]
        self.kinds = [view.kind[rows, place] for view in both]
        waited = np.diff(views.ticks[rows], prepend=views.ticks[rows[:1]])
        self.gaps = np.log(np.maximum(waited / max(np.median(waited), 1), 1))
        self.steps = np.diff(self.values, prepend=self.values[:1])
        moved = np.abs(self.steps[self.steps != 0])
        self.floor = max(np.quantile(moved, 0.05) if len(moved) else 1.0, 0.1) / 2
        # A step less the local trend, which a tide or a flood would otherwise hide it in.
        self.jumps = self.steps - median_filter(self.steps, 5, mode="nearest")
        self.roughness = np.log(np.abs(self.jumps) + self.floor)
        self.noise = np.exp(around(self.roughness, 24))
        self.sudden = np.clip(
            np.abs(self.jumps) / self.noise / np.exp(0.75 * self.gaps) / 6 - 1, 0, 1
        )


def describe(views: TwoViews) -> Iterator[tuple[int, Ints, Floats32]]:
    """For each sensor that has readings: its place, their rows, and readings x INPUTS."""
    for places in views.stations():
        sensors = [_Sensor(views, place) for place in places]
        shared = np.zeros((4, len(views.ticks)))
        for sensor in sensors:
            shared[:, sensor.rows] += _shown(sensor)
        for place, sensor in zip(places, sensors, strict=True):
            *sums, count = shared[:, sensor.rows] - _shown(sensor)
            forwards, backwards, sudden = (total / np.maximum(count, 1) for total in sums)
            visits = np.maximum(np.minimum(2 * sudden, 1) ** 2, np.minimum(sensor.gaps, 1))
            groups = (
                _doubts(sensor),
                _spikes(sensor),
                _levels_and_breaks(sensor, visits),
                _stretches(sensor, visits),
                _station(sensor, forwards, backwards, sudden),
            )
            inputs = np.empty((INPUTS, len(sensor.rows)), np.float32)
            for row, feature in zip(inputs, (f for g in groups for f in g), strict=True):
                row[:] = feature
            yield place, sensor.rows, inputs.clip(-_LARGEST, _LARGEST, out=inputs).T
            del inputs, row  # a long record's are hundreds of megabytes


def mean_logit(inputs: Floats32) -> Floats32:
    """The mean of the judge's two logits of a fault, for each row of what `describe` gave."""
    return inputs[:, [0, _VIEW_INPUTS]].mean(axis=1) * _LOGIT_UNIT


def _shown(sensor: _Sensor) -> Floats:
    return np.array([*sensor.doubts, sensor.sudden, np.ones(len(sensor.rows))])


def _doubts(sensor: _Sensor) -> Iterator[Floats]:
    """Each view: here, at the readings either side, and over an hour to two weeks each way."""
    for logit, doubt, kinds in zip(sensor.logits, sensor.doubts, sensor.kinds, strict=True):
        yield from (shifted(logit, by) for by in (0, -1, 1, -3, 3))
        for reach in (13, 97):
            yield from (maximum_filter1d(logit, reach, origin=w * (reach // 2)) for w in (1, -1))
        yield from both_means(logit, 12)
        for memory in (4, 24, 96 * sensor.pace, 400 * sensor.pace, 1500 * sensor.pace):
            yield from both_means(doubt, memory)
        yield from (doubt * (kinds == kind) for kind in _NAMED)


def _spikes(sensor: _Sensor) -> Iterator[Floats]:
    """How far the reading stands out from those on both sides of it."""
    values, noise = sensor.values, sensor.noise
    moving = np.exp(around(np.log(np.abs(sensor.steps) + sensor.floor), 6))
    for size in (3, 9):
        sticking_out = values - median_filter(values, size, mode="nearest")
        yield from (compress(sticking_out / noise), np.log1p(np.abs(sticking_out) / moving))
        yield compress(30 * sticking_out / sensor.width)
    yield from (compress(shifted(sensor.jumps, by, 0.0) / noise) for by in (0, 1))
    starts = np.diff(values, prepend=np.nan) != 0
    runs = np.cumsum(starts)
    yield np.log(np.bincount(runs)[runs])
    yield around(1.0 - starts, 400)


def _levels_and_breaks(sensor: _Sensor, visits: Floats) -> Iterator[Floats]:
    """Level, roughness and swing against the trusted weeks on each side; and the steps nearby."""
    pace, (forwards, backwards) = sensor.pace, sensor.doubts
    trust = np.clip(1.2 - 2.4 * np.maximum(forwards, backwards), 0.002, 1)
    level, middle = sensor.level, np.median(sensor.values)
    tamed = sensor.width * compress((sensor.values - middle) / sensor.width)
    swings = np.log(np.abs(tamed - around(tamed, 32 * pace)) + sensor.floor)
    swing = np.exp(sum(both_means(swings, 500 * pace, trust)) / 2)
    yield compress(2 * sensor.values / sensor.width)
    yield from (level - mean for mean in both_means(level, 96 * pace, trust))
    memory: float
    for signal in (level, sensor.roughness, swings):
        now = around(signal, 24 * pace)
        for memory in (400, 2500):
            yield from (now - mean for mean in both_means(signal, memory * pace, trust))
    yield around(sensor.roughness, 3) - sum(both_means(sensor.roughness, 200, trust)) / 2
    for bias in sensor.biases:
        yield from (compress(bias / swing), compress(around(compress(bias / swing), 12)))
    # A break is a jump at which one of the views changes its mind.
    turns = np.maximum(*(np.abs(doubt - shifted(doubt, -1)) for doubt in sensor.doubts))
    breaks = np.clip(2 * turns - 0.2, 0, 1) * np.minimum(np.abs(sensor.jumps) / sensor.noise / 4, 1)
    jumps = compress(sensor.jumps / sensor.width) * sensor.width
    for gate, memories in ((breaks, (50, 250)), (sensor.sudden, (100,)), (visits, (600 * pace,))):
        for memory in memories:
            yield from (
                compress(side(gate * jumps, memory) / swing) for side in (sum_before, sum_after)
            )
    for side in (sum_before, sum_after):
        yield np.log1p(np.abs(side(breaks * jumps, 100)) / sensor.noise)
        yield np.log1p(side(breaks, 100))
    # What changed across the visits before and after: a cleaning lowers the level or the roughness.
    for signal in (level, sensor.roughness):
        past, future = both_means(signal, 24 * pace)
        change = (future - shifted(past, -1)) * np.maximum(visits, breaks)
        yield from (compress(side(change, 500 * pace)) for side in (sum_before, sum_after))


def _stretches(sensor: _Sensor, visits: Floats) -> Iterator[Floats]:
    """The reading's whole stretch: between two visits, and between two of the sensor's own leaps.

    A technician rejects a deployment, or its end, and not readings one by one.
    """
    values, reach = sensor.values, 2 * int(48 * sensor.pace) + 1
    usual = np.exp(around(np.log(np.abs(values - around(values, 16)) + sensor.floor), 500))
    leaps = np.abs(sensor.jumps) * sensor.sudden / usual
    past, future = both_means(values, 4)
    steps = compress((future - shifted(past, -1)) / usual)
    latest_logit = shifted(both_means(sensor.logits[0], 24)[0], -1)
    for strength, least in ((visits * (1 + leaps), 0.5), (leaps, 4.0)):
        begins = (strength > least) & (strength == maximum_filter1d(strength, reach))
        begins[0] = True
        starts, which = np.flatnonzero(begins), np.cumsum(begins) - 1
        lengths = np.diff(starts, append=len(begins))
        signals = *sensor.logits, np.maximum(*sensor.doubts), sensor.level, sensor.roughness
        means = np.add.reduceat(signals, starts, axis=1) / lengths
        into, out = steps[starts], shifted(steps[starts], 1, 0.0)
        of_each = (
            *means[:3],
            *(mean - shifted(mean, by) for mean in means[3:] for by in (-1, 1)),
            *(into, out, -np.sign(into * out) * np.minimum(np.abs(into), np.abs(out))),
            latest_logit[np.r_[starts[1:], len(begins) - 1]],
            np.log(lengths / sensor.pace) / 3,
        )
        yield from (feature[which] for feature in of_each)
        yield (np.arange(len(begins)) - starts[which]) / lengths[which]


def _station(
    sensor: _Sensor, forwards: Floats, backwards: Floats, sudden: Floats
) -> Iterator[Floats]:
    """The doubts and jumps of the station's other sensors, gaps, and what the sensor is."""
    yield from (forwards, backwards, sudden, shifted(sudden, 1))
    yield from both_means(forwards + backwards, 48 * sensor.pace)
    yield from (np.log1p(side(sudden**2, 200 * sensor.pace)) for side in (sum_before, sum_after))
    yield from (sensor.gaps, shifted(sensor.gaps, 1, 0.0))
    yield from (np.log1p(side(sensor.gaps, 200 * sensor.pace)) for side in (sum_before, sum_after))
    constant = [np.log(sensor.pace), *(sensor.facts.quantity == q for q in WATER_QUANTITIES)]
    yield from (np.full(len(sudden), float(number)) for number in constant)
