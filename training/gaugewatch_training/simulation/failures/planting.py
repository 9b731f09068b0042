"""Plant random failures in a record, and say which readings they spoil."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.findings import KINDS

from ..waters.record import Record, Surroundings
from ..waters.signals import Signals
from . import sonde
from .channel import BRIEF_FAILURES, FAILURES, Failure, Stretch

# REJECTED is a real fault, of a kind that nobody has stated.
SOUND, UNCLEAR, REJECTED = -1, -2, len(KINDS)

_LONGEST_DAYS = 42
_TICKS_BETWEEN = (350, 3000)
_RECENT = 150  # ticks over which a sensor's usual step is taken
# Where a long fault's error has lately stayed below this share of the sensor's spread, nobody could
# tell it from the water. Learning from such readings would only teach the judge to doubt them all.
_LONG, _LATELY, _HIDDEN = 300, 201, 0.7
_CLEARANCE = 6  # sound ticks between two faults


@dataclass(frozen=True)
class PlantedRecord:
    """Everything is ticks x sensors."""

    readings: Floats  # rounded
    kinds: Ints  # a place in KINDS, or SOUND, or UNCLEAR where the error is too slight to call


class _Planter:
    """One record's readings, as faults are added to them."""

    def __init__(
        self, record: Record, sound: Floats, known: Ints | None, random: np.random.Generator
    ) -> None:
        self._record, self._missing = record, np.isnan(sound)
        self.draw = Signals(random, np.arange(len(sound)) / record.per_day, record.per_day)
        self._sound = np.array([_bridged(column) for column in sound.T])
        self._moves = np.abs(np.diff(self._sound, axis=1, prepend=self._sound[:, :1]))
        low, high = np.quantile(self._sound[:, ::4], [0.1, 0.9], axis=1)
        self._spread = high - low + 2 * record.steps
        self._highest = self._sound.max(axis=1)
        self._readings = self._sound.copy()
        self._kinds = np.full(self._sound.shape, SOUND) if known is None else known.T.copy()

    def result(self) -> PlantedRecord:
        rounded = self._record.rounded(self._readings.T)
        if self._record.real:  # it has a rounding of its own, which may change as it goes
            rounded = self._sound.T + self._record.rounded((self._readings - self._sound).T)
            stuck = np.diff(self._readings, prepend=np.nan) == 0
            stuck |= np.roll(stuck, -1, axis=1)
            rounded = np.where(stuck.T, self._readings.T, rounded)
        return PlantedRecord(np.where(self._missing, np.nan, rounded), self._kinds.T)

    def rows(self, start: int, length: float) -> slice:
        return slice(start, min(start + max(int(length), 1), len(self.draw.days)))

    def lasting(self) -> float:
        return self.draw.scale(2, _LONGEST_DAYS) * self.draw.per_day

    def stretch(self, sensor: int, rows: slice) -> Stretch:
        draw = Signals(self.draw.random, self.draw.days[rows], self.draw.per_day)
        near = np.sort(self._moves[sensor, max(rows.start - _RECENT, 0) : rows.start + 10])
        step = near[int(0.8 * len(near))] + 0.7 * self._record.steps[sensor]
        quantity, steady = self._record.quantities[sensor], self._record.steady
        return Stretch(
            draw, self._sound[sensor, rows], quantity, step, self._spread[sensor], steady
        )

    def lose(self, sensor: int, rows: slice) -> None:
        self._missing[rows, sensor] = True

    def is_free(self, sensor: int, rows: slice) -> bool:
        around = slice(max(rows.start - _CLEARANCE, 0), rows.stop + _CLEARANCE)
        return bool((self._kinds[sensor, around] == SOUND).all())

    def put(
        self, sensor: int, rows: slice, at: Stretch, readings: Floats, kind: str, gradual: bool
    ) -> None:
        error = np.abs(readings - at.sound)
        if not error.any() or not self.is_free(sensor, rows):
            return
        kinds = np.full(len(error), KINDS.index(kind))
        if kind == "flatline":
            kinds[0] = KINDS.index("spike") if error[0] else SOUND
        else:
            if gradual or kind == "other":
                slight = max(3 * at.step * (not at.steady), at.tolerance())
                plain = error >= (
                    max(slight, at.spread * _HIDDEN) if len(error) > _LONG else slight
                )
                plain |= readings > self._highest[sensor] + slight
                kinds[~maximum_filter1d(plain, _LATELY, origin=_LATELY // 2)] = UNCLEAR
            if kind == "offset" and kinds[0] >= 0:  # one reading cannot tell a step from a spike
                kinds[0] = KINDS.index("spike")
            kinds[error == 0] = SOUND
        if kind != "noise" and not at.steady and error.max() < 3 * at.step:
            kinds[:] = UNCLEAR
        self._readings[sensor, rows], self._kinds[sensor, rows] = readings, kinds


def plant_failures(
    record: Record,
    sound: Floats,
    random: np.random.Generator,
    surroundings: Surroundings | None = None,
    rarity: float = 1.0,
    known: Ints | None = None,
) -> PlantedRecord:
    """`sound` is the record's history or later stretch. Whole sondes need its `surroundings`.

    `known` has the kinds that its readings have already. Only those that are SOUND are spoilt.
    """
    planter = _Planter(record, sound, known, random)
    between = rarity * planter.draw.scale(*_TICKS_BETWEEN)
    if surroundings:
        for station in range(len(surroundings.tide)):
            sensors = np.flatnonzero(record.stations == station).tolist()
            _fail_sonde(planter, sensors, surroundings, station, 4 * between)
    steady = record.steady
    for sensor in range(sound.shape[1]):
        for start in random.integers(2, len(sound), random.poisson(len(sound) / between)):
            failures = BRIEF_FAILURES if steady and planter.draw.chance(0.85) else FAILURES
            _fail_channel(planter, sensor, int(start), failures, steady)
    return planter.result()


def _fail_channel(
    planter: _Planter, sensor: int, start: int, failures: Sequence[Failure], steady: bool
) -> None:
    draw = planter.draw
    shares = np.cumsum([failure.share for failure in failures])
    failure = failures[int(np.searchsorted(shares, draw.between(0, shares[-1])))]
    lasting = draw.chance(failure.lasting) and not steady
    rows = planter.rows(start, planter.lasting() if lasting else draw.scale(*failure.readings))
    if planter.is_free(sensor, rows):
        at = planter.stretch(sensor, rows)
        planter.put(sensor, rows, at, failure.spoil(at), failure.kind, failure.gradual)
        if (
            lasting and failure.kind != "drift" and draw.chance(0.4)
        ):  # it began with a change of sonde
            planter.lose(sensor, slice(max(start - int(draw.scale(1, 100)), 0), start))


def _fail_sonde(
    planter: _Planter, sensors: list[int], around: Surroundings, station: int, between: float
) -> None:
    draw, ticks = planter.draw, len(around.air)
    edges = np.flatnonzero(np.diff(around.frost[station] > 0.3, prepend=False, append=False))
    icy = draw.between(0.6, 1)
    struck = [
        (sonde.iced, slice(start, stop))
        for start, stop in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        if stop - start > draw.per_day / 4 and draw.chance(icy)
    ]
    for start in draw.random.integers(2, ticks, draw.random.poisson(ticks / between)).tolist():
        pick = draw.between(0, 1)
        if pick < 0.45:
            struck.append((sonde.out_of_water, planter.rows(start, draw.scale(1, 8))))
        else:
            spoil = sonde.out_of_water if pick < 0.73 else sonde.buried
            length = planter.lasting() if draw.chance(0.25) else draw.scale(20, 500)
            struck.append(
                (sonde.logger_failure if pick > 0.85 else spoil, planter.rows(start, length))
            )
    for spoil, rows in struck:
        channels = [planter.stretch(sensor, rows) for sensor in sensors]
        air, tide = around.air[rows].astype(float), around.tide[station, rows].astype(float)
        spoilt = spoil(sonde.Scene(channels[0].draw, channels, air, tide))
        for sensor, at, readings in zip(sensors, channels, spoilt, strict=True):
            kind = "other" if np.ptp(readings) or len(readings) < 9 else "flatline"
            planter.put(sensor, rows, at, readings, kind, False)


def _bridged(column: Floats) -> Floats:
    rows = np.flatnonzero(~np.isnan(column))
    return (
        np.interp(np.arange(len(column)), rows, column[rows]) if len(rows) else np.ones_like(column)
    )
