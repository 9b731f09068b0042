"""Water levels that look like a river's: storms, floods that travel, and a daily cycle."""

import numpy as np
from scipy.signal import lfilter

from gaugewatch_edge.arrays import Floats

from .network import RiverNetwork

TICKS_PER_DAY = 144

_SPIN_UP = 3 * TICKS_PER_DAY
_DAYS_BETWEEN_STORMS = 4


def simulate_levels(network: RiverNetwork, ticks: int, random: np.random.Generator) -> Floats:
    """Ticks x sensors, in metres to the millimetre, at ten-minute ticks."""
    sensors, total = len(network.distance), ticks + _SPIN_UP
    rain = _storms(total, sensors, random)
    flow = np.column_stack([_runoff(rain[:, sensor], random) for sensor in range(sensors)])
    for sensor in range(sensors - 1, 0, -1):
        below = network.downstream[sensor]
        delay = round(3 * (network.distance[sensor] - network.distance[below]))
        flow[delay:, below] += _reservoir(flow[: total - delay, sensor], 3.0)
    catchment = network.drains.sum(axis=0)
    stage = random.uniform(0.5, 1.0, sensors) * np.sqrt(0.3 + flow / catchment)

    day = 2 * np.pi * np.arange(total)[:, None] / TICKS_PER_DAY
    cycle = random.uniform(0.01, 0.025, sensors) * np.sin(day + random.normal(0, 0.3, sensors))
    # Air pressure moves every pressure sensor at once.
    weather = _reservoir(random.normal(0, 0.05, total), 100.0)[:, None]
    noise = random.normal(0, random.uniform(0.0004, 0.001, sensors), (total, sensors))
    return (random.uniform(0.3, 2.0, sensors) + stage + cycle + weather + noise)[_SPIN_UP:].round(3)


def _storms(ticks: int, sensors: int, random: np.random.Generator) -> Floats:
    rain = np.zeros((ticks, sensors))
    gap = _DAYS_BETWEEN_STORMS * TICKS_PER_DAY
    for peak in np.arange(0, ticks, gap) + random.uniform(0, gap, -(-ticks // gap)):
        arrival = peak + random.normal(0, 4, sensors)
        near = np.arange(max(int(peak) - 150, 0), min(int(peak) + 150, ticks))
        shape = np.exp(-0.5 * ((near[:, None] - arrival) / random.uniform(5, 18)) ** 2)
        rain[near] += random.lognormal(1.2, 0.7) * random.uniform(0.4, 1.0, sensors) * shape
    return rain


def _runoff(rain: Floats, random: np.random.Generator) -> Floats:
    quick = _reservoir(_reservoir(rain, 8.0), random.uniform(25, 50))
    return quick + 0.7 * _reservoir(rain, random.uniform(200, 400))


def _reservoir(inflow: Floats, ticks: float) -> Floats:
    """A linear store that empties over about `ticks`."""
    return lfilter([1 / ticks], [1, 1 / ticks - 1], inflow)
