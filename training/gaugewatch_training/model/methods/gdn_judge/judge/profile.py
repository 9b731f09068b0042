"""Measure a site's history: the yardsticks that make the judge's features free of scale."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_training.model.calibration.peers import regress_on_peers
from gaugewatch_training.model.preparation.history import History, columns, row_blocks
from gaugewatch_training.model.preparation.screening import longest_natural_run, still_runs
from gaugewatch_training.tables.site.quantities import QUANTITIES, Quantity, Thermometer

from .signals import SCALES, SUMS

# How many others a sensor looks at. A short list is padded with the sensor itself, at no weight.
PEERS, NEIGHBOURS, MATES = 14, 5, 7

_SLOW = 24  # readings over which movement is smoothed, to find who moves with whom
_SEA_PH = 8.0


@dataclass(frozen=True)
class Sensors:
    """What is known of a site's sensors before its history is measured."""

    scaling: Sequence[Scaling]
    quantities: Sequence[Quantity]
    thermometers: Sequence[Thermometer]
    stations: Sequence[str | None]
    neighbours: Sequence[Sequence[int]]  # the forecaster's graph
    allowed: Bools  # sensors x sensors: True at [i, j] where i may look at j
    per_day: float  # ticks


@dataclass(frozen=True)
class Profile:
    """Sensors are on every array's last axis, and sizes are in scaled units."""

    period: Floats  # ticks between readings
    wanders: Floats  # 1 where it is forecast by its increments
    zero: Floats  # the scaled value of a reading of 0
    positive: Floats  # 1 where a ratio of two readings means something
    low: Floats  # the usual range
    high: Floats
    spread: Floats  # of most readings
    resolution: Floats  # the step that readings are rounded to
    leap: Floats  # a step that the water seldom takes
    surge: Floats  # a rise or fall over 16 readings that it seldom makes
    still: Floats  # the longest natural run of equal readings
    error: Floats  # the spread of the forecast's error
    residual: Floats  # what is left of it, given the peers' errors
    usual: Floats  # scales x sensors: where each of SCALES starts
    natural: Floats  # 2 x sensors: gain and offset to tens of °C, or to pH less 8; else zeros
    quantity: Floats  # quantities x sensors, one-hot
    traits: Floats  # traits x sensors: constants that the judge is shown
    peers: Ints  # PEERS x sensors
    peer_weights: Floats  # PEERS x sensors: on their errors
    neighbours: Ints  # NEIGHBOURS x sensors
    slip_weights: Floats  # NEIGHBOURS x sensors: on their steps
    kinship: Floats  # NEIGHBOURS x sensors: the correlation of their slow movement
    mates: Ints  # MATES x sensors: at the same station; padded with -1


def join_profiles(profiles: Sequence[Profile]) -> Profile:
    """Several sites as one, with no link between them."""
    starts = np.cumsum([0, *(len(profile.period) for profile in profiles)])

    def joined(name: str) -> np.ndarray:
        parts = [getattr(profile, name) for profile in profiles]
        if name in ("peers", "neighbours", "mates"):
            parts = [np.where(p < 0, p, p + s) for p, s in zip(parts, starts, strict=False)]
        return np.concatenate(parts, axis=-1)

    return Profile(**{field.name: joined(field.name) for field in fields(Profile)})


def measure_profile(sensors: Sensors, raw: History, screened: History, errors: Floats) -> Profile:
    """`errors` are the forecaster's, scaled, on any sample of the ticks (rows x sensors)."""
    centre, scale, period = np.array([(s.centre, s.scale, s.period) for s in sensors.scaling]).T
    wanders = np.array([s.basis == "increment" for s in sensors.scaling], dtype=float)
    # The history may be most of the memory, so it is scaled and measured a sensor at a time.
    steps, own = np.empty(raw.values.shape[::-1]), []
    pairs = zip(columns(screened.values), columns(raw.values), strict=True)
    for sensor, pair in enumerate(pairs):
        sound, every = ((column - centre[sensor]) / scale[sensor] for column in pair)
        own.append((*_measure_sensor(sound, every), np.count_nonzero(~np.isnan(sound))))
        steps[sensor] = _steps(sound, screened.ticks, period[sensor])
    low, lower, upper, high, spread, resolution, leap, still, resting, readings = np.array(own).T
    floor = resolution / 2

    fit = regress_on_peers(errors, floor, sensors.allowed, most=PEERS)
    peers = np.argsort(-np.abs(fit.weights * fit.spread), axis=1, kind="stable")[:, :PEERS]
    peers = _padded([row[fit.weights[i, row] != 0] for i, row in enumerate(peers)], PEERS)
    neighbours = _padded(sensors.neighbours, NEIGHBOURS)
    slip_weights, kinship = _slow_links(steps, neighbours)
    residuals = errors - np.nan_to_num(errors) @ fit.weights.T
    signals = (
        {
            "step": step,
            "slip": _slips(step, steps[neighbours[:, sensor]], slip_weights[:, sensor]),
            "error": errors[:, sensor],
            "residual": residuals[:, sensor],
        }
        for sensor, step in enumerate(steps)
    )
    usual, surge = _usual_scales(signals, floor)

    zero, positive = -centre / scale, low * scale + centre > -0.02 * (high - low) * scale
    positive &= ~np.isin(sensors.quantities, ("temperature", "ph"))
    days = readings * period / sensors.per_day
    traits = [
        wanders,
        np.minimum(days / 365, 1),
        np.log(np.minimum(days, 365) / 100) / 2,
        np.log(sensors.per_day / period / 96),
        np.log(fit.residual / fit.spread),
        np.log(fit.spread / spread) / 3 + 1,
        np.log(resolution / fit.spread) / 2,
        np.log((high - low) / spread) - 1,
        np.log(leap / spread) / 2,
        resting,
        np.log((high - upper) / spread),
        np.log((lower - low) / spread),
        (upper + lower) / spread,
        np.abs(kinship).max(axis=0),
        positive * np.tanh(np.log((np.abs(zero) + resolution) / spread) / 3),
    ]
    return Profile(
        period=period,
        wanders=wanders,
        zero=zero,
        positive=positive.astype(float),
        low=low,
        high=high,
        spread=spread,
        resolution=resolution,
        leap=leap,
        surge=surge,
        still=still,
        error=fit.spread,
        residual=fit.residual,
        usual=usual,
        natural=_natural_units(sensors),
        quantity=np.array([[q == own for own in sensors.quantities] for q in QUANTITIES], float),
        traits=np.clip(traits, -4, 4),
        peers=peers,
        peer_weights=fit.weights[np.arange(len(period)), peers],
        neighbours=neighbours,
        slip_weights=slip_weights,
        kinship=kinship,
        mates=_mates(sensors),
    )


def _measure_sensor(sound: Floats, every: Floats) -> tuple[float, ...]:
    """Four quantiles, spread, resolution, leap, still, and the share of readings that repeat."""
    sound, every = sound[~np.isnan(sound)], every[~np.isnan(every)]
    low, lower, upper, high = np.quantile(sound, [0.001, 0.1, 0.9, 0.999])
    moves = np.abs(np.diff(sound))
    resolution = max(float(np.quantile(moves[moves > 0], 0.02)), 0.1) if moves.any() else 1.0
    leap = min(np.quantile(np.abs(np.diff(every)), 0.998), 3 * moves.max()) + 2 * resolution
    still = min(longest_natural_run(still_runs(every, 0.0)), 3000)
    spread = (upper - lower) / 2.5 + resolution
    margin = resolution / 2
    resting = float((moves == 0).mean())
    return low - margin, lower, upper, high + margin, spread, resolution, leap, still, resting


def _steps(values: Floats, ticks: Ints, period: float) -> Floats:
    """The change from a sensor's reading before, where that came on time."""
    steps, rows = np.full(len(values), np.nan), np.flatnonzero(~np.isnan(values))
    on_time = np.diff(ticks[rows]) <= 2 * period
    steps[rows[1:][on_time]] = np.diff(values[rows])[on_time]
    return steps


def _slips(steps: Floats, theirs: Floats, weights: Floats) -> Floats:
    """A sensor's steps, less what its neighbours' (neighbours x rows) explain."""
    return steps - sum(w * np.nan_to_num(other) for w, other in zip(weights, theirs, strict=True))


def _leaky_sum(signal: Floats, memory: float) -> Floats:
    return lfilter([1.0], [1, 1 / memory - 1], signal, axis=0)


def _padded(lists: Sequence[Sequence[int] | Ints], length: int) -> Ints:
    """Length x sensors."""
    rows = [[*others[:length], *[own] * (length - len(others))] for own, others in enumerate(lists)]
    return np.array(rows, dtype=np.int64).T


def _slow_links(steps: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """Weights that explain a sensor's slow movement by its neighbours', and the correlations.

    `steps` is sensors x rows.
    """
    slow, size = np.empty((len(steps[0, ::4]), len(steps))), np.empty(len(steps))
    for sensor, own in enumerate(steps):
        moved = _leaky_sum(np.nan_to_num(own), _SLOW)[::4]
        size[sensor] = max(np.quantile(np.abs(moved), 0.9), 1e-3)
        slow[:, sensor] = moved / size[sensor]
    # Rows are shrunk whole, so that one flood does not decide the weights.
    for block in row_blocks(*slow.shape):
        slow[block] /= np.maximum(np.sqrt(np.mean(slow[block] ** 2, axis=1, keepdims=True)), 1)
    product = slow.T @ slow + 1e-6 * np.eye(slow.shape[1])
    weights, kinship = np.zeros((2, *neighbours.shape))
    for sensor, listed in enumerate(neighbours.T):
        others = listed[listed != sensor]
        among, shared = product[np.ix_(others, others)], product[others, sensor]
        solved = np.linalg.solve(among + 0.1 * np.diag(np.diag(among)), shared)
        weights[: len(others), sensor] = solved * size[sensor] / size[others]
        kinship[: len(others), sensor] = shared / np.sqrt(np.diag(among) * product[sensor, sensor])
    return weights, kinship


def _usual_scales(signals: Iterable[dict[str, Floats]], floor: Floats) -> tuple[Floats, Floats]:
    """The mean of each of SCALES over the history, and each sensor's `surge`."""
    usual, surge = np.zeros((len(SCALES), len(floor))), np.ones(len(floor))
    for sensor, (own, least) in enumerate(zip(signals, floor, strict=True)):
        own = {name: s[~np.isnan(s)] for name, s in own.items()}
        own = {name: s if len(s) > 1 else np.zeros(2) for name, s in own.items()}
        own["bend"] = np.diff(own["step"])
        means = {}
        for source in {scale.source for scale in SCALES.values()}:
            if source in SUMS:
                own[source] = _leaky_sum(own[SUMS[source].source], SUMS[source].memory)[::4]
            means[source] = np.log(np.abs(own[source]) + least).mean()
        usual[:, sensor] = [means[scale.source] for scale in SCALES.values()]
        surge[sensor] = np.quantile(np.abs(own["away16"]), 0.98) + 4 * least
    return usual, surge


def _natural_units(sensors: Sensors) -> Floats:
    """Temperature and pH mean the same at every site, so the judge may see their values."""
    natural = np.zeros((2, len(sensors.scaling)))
    for sensor, (scaling, quantity) in enumerate(
        zip(sensors.scaling, sensors.quantities, strict=True)
    ):
        if quantity == "temperature":
            unit = sensors.thermometers[sensor]
            natural[:, sensor] = scaling.scale, scaling.centre - unit.freezing
            natural[:, sensor] /= 10 * unit.degree
        elif quantity == "ph":
            natural[:, sensor] = scaling.scale, scaling.centre - _SEA_PH
    return natural


def _mates(sensors: Sensors) -> Ints:
    """The others at each sensor's station: one of each quantity, before a second of any."""
    mates = np.full((MATES, len(sensors.stations)), -1)
    together: dict[str | None, list[int]] = {}
    for sensor, station in enumerate(sensors.stations):
        together.setdefault(station, []).append(sensor)
    together.pop(None, None)
    for members in together.values():
        kinds = [sensors.quantities[member] for member in members]
        rank = {member: kinds[:place].count(kinds[place]) for place, member in enumerate(members)}
        for sensor in members:
            others = [m for m in members if m != sensor and sensors.allowed[sensor, m]]
            chosen = sorted(others, key=rank.__getitem__)[:MATES]
            mates[: len(chosen), sensor] = chosen
    return mates
