"""Which columns are sensors, whose they are, and what they are called."""

import numpy as np
import pytest

from support.exports import ISO, TWO, assert_levels, read, rows


@pytest.mark.parametrize(
    ("heading", "content", "sensors"),
    [
        ("time,level,Messstelle,nummer", TWO, ("A_level", "B_level")),
        (
            "time,level,lat,logger",
            TWO.replace(",A,", ",4.5,").replace(",B,", ",4.6,"),
            ("7_level", "8_level"),
        ),
        ("time,Value,what,Quality", TWO, ("A", "B")),
        (
            "time,level,site_no,x_cd",
            TWO.replace(",A,", ",007,").replace(",B,", ",008,"),
            ("007_level", "008_level"),
        ),
        (
            "time,value,site,what",
            TWO.replace("A,7", "weir,a").replace("B,8", "weir,b"),
            ("weir_a", "weir_b"),
        ),
        (
            "time,value,sensor,unit",
            TWO.replace("B", "b\u2009c", 2).replace("B", "B C").replace(",8", ",m"),
            ("A", "b c"),
        ),
    ],
)
def test_two_series_never_become_one(tmp_path, heading, content, sensors):
    assert_levels(read(tmp_path, f"{heading}\n{content}"), sensors)


def test_stations_that_follow_one_another_stay_apart(tmp_path):
    table = read(
        tmp_path,
        "time,level,StationCode\n" + rows("%F %T,{v},A") + rows("%F %T,{v},B", "2022-01-01"),
    )
    assert table.sensors == ("A_level", "B_level")


def test_loggers_whose_clocks_differ_by_seconds_stay_apart(tmp_path):
    text = "time,Probe,level\n" + rows("%F %T,up,{v}") + rows("%F %R:07,down,{v}9")
    assert read(tmp_path, text).sensors == ("down_level", "up_level")


def test_equal_headings_are_told_apart_by_their_serials(tmp_path):
    text = ",MEAN VALUE:,1.5,2.5\n,SERIAL NUMBER:,21A1,21A2\nDate,Time,Temp,Temp\n" + rows(
        "%F,%T,{v},3"
    )
    assert_levels(read(tmp_path, text), ("Temp 21A1", "Temp 21A2"))


@pytest.mark.parametrize(
    ("above", "code"),
    [
        ("", "---"),
        ("", "#-1"),
        ("", "-888.88"),
        ("", "*****"),
        ('"TOA5","a"\n', "7999"),
        ("Missing value: -77\n", "-77"),
        ("Valeurs manquantes : -77\n", "-77"),
        ("# -77.0 indicates missing data\n", "-77"),
        ("", "Lücke"),
        ("", "***  Temporarily unavailable"),
    ],
)
def test_a_vendors_code_is_no_reading(tmp_path, above, code):
    table = read(tmp_path, f"{above}time,level\n" + ISO.replace("1.75", code))
    np.testing.assert_array_equal(table.values[:4, 0], [1.25, 1.5, np.nan, 1.5])


@pytest.mark.parametrize(
    "name",
    [
        "Q",
        "NO3",
        "Travel time",
        "Water quality index",
        "Count",
        "pH mV",
        "X_00060_00000",
        "Cond mS",
        "State Rd level",
    ],
)
def test_a_sensor_with_an_odd_name_is_kept(tmp_path, name):
    assert_levels(read(tmp_path, f"time,{name}\n{ISO}"), (name,))


@pytest.mark.parametrize(
    ("content", "former"),
    [
        ("time,level,Historical\n" + rows("%F %T,9,{v}"), "Historical"),
        ("Unix Timestamp,Depth\n(Second),(m)\n" + rows("%F %T,{v}"), "(m)"),
        ('"Plot Title: a"\n"Date Time","Temp, °C (LGR S/N: 1)"\n' + ISO, "Temp, °C (LGR S/N: 1)"),
        (
            "# Time series identifier: S.W@A1\n# Value parameter: Stage\nISO 8601 UTC,Value\n"
            + ISO,
            "Stage",
        ),
        ("time,field,sensor,value\n" + rows("%F %T,h,weir,{v}"), "weir"),
        ("time,SiteID,level\n" + rows("%F %T,upper,{v}"), "upper_level"),
    ],
)
def test_a_bundle_finds_its_sensor_by_a_name_that_it_was_trained_on(tmp_path, content, former):
    assert_levels(read(tmp_path, content, wanted=(former,)).select([former]), (former,))
