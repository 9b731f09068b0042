"""Records with known contents, for the detector's tests."""

from dataclasses import replace

import numpy as np

from gaugewatch_edge.times import DAY
from gaugewatch_training.simulation.faults import plant
from gaugewatch_training.tables.table import Table

from .running import altered


def calm_week(river):
    """A week of daily cycles with no flood, on the four sensors of the `river` fixture."""
    random, ticks = np.random.default_rng(0), np.arange(1000)
    cycle = 0.017 * np.sin(2 * np.pi * ticks / 144)[:, None]
    values = (river.test.values[0] + cycle + random.normal(0, 0.0007, (1000, 4))).round(3)
    return replace(river.test, times=river.test.times[0] + 600_000_000 * ticks, values=values)


def with_swell(table):
    """A slow rise and fall of 20 cm on every sensor, which goes below the history's lowest."""
    rise = 0.1 * np.sin(np.arange(len(table.times)) / 150)[:, None]
    return replace(table, values=(table.values + rise).round(3))


def with_faults(table, *faults):
    return replace(table, values=plant(table.values, faults, np.random.default_rng(1)))


def with_flood(table):
    """A wave of over three metres that reaches the sensors one after another."""

    def flood(values):
        for sensor in range(4):
            since = np.clip(np.arange(1000) - 300 - 4 * sensor, 0, None) / 25
            values[:, sensor] += (8 * since**3 * np.exp(-1.5 * since)).round(3)

    return altered(table, flood)


SONDE = ("weir_cond", "weir_do", "weir_ph", "weir_stage", "weir_temp", "weir_turb")


def sonde(days, seed):
    """A sonde with daily cycles and slow weather, at 15 minutes."""
    random, ticks = np.random.default_rng(seed), np.arange(96 * days)
    day, weather = np.sin(2 * np.pi * ticks / 96), np.sin(2 * np.pi * ticks / 1100 + seed)
    usual = [400, 9, 8.1, 0.8, 12, 6]
    swings = np.outer(day, [-4, 0.8, 0.1, 0.01, 1.5, 0.3]) + np.outer(
        weather, [20, -0.3, 0.03, 0.05, 2, 1]
    )
    noise = random.normal(0, [0.4, 0.02, 0.005, 0.001, 0.02, 0.2], swings.shape)
    return Table(19_723 * DAY + ticks * DAY // 96, SONDE, (usual + swings + noise).round(3))
