"""Guessing a sensor's quantity, station and limits."""

import numpy as np
import pytest

from gaugewatch_edge.sensors.physics import NaturalScale, natural_scale
from gaugewatch_edge.sensors.quantities import guess_quantity, guess_station
from gaugewatch_training.model.preparation.identity import identify_sensor
from gaugewatch_training.tables.site.config import SensorConfig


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
    "name", ["AirTemp", "air_temp", "pH mV", "temp_std", "snow_depth", "batten", "drain_valve"]
)
def test_what_is_not_the_waters_own_is_unknown(name):
    assert guess_quantity(name) == "unknown"


@pytest.mark.parametrize(
    ("quantity", "names"),
    [
        ("battery", ["BattV", "BattV_Min", "battery_level", "Batt_volt", "VBat", "weir_battery"]),
        ("housekeeping", ["PTemp_C", "panel_temp", "LoggerTemperature", "RSSI", "battery_temp"]),
        ("rain", ["Rain_mm_Tot", "rainfall", "Precipitation", "rain_depth", "01581752_00045"]),
        ("level", ["Rain_Creek_stage", "Battle_River_level"]),
    ],
)
def test_rain_and_a_loggers_own_readings_are_told_apart(quantity, names):
    assert [guess_quantity(name) for name in names] == [quantity] * len(names)


@pytest.mark.parametrize(
    ("name", "unit", "usual", "limits"),
    [
        ("temp", "", 12, (-5, 60)),
        ("temp", "", 55, (23, 140)),
        ("temp", "°F", 36, (23, 140)),
        ("temp", "K", 285, (268.15, 333.15)),
        ("ph", "", 8, (0, 14)),
        ("ph", "", -60, (None, None)),  # millivolts, so the guess is dropped
        ("do", "", 9, (-0.5, 30)),
        ("do_pct", "", 9, (-0.5, 500)),
        ("oxygen", "%", 95, (-0.5, 500)),
        ("oxygen", "µmol/L", 12, (-0.5, None)),
        ("oxygen", "", 250, (-0.5, None)),
        ("cond", "mS/cm", 45, (0, 200)),
        ("cond", "", 45, (0, 200_000)),
        ("salinity", "psu", 30, (0, 100)),
        ("turbidity", "", 4, (-2, 10_000)),
        ("flow", "", -300, (None, None)),
        ("stage", "m", 0.1, (None, None)),
        ("sonde_depth", "m", 0.4, (-0.1, None)),
        ("depth_ft", "", 2, (-0.33, None)),
        ("depth", "cm", 40, (-10, None)),
        ("sonde_depth", "m", -0.2, (None, None)),  # from a datum, then
        ("temp_depth_2", "", 12, (-5, 60)),
    ],
)
def test_limits_follow_the_unit(name, unit, usual, limits):
    found = identify_sensor(name, unit, np.full(50, float(usual)), SensorConfig())
    assert (found.min, found.max) == pytest.approx(limits)


def test_a_depth_means_the_same_in_any_unit_and_another_level_nothing():
    units = [natural_scale("level", "sonde_depth", unit, 2).unit for unit in ("m", "ft", "cm")]
    assert units == [0.5, 1.65, 50]
    assert natural_scale("level", "stage", "m", 2) == NaturalScale()
    assert natural_scale("level", "depth", "m", -2) == NaturalScale()


def test_a_winter_in_fahrenheit_with_no_unit_does_not_fail_its_summer():
    found = identify_sensor("temp", "", np.linspace(32, 44, 50), SensorConfig())
    assert found.max > 90


def test_stated_limits_stand_even_beyond_the_physical_ones():
    found = identify_sensor("ph", "", np.full(50, 8.0), SensorConfig(min=20.0))
    assert (found.min, found.max) == (20, None)


@pytest.mark.parametrize(
    ("name", "low", "high", "given", "codes"),
    [
        ("cond", 300, 500, {}, {6999, 7999, 9999, 99999}),
        ("cond", 2000, 30_000, {}, {99999}),
        ("cond", 300, 500, {"max": 20_000.0}, set()),
        ("cond", 300, 500, {"min": 0.0, "max": 200_000.0}, {6999, 7999, 9999, 99999}),
        ("cond", 300, 500, {"error_codes": (7999.0,)}, {7999}),
        ("flow", 1, 50, {}, {-999, -7999}),
        ("flow", -5000, 5000, {}, set()),
    ],
)
def test_error_codes_are_those_that_the_water_cannot_reach(name, low, high, given, codes):
    readings = np.r_[np.linspace(low, high, 500), [7999] * 20]
    found = identify_sensor(name, "", readings, SensorConfig(**given))
    assert set(found.error_codes) & {-999, -7999, 6999, 7999, 9999, 99999} == codes
