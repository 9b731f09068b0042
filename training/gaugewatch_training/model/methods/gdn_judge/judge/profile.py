"""Measure a site's history: the yardsticks that make the judge's features free of scale."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.sensors.physics import NaturalScale
from gaugewatch_edge.sensors.quantities import WATER_QUANTITIES, Quantity
from gaugewatch_training.model.calibration.peers import regress_on_peers
from gaugewatch_training.model.fitting.training_loop import spread as spread_rows
from gaugewatch_training.model.preparation.history import History, columns
from gaugewatch_training.model.preparation.screening import longest_natural_run, still_runs

from .signals import HORIZONS, SIZED, TIMED_FROM, Compared, Own, Signal, Usual, Yardstick

# How many others a sensor looks at. A short list is padded with the sensor itself, at no weight.
PEERS, NEIGHBOURS, MATES = 14, 5, 7
_MEASURED_TRAITS = 15
TRAITS = _MEASURED_TRAITS + len(WATER_QUANTITIES)

_SAMPLED_ROWS = 4000  # that the neighbours' weights are fitted on
_RIDGE = 0.05
_TAME_WIDTHS = 0.5  # of the usual range, beyond each end of it
_PLAUSIBLE = 0.3  # beyond an end of that range, as a share of its distance from the median


@dataclass(frozen=True)
class Sensors:
    """What is known of a site's sensors before its history is measured."""

    scaling: Sequence[Scaling]
    quantities: Sequence[Quantity]
    natural: Sequence[NaturalScale]
    stations: Sequence[str | None]
    neighbours: Sequence[Sequence[int]]  # the forecaster's graph
    allowed: Bools  # sensors x sensors: True at [i, j] where i may look at j
    per_day: float  # ticks


@dataclass(frozen=True)
class Profile:
    """The yardsticks of a site's history, which make the judge's features free of scale.

    Sensors are on every array's last axis, and sizes are in scaled units.
    """

    period: Floats  # ticks between readings
    pace: Floats  # readings in 15 minutes, within limits
    wanders: Floats  # 1 where it is forecast by its increments
    zero: Floats  # the scaled value of a reading of 0
    positive: Floats  # 1 where a ratio of two readings means something
    low: Floats  # the usual range
    high: Floats
    spread: Floats
    resolution: Floats  # the step that readings are rounded to
    large_step: Floats
    large_departure: Floats
    longest_run: Floats
    error_spread: Floats  # of the forecast
    residual_spread: Floats  # what is left of it, given the peers' errors
    usual: Floats  # SIZED x sensors
    natural: Floats  # 2 x sensors: the gain and offset that give the quantity's natural scale
    traits: Floats  # TRAITS x sensors: constants that the judge is shown, ending in the quantity
    peers: Ints  # PEERS x sensors
    peer_weights: Floats  # PEERS x sensors: on their errors
    neighbours: Ints  # NEIGHBOURS x sensors
    horizon_weights: Floats  # on their departures at each of HORIZONS, then on their values
    kinship: Floats  # NEIGHBOURS x sensors: the correlation of their departures
    mates: Ints  # MATES x sensors: the others at the station

    @property
    def is_mate(self) -> Bools:
        """Which of `mates` are no padding."""
        return self.mates != np.arange(len(self.period))

    def yardstick(self, which: Yardstick) -> Floats:
        """Its size for each sensor."""
        return {
            Yardstick.SPREAD: self.spread,
            Yardstick.QUARTER_RANGE: (self.high - self.low) / 4,
            Yardstick.RESOLUTION: self.resolution,
            Yardstick.LARGE_STEP: self.large_step,
            Yardstick.LARGE_DEPARTURE: self.large_departure,
            Yardstick.LONGEST_RUN: self.longest_run,
            Yardstick.NATURAL_UNIT: self._natural_unit() / 4,
            Yardstick.RESIDUAL_SPREAD: self.residual_spread,
        }[which]

    def _natural_unit(self) -> Floats:
        gain = self.natural[0]
        return np.where(gain, 1 / np.where(gain, gain, 1), np.abs(self.zero) + self.spread)

    def usual_size(self, which: Usual) -> Floats:
        """Its size for each sensor."""
        return self.usual[SIZED.index(which.source)]

    def measures(self, *quantities: Quantity) -> Floats:
        """1 for each sensor that measures one of them."""
        return self.traits[[_MEASURED_TRAITS + WATER_QUANTITIES.index(q) for q in quantities]].sum(
            0
        )

    def plausible_range(self) -> tuple[Floats, Floats]:
        """A little more than the usual range: where a recalibrated sensor may read."""
        least = (self.high - self.low) / 5
        below, above = (_PLAUSIBLE * np.maximum(side, least) for side in (-self.low, self.high))
        return self.low - below, self.high + above

    def tame_range(self) -> tuple[Floats, Floats]:
        """The ends between which TAMED is the value itself."""
        margin = _TAME_WIDTHS * (self.high - self.low)
        return self.low - margin, self.high + margin


def join_profiles(profiles: Sequence[Profile]) -> Profile:
    """Several sites as one, with no link between them."""
    starts = np.cumsum([0, *(len(profile.period) for profile in profiles)])

    def joined(name: str) -> np.ndarray:
        parts = [getattr(profile, name) for profile in profiles]
        if name in ("peers", "neighbours", "mates"):
            parts = [part + start for part, start in zip(parts, starts, strict=False)]
        return np.concatenate(parts, axis=-1)

    return Profile(**{field.name: joined(field.name) for field in fields(Profile)})


@dataclass(frozen=True)
class _Alone:
    """What one sensor's history shows by itself."""

    low: float
    lower: float  # the 10th percentile
    upper: float  # and the 90th
    high: float
    spread: float
    resolution: float
    large_step: float
    longest_run: float
    repeating: float  # the share of readings
    readings: int
    usual_step: float
    usual_second_difference: float


def measure_profile(sensors: Sensors, raw: History, screened: History, errors: Floats) -> Profile:
    """`errors` are the forecaster's, scaled, on any sample of the ticks (rows x sensors)."""
    centre, scale, period = np.array([(s.centre, s.scale, s.period) for s in sensors.scaling]).T
    wanders = np.array([s.basis == "increment" for s in sensors.scaling], dtype=float)
    pace = np.clip(sensors.per_day / period / 96, 0.25, 3)
    # The history may be most of the memory, so it is scaled and measured a sensor at a time.
    sampled = spread_rows(np.arange(len(raw.ticks)), _SAMPLED_ROWS)
    departures, each = np.empty((len(HORIZONS) + 1, len(sampled), len(period))), []
    pairs = zip(columns(screened.values), columns(raw.values), strict=True)
    for sensor, pair in enumerate(pairs):
        sound, every = ((column - centre[sensor]) / scale[sensor] for column in pair)
        each.append(_measure_alone(sound, every))
        departures[..., sensor] = _departures(
            sound, raw.ticks, sampled, period[sensor], pace[sensor]
        )
    own = _Alone(*np.array([list(vars(alone).values()) for alone in each]).T)
    low, high, spread, resolution = map(np.array, (own.low, own.high, own.spread, own.resolution))
    floor = resolution / 2

    fit = regress_on_peers(errors, floor, sensors.allowed, most=PEERS)
    peers = np.argsort(-np.abs(fit.weights * fit.spread), axis=1, kind="stable")[:, :PEERS]
    peers = _padded([row[fit.weights[i, row] != 0] for i, row in enumerate(peers)], PEERS)
    neighbours = _padded(sensors.neighbours, NEIGHBOURS)
    links = [_regress_on_neighbours(horizon, neighbours) for horizon in departures]
    horizon_weights, kinship = np.array([w for w, _ in links]), links[0][1]
    unexplained = [
        horizon - sum(w * np.nan_to_num(horizon[:, j]) for w, j in zip(ws, neighbours, strict=True))
        for horizon, ws in zip(departures, horizon_weights, strict=True)
    ]
    sampled_signals: dict[Signal, Floats] = {
        Compared.PEER_RESIDUAL: errors - np.nan_to_num(errors) @ fit.weights.T,
        Compared.DEPARTURE_16: departures[0],
        Compared.DEPARTURE_64: departures[1],
        Compared.DEPARTURE_300: departures[2],
        Compared.UNEXPLAINED_16: unexplained[0],
        Compared.UNEXPLAINED_64: unexplained[1],
        Compared.UNEXPLAINED_300: unexplained[2],
        Compared.UNEXPLAINED_LEVEL: unexplained[3],
    }
    usual: dict[Signal, Floats | float] = {
        Own.STEP: own.usual_step,
        Compared.SECOND_DIFFERENCE: own.usual_second_difference,
        **{signal: _usual(rows, floor) for signal, rows in sampled_signals.items()},
    }

    zero, positive = -centre / scale, low * scale + centre > -0.02 * (high - low) * scale
    positive &= ~np.isin(sensors.quantities, ("temperature", "ph"))
    days = own.readings * period / sensors.per_day
    traits = [
        wanders,
        np.log(np.minimum(days, 365) / 100) / 2,
        np.log(sensors.per_day / period / 96),
        np.log(fit.residual / fit.spread),
        np.log(usual[Compared.UNEXPLAINED_64] / usual[Compared.DEPARTURE_64]),
        np.log(fit.spread / spread) / 3 + 1,
        np.log(usual[Compared.DEPARTURE_64] / spread) / 2,
        np.log(resolution / fit.spread) / 2,
        np.log(own.large_step / spread) / 2,
        own.repeating,
        np.log((high - own.upper) / spread),
        np.log((own.lower - low) / spread),
        (own.upper + own.lower) / spread,
        np.abs(kinship).max(axis=0),
        positive * np.tanh(np.log((np.abs(zero) + resolution) / spread) / 3),
        *([q == measured for measured in sensors.quantities] for q in WATER_QUANTITIES),
    ]
    origin, unit = np.array([(n.origin, n.unit) for n in sensors.natural]).T
    return Profile(
        period=period,
        pace=pace,
        wanders=wanders,
        zero=zero,
        positive=positive.astype(float),
        low=low,
        high=high,
        spread=spread,
        resolution=resolution,
        large_step=np.array(own.large_step),
        large_departure=np.quantile(np.abs(np.nan_to_num(departures[0])), 0.98, 0) + 4 * floor,
        longest_run=np.array(own.longest_run),
        error_spread=fit.spread,
        residual_spread=fit.residual,
        usual=np.array([usual[signal] for signal in SIZED]),
        natural=np.array([scale, centre - origin]) / unit,
        traits=np.clip(np.array(traits, dtype=float), -4, 4),
        peers=peers,
        peer_weights=fit.weights[np.arange(len(period)), peers],
        neighbours=neighbours,
        horizon_weights=horizon_weights,
        kinship=kinship,
        mates=_mates(sensors),
    )


def _measure_alone(sound: Floats, every: Floats) -> _Alone:
    sound, every = sound[~np.isnan(sound)], every[~np.isnan(every)]
    low, lower, upper, high = np.quantile(sound, [0.001, 0.1, 0.9, 0.999])
    steps = np.diff(sound)
    moves = np.abs(steps)
    resolution = max(float(np.quantile(moves[moves > 0], 0.02)), 0.1) if moves.any() else 1.0
    large_step = min(np.quantile(np.abs(np.diff(every)), 0.998), 3 * moves.max()) + 2 * resolution
    return _Alone(
        low - resolution / 2,
        lower,
        upper,
        high + resolution / 2,
        (upper - lower) / 2.5 + resolution,
        resolution,
        large_step,
        min(longest_natural_run(still_runs(every, 0.0)), 3000),
        float((moves == 0).mean()),
        len(sound),
        float(_usual(steps, resolution / 2)),
        float(_usual(np.diff(steps), resolution / 2)),
    )


def _usual(signal: Floats, floor: Floats | float) -> Floats:
    """The geometric mean of each column's size, as `Size` takes it."""
    logs = np.log(np.abs(signal) / floor + 1)
    return floor * np.exp(np.nansum(logs, axis=0) / np.maximum((~np.isnan(logs)).sum(axis=0), 1))


def _departures(values: Floats, ticks: Ints, wanted: Ints, period: float, pace: float) -> Floats:
    """At each wanted row, the latest reading less its running mean over each of `HORIZONS`, and
    then the reading itself. NaN where that reading is long past.
    """
    rows = np.flatnonzero(~np.isnan(values))
    readings, latest = values[rows], np.maximum(np.searchsorted(rows, wanted, "right") - 1, 0)
    steps = np.diff(readings, prepend=readings[0])
    steps[1:][np.diff(ticks[rows]) > HORIZONS[0] * period] = 0
    fading = [np.exp(-1 / (memory * pace ** (memory >= TIMED_FROM))) for memory in HORIZONS]
    # scipy.signal would do this too, but importing it takes an eighth of the time of `train`.
    means = (pd.Series(steps).ewm(alpha=1 - kept, adjust=False).mean() for kept in fading)
    found = np.array(
        [m.to_numpy()[latest] * k / (1 - k) for m, k in zip(means, fading, strict=True)]
    )
    found = np.vstack([found, readings[latest]])
    return np.where(np.abs(ticks[wanted] - ticks[rows[latest]]) <= period, found, np.nan)


def _padded(lists: Sequence[Sequence[int] | Ints], length: int) -> Ints:
    """Length x sensors."""
    rows = [[*others[:length], *[own] * (length - len(others))] for own, others in enumerate(lists)]
    return np.array(rows, dtype=np.int64).T


def _regress_on_neighbours(departures: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """Weights that give each column from its neighbours' alone, and the correlations."""
    known = np.nan_to_num(departures)
    size = np.maximum(np.quantile(np.abs(known), 0.9, axis=0), 1e-3)
    scaled = (known / size).T.copy()
    weights, kinship = np.zeros((2, *neighbours.shape))
    for sensor, listed in enumerate(neighbours.T):
        others = listed[listed != sensor]
        rows = scaled[[sensor, *others]]
        # Rows are shrunk whole, so that one flood does not decide the weights.
        rows = rows / np.maximum(np.sqrt(np.mean(rows**2, axis=0)), 1) * (rows[0] != 0)
        product = rows @ rows.T + 1e-6 * np.eye(len(rows))
        among, shared = product[1:, 1:], product[1:, 0]
        solved = np.linalg.solve(among + _RIDGE * np.diag(np.diag(among)), shared)
        weights[: len(others), sensor] = solved * size[sensor] / size[others]
        kinship[: len(others), sensor] = shared / np.sqrt(np.diag(among) * product[0, 0])
    return weights, kinship


def _mates(sensors: Sensors) -> Ints:
    """The others at each sensor's station: one of each quantity, before a second of any."""
    together: dict[str | None, list[int]] = {}
    for sensor, station in enumerate(sensors.stations):
        together.setdefault(station, []).append(sensor)
    together.pop(None, None)
    mates: list[list[int]] = [[] for _ in sensors.stations]
    for members in together.values():
        kinds = [sensors.quantities[member] for member in members]
        rank = {member: kinds[:place].count(kinds[place]) for place, member in enumerate(members)}
        for sensor in members:
            others = [m for m in members if m != sensor and sensors.allowed[sensor, m]]
            mates[sensor] = sorted(others, key=rank.__getitem__)
    return _padded(mates, MATES)
