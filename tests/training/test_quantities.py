"""Guessing a sensor's quantity, station and limits."""

import numpy as np
import pytest

from gaugewatch_training.model.preparation.identity import identify_sensor
from gaugewatch_training.tables.site.config import SensorConfig
from gaugewatch_training.tables.site.quantities import guess_quantity, guess_station


@pytest.mark.parametrize(
    ("name", "unit", "quantity", "station"),
    [
        ("TonyGrove_temp", "", "temperature", "TonyGrove"),
        ("WaterLab_do", "", "oxygen", "WaterLab"),
        ("sm_do_mgl", "", "oxygen", "sm"),
        ("sm_spcond", "", "conductance", "sm"),
        ("Stage_Bridge", "m", "level", "Bridge"),
        ("tsl_flow", "", "flow", "tsl"),
        ("discharge", "", "flow", ""),
        ("pH", "", "ph", ""),
        ("weir_pH", "", "ph", "weir"),
        ("SpCond (µS/cm)", "", "conductance", ""),
        ("Specific conductance", "", "conductance", ""),
        ("WaterTemp_C_Avg", "", "temperature", ""),
        ("Dissolved oxygen", "mg/L", "oxygen", ""),
        ("Gage height", "ft", "level", ""),
        ("01581752_00065", "", "level", "01581752"),
        ("level_2", "", "level", "2"),
        ("probe_7", "NTU", "turbidity", None),
        ("channel_a", "m3/s", "flow", None),
        ("sensor_4", "", "unknown", None),
        ("London_bridge", "", "unknown", None),
        ("phosphate", "mg/L", "unknown", None),
        ("Sturgeon", "", "unknown", None),
        ("seconds", "", "unknown", None),
    ],
)
def test_names_and_units(name, unit, quantity, station):
    assert (guess_quantity(name, unit), guess_station(name)) == (quantity, station)


@pytest.mark.parametrize(
    "name", ["AirTemp", "air_temp", "PTemp_C", "pH mV", "battery_level", "temp_std", "snow_depth"]
)
def test_what_is_not_the_waters_own_is_unknown(name):
    assert guess_quantity(name) == "unknown"


@pytest.mark.parametrize(
    ("name", "unit", "usual", "limits"),
    [
        ("temp", "", 12, (-5, 60)),
        ("temp", "", 55, (23, 140)),
        ("temp", "°F", 36, (23, 140)),
        ("temp", "K", 285, (268.15, 333.15)),
        ("ph", "", 8, (0, 14)),
        ("ph", "", -60, (None, None)),  # millivolts, so the guess is dropped
        ("flow", "", -300, (None, None)),
        ("stage", "m", 0.1, (None, None)),
    ],
)
def test_limits_follow_the_unit(name, unit, usual, limits):
    found = identify_sensor(name, unit, np.full(50, float(usual)), SensorConfig())
    assert (found.min, found.max) == pytest.approx(limits)


def test_a_winter_in_fahrenheit_with_no_unit_does_not_fail_its_summer():
    found = identify_sensor("temp", "", np.linspace(32, 44, 50), SensorConfig())
    assert found.max > 90


def test_stated_limits_stand_even_beyond_the_physical_ones():
    found = identify_sensor("ph", "", np.full(50, 8.0), SensorConfig(min=20.0))
    assert (found.min, found.max) == (20, None)
