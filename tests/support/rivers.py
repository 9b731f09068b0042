"""Records with known contents, for the detector's tests."""

from dataclasses import replace

import numpy as np

from gaugewatch_training.simulation.faults import plant

from .running import altered


def calm_week(river):
    """A week of daily cycles with no flood, on the four sensors of the `river` fixture."""
    random, ticks = np.random.default_rng(0), np.arange(1000)
    cycle = 0.017 * np.sin(2 * np.pi * ticks / 144)[:, None]
    values = (river.test.values[0] + cycle + random.normal(0, 0.0007, (1000, 4))).round(3)
    return replace(river.test, times=river.test.times[0] + 600_000_000 * ticks, values=values)


def with_faults(table, *faults):
    return replace(table, values=plant(table.values, faults, np.random.default_rng(1)))


def with_flood(table):
    """A wave of over three metres that reaches the sensors one after another."""

    def flood(values):
        for sensor in range(4):
            since = np.clip(np.arange(1000) - 300 - 4 * sensor, 0, None) / 25
            values[:, sensor] += (8 * since**3 * np.exp(-1.5 * since)).round(3)

    return altered(table, flood)
