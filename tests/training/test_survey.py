"""The stretches that `init` suggests leaving out: faults, and never a flood."""

import numpy as np
import pytest

from gaugewatch_edge.times import parse_time
from gaugewatch_training.model.onboarding.survey import survey
from gaugewatch_training.model.preparation.screening import flat_readings, wild_readings
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.table import Table

TICKS = np.arange(6000)
PEAK = slice(2980, 3020)
FLOOD = np.exp(-0.5 * ((TICKS - 3000) / 60) ** 2)


def calm(usual):
    ripple = np.random.default_rng(1).normal(0, 0.001, len(TICKS))
    return usual * (1 + 0.02 * np.sin(TICKS / 15) + ripple)


def roughened(values, size, rows=PEAK):
    values[rows] += size * np.resize([1, -1, 0.8, -0.1, -1.2, 1.1, -0.7], len(values[rows]))
    assert wild_readings(values)[rows].all()
    return values


def suggested(**sensors):
    table = Table(900_000_000 * TICKS, tuple(sensors), np.column_stack(list(sensors.values())))
    return [(s.name, found.what) for s in survey(table).sensors for found in s.suspicious]


@pytest.mark.parametrize(
    ("name", "usual", "rise"),
    [
        ("level", 1, 3),
        ("flow", 5, 900),
        ("turbidity", 4, 300),
        ("conductance", 500, -400),
        ("conductance", 500, 2000),
        ("probe_7", 1, 3),
    ],
)
def test_roughness_is_a_fault_in_calm_water_and_not_in_a_flood(name, usual, rise):
    size = 0.08 * abs(rise)
    assert suggested(**{name: roughened(calm(usual) + rise * FLOOD, size)}) == []
    later = roughened(calm(usual) + rise * FLOOD, size, slice(5000, 5040))
    assert (name, "spiky") in suggested(**{name: later})


def test_a_flood_of_weeks_is_still_a_flood():
    level = calm(1) + 3 * np.clip(3 - np.abs(TICKS - 3000) / 250, 0, 1)
    assert suggested(level=roughened(level, 0.2)) == []


@pytest.mark.parametrize(("name", "rise"), [("level", -8), ("ph", 3)])
def test_a_move_that_no_storm_makes_is_no_excuse(name, rise):
    assert suggested(**{name: roughened(calm(7) + rise * FLOOD, 0.5)}) == [(name, "spiky")]


def test_a_flood_at_the_station_explains_its_other_sensors():
    rough = roughened(calm(500), 60)
    high, low = calm(1) + 3 * FLOOD, calm(1)
    assert suggested(Ash_cond=rough, Ash_level=high, Elm_level=low) == []
    assert suggested(Oak_cond=rough, Ash_level=high) == []
    assert suggested(Elm_cond=rough, Ash_level=high, Elm_level=low) == [("Elm_cond", "spiky")]


def test_a_slow_crest_is_not_a_stuck_sensor_but_one_can_stick_in_a_flood():
    level = (calm(1) * 5 * (1 - FLOOD) ** 8 + 9 * np.exp(-(((TICKS - 3000) / 90) ** 4))).round(2)
    level[2940:3060] = (9 - 0.01 * np.maximum(np.abs(np.arange(-60, 60)) - 20, 0)).round(2)
    assert flat_readings(level)[PEAK].all()
    assert suggested(level=level) == []
    stuck = calm(1) + 3 * FLOOD
    stuck[2950:3000] = stuck[2950]
    assert suggested(level=stuck) == [("level", "unchanging")]


def found_in(path):
    return [(s.name, found) for s in survey(read_files([path])).sensors for found in s.suspicious]


def test_of_the_pioneer_river_only_the_negative_conductance_is_suggested(data):
    found = found_in(data / "leigh/pioneer.csv")
    assert [(name, stretch.what) for name, stretch in found] == [("Cond", "beyond its limits")]


@pytest.mark.parametrize("case", ["herbert", "plumtree", "walnut"])
def test_the_storms_of_a_sound_record_are_not_called_spiky(data, case):
    assert [name for name, s in found_in(data / case / "train.csv") if s.what == "spiky"] == []


@pytest.mark.parametrize(
    ("file", "sensor", "what", "time"),
    [
        ("logan/train.csv", "Mendon_do", "unchanging", "2019-02-20 00:00"),
        ("elkhorn/test.csv", "sm_ph", "spiky", "2015-12-31 12:00"),
        ("herbert-faults/test.csv", "sensor_7", "spiky", "2022-01-10 19:00"),
    ],
)
def test_known_faults_are_suggested(data, file, sensor, what, time):
    at = parse_time(time)
    assert (sensor, what) in [(n, s.what) for n, s in found_in(data / file) if s.start < at < s.end]
