"""Loggers' exports, written from their descriptions; workbooks; Parquet; several files; zones."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files

NAN = np.nan

TOA5 = """\
"TOA5","Creek","CR1000","1","CR1000.Std.32","CPU:a.CR1","1","Levels"
"TIMESTAMP","RECORD","Stage","WTemp"
"TS","RN","m","Deg C"
"","","Smp","Avg"
"2023-11-05 05:45:00",0,1.5,"NAN"
"2023-11-05 06:00:00",1,-7999,8.25
"""
RDB_SITE = """\
#
# Data provided for site {site}
#    TS_ID       Parameter Description
#    11          00065     Gage height, feet
#
agency_cd\tsite_no\tdatetime\ttz_cd\t11_00065\t11_00065_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t{site}\t2023-11-05 01:45\tEDT\t{value}\tP
USGS\t{site}\t2023-11-05 01:00\tEST\tIce\tP
"""
RDB = "# Some of these data are provisional.\n" + RDB_SITE.format(site="0123", value=1.5)
HOBO = """\
"Plot Title: Pool"
"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Coupler Attached (LGR S/N: 1)"
1,11/04/23 10:45:00 PM,41.5,
2,11/04/23 10:51:12 PM,,Logged
3,11/04/23 11:00:00 PM,42.25,
"""
AQUARIUS = """\
# Stage.Working@A1.csv generated at 2023-12-01 10:00:00 (UTC+12:00)
#
# Time-series identifier: Stage.Working@A1
# Value units: m
# Value parameter: Stage
#
ISO 8601 UTC,Timestamp (UTC+12:00),Value,Approval Level,Grade,Qualifiers
2023-11-05T05:45:00Z,2023-11-05 17:45:00,1.5,Working,-1,
2023-11-05T06:00:00Z,2023-11-05 18:00:00,2.25,Working,-1,ICE
"""
KOREXO = """\
sep=;
KorEXO MEASUREMENT DATA FILE EXPORT;;;

FILE CREATED:;01.12.2023 10:00:00;;
;;;MEAN VALUE:;7,5
;;;SENSOR SERIAL NUMBER:;21A1
Time (HH:mm:ss);Date (DD.MM.YYYY);Time (Fract. Sec);Site Name;pH;Turbidity FNU;Wiper Position volt
06:00:00;05.11.2023;0;Ford;7,75;2;1,2
05:45:00;05.11.2023;0;Ford;7,25;3,5;1,2
"""
TIMES = ["2023-11-05T05:45:00Z", "2023-11-05T06:00:00Z"]


def read(folder, files, **options):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_files([folder / name for name in files], ReadOptions(**options))


def times(table):
    return [format_time(time) for time in table.times.tolist()]


@pytest.mark.parametrize(
    ("content", "name", "units", "values"),
    [
        (TOA5, "Campbell TOA5", {"Stage": "m", "WTemp": "Deg C"}, [[1.5, NAN], [NAN, 8.25]]),
        (RDB, "USGS RDB", {"11_00065": "feet"}, [[1.5], [NAN]]),
        (HOBO.encode("latin-1"), "HOBOware", {"Temp": "°F"}, [[41.5], [42.25]]),
        (AQUARIUS, "Aquarius", {"A1_Stage": "m"}, [[1.5], [2.25]]),
        (
            KOREXO.encode("utf-16"),
            "YSI KorEXO",
            {"pH": None, "Turbidity FNU": "FNU"},
            [[7.25, 3.5], [7.75, 2]],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_each_format_is_told_by_its_content(tmp_path, content, name, units, values):
    table = read(tmp_path, {"export.txt": content}, date_order="month-first")
    assert (table.formats, times(table)) == ((name,), TIMES)
    assert {sensor: table.units.get(sensor) for sensor in table.sensors} == units
    np.testing.assert_array_equal(table.values, values)


def test_a_usgs_file_of_two_sites(tmp_path):
    second = (
        RDB_SITE.format(site="0456", value=2.5).replace("11", "22").replace("2023-22", "2023-11")
    )
    table = read(tmp_path, {"both.rdb": RDB + second})
    assert (table.sensors, table.values[0].tolist()) == (("11_00065", "22_00065"), [1.5, 2.5])


def test_a_workbook_with_a_title_a_notes_page_and_a_page_for_each_station(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the gauges"])
    for station, level in (("Weir", 1.5), ("Ford", 0.1)):
        page = book.create_sheet(station)
        for row in (["Gauge record"], [], ["Date", "Time", "level"], [None, None, "m"]):
            page.append(row)
        for clock in (datetime.time(5, 45), datetime.time(6)):
            page.append([datetime.date(2023, 11, 5), clock, level])
    book.save(tmp_path / "book.xlsx")
    table = read_files([tmp_path / "book.xlsx"])
    assert (table.units, times(table)) == ({"Ford_level": "m", "Weir_level": "m"}, TIMES)
    assert table.values.tolist() == [[0.1, 1.5]] * 2


def test_parquet(tmp_path):
    index = pd.to_datetime(TIMES).tz_convert("Pacific/Auckland")
    pd.DataFrame({"level": np.float32([0.1, NAN])}, index).to_parquet(tmp_path / "a.parquet")
    table = read_files([tmp_path / "a.parquet"])
    assert times(table) == TIMES
    np.testing.assert_array_equal(table.values, [[0.1], [NAN]])


def days(first, last, value, name="level"):
    return f"time,{name}\n" + "".join(
        f"2024-01-{day:02},{value + day}\n" for day in range(first, last + 1)
    )


@pytest.mark.parametrize(
    ("files", "sensors"),
    [
        ({"a.csv": days(1, 12, 0), "b.csv": days(6, 20, 0, " Level ")}, ("level",)),
        ({"weir.csv": days(1, 20, 0), "ford.csv": days(1, 20, 50)}, ("ford_level", "weir_level")),
        (
            {"weir/x.csv": days(1, 20, 0), "ford/x.csv": days(1, 20, 50)},
            ("ford_level", "weir_level"),
        ),
        (
            {
                f"{s}_2024-0{m}.csv": days(10 * m - 9, 10 * m, v)
                for s, v in (("weir", 0), ("ford", 50))
                for m in (1, 2)
            },
            ("ford_level", "weir_level"),
        ),
    ],
    ids=["overlapping months", "stations", "folders", "stations and months"],
)
def test_files_are_joined_by_time(tmp_path, files, sensors):
    table = read(tmp_path, files)
    assert table.sensors == sensors
    assert table.values[:, -1].tolist() == list(range(1, 21))


def test_a_row_for_each_station(tmp_path):
    text = "time,station,level\n" + "".join(
        f"{t},{s},{v}\n" for t in TIMES for s, v in (("007", 1), ("NA", 2))
    )
    table = read(tmp_path, {"a.csv": text})
    assert (table.sensors, table.values.tolist()) == (("007_level", "NA_level"), [[1, 2]] * 2)


def test_a_change_of_unit_between_files_is_refused(tmp_path):
    later = TOA5.replace('"m"', '"ft"').replace("11-05", "12-05")
    with pytest.raises(GaugewatchError, match="Stage is in ft here and in m"):
        read(tmp_path, {"a.dat": TOA5, "b.dat": later})


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("day", ["2023-11-05", "2023-03-12"])
def test_local_times_through_a_change_of_daylight_saving(tmp_path, step, order, day):
    utc = pd.date_range(day, periods=48, freq=step, tz="UTC")
    rows = [f"{t:%Y-%m-%d %H:%M},{n}" for n, t in enumerate(utc.tz_convert("America/New_York"))]
    table = read(
        tmp_path, {"a.csv": "\n".join(["time,n", *rows[::order]])}, zone="America/New_York"
    )
    assert times(table) == [f"{t:%Y-%m-%dT%H:%M:%SZ}" for t in utc]
    assert table.values[:, 0].tolist() == list(range(48))


def test_a_logger_on_standard_time_is_told_to_give_an_offset(tmp_path):
    with pytest.raises(GaugewatchError, match=r"line 2.*fixed offset"):
        read(tmp_path, {"a.csv": "time,n\n2023-03-12 02:30,1\n"}, zone="America/New_York")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(51 * 10**9)
    with pytest.raises(GaugewatchError, match="too large"):
        read_files([tmp_path / "huge.csv"])
    (tmp_path / "huge.csv").unlink()


@pytest.mark.parametrize(
    ("name", "sensors", "rows"),
    [
        ("as-published/herbert_test.csv", 8, 3499),
        ("as-published/logan_main_street.csv", 3, 3000),
        ("leigh/pioneer.csv", 3, 6301),
        ("leigh/sandy.csv", 3, 5402),
    ],
)
def test_published_files_load_as_they_are(data, name, sensors, rows):
    assert read_files([data / name]).values.shape == (rows, sensors)
