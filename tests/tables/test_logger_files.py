"""The awkward things that real exports do, each in a small file with invented values."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import Layout, ReadOptions
from gaugewatch_training.tables.reader import read_files
from support.running import gaugewatch

START = pd.Timestamp("2021-04-08 23:00")
LEVELS = [1.25, 1.5, 1.75, 1.5, 2.25, 2.5]


def rows(layout, start=START, step="30min", levels=LEVELS):
    """`layout` has strftime's codes, `{v}` for the level and `{n}` for the row's number."""
    times = pd.date_range(start, periods=len(levels), freq=step)
    return "".join(
        time.strftime(layout).format(v=level, c=str(level).replace(".", ","), n=n, s=n * 1800)
        + "\n"
        for n, (time, level) in enumerate(zip(times, levels, strict=True), 1)
    )


def read(folder, content, **options):
    (folder / "in.csv").write_text(content, encoding="utf-8")
    return read_files([folder / "in.csv"], ReadOptions(**options))


def assert_levels(table, sensors=("level",), hours=0):
    assert table.sensors == sensors
    expected = pd.date_range(START - pd.Timedelta(hours=hours), periods=6, freq="30min")
    assert list(map(format_time, table.times.tolist())) == [f"{t:%FT%TZ}" for t in expected]
    assert table.values[:, 0].tolist() == LEVELS


ISO = rows("%F %T,{v}")
LINES = ISO.splitlines(keepends=True)
SAME = {
    "two-digit year first": "time,level\n" + rows("%y.%m.%d %T,{v}"),
    "day first by midnight": "time,level\n" + rows("%d/%m/%y %R,{v}"),
    "month first by midnight": "time,level\n" + rows("%m/%d/%y %I:%M %p,{v}"),
    "clock before date": "time,level\n" + rows("%T %d/%m/%Y,{v}"),
    "clock column first": "Time\tDate\tlevel\t\n" + rows("%T\t%d.%m.%Y\t{v}"),
    "compact": "DATE TIME,OBS DATE,level\n" + rows("%Y%m%d %H%M,%Y%m%d %H%M,{v}"),
    "compact number": "TIMESTAMP_START,level\n" + rows("%Y%m%d%H%M,{v}"),
    "clock with no colon": "Date,Time,level\n" + rows("%Y%m%d,%-H%M,{v}"),
    "weekday": "when,level\n" + rows("%a %b %d %T %Y,{v}"),
    "month joined": "time,level\n" + rows("%Y%b%d %T,{v}"),
    "month in French": "Date Heure;level\n" + rows("%d avr. %Y %R;{c}"),
    "chinese clock": "日期 时间,level\n"
    + rows("%m/%d/%y %p%I时%M分%S秒,{v}").replace("AM", "上午").replace("PM", "下午"),
    "parts": "#YY  MM DD hh mm level\n#yr  mo dy hr mn m\n" + rows("%Y %m %d %H %M {v}"),
    "named parts": "Year,Month,Day,Hour,Minute,level\n" + rows("%Y,%-m,%-d,%-H,%-M,{v}"),
    "a date of download too": "exported,sampled,level\n" + rows("2021-05-01 10:00,%F %T,{v}"),
    "row names": '"time","level"\n' + rows('"{n}",%F %T,{v}'),
    "commented header": "# Gauge 7\n# time, level\n" + ISO,
    "ruled header": '"====","====="\n"Date","level"\n"y/m/d","m"\n"----","-----"\n'
    + rows("%y/%m/%d %T,{v}"),
    "units above": "Gauge,7\n,(m)\ntime,level\n" + ISO,
    "no time name": "Logger 7\nwhen,level\n-,(m)\n" + ISO,
    "preamble as wide": "serial,7\nstart time,2021-04-08 23:00\n---,---\ntime,level\n" + ISO,
    "dated preamble": "Cal date,slope\n2020-01-01,1.02\n2020-06-01,1.01\n2020-09-01,0.9\n\n"
    + "time,level\n"
    + ISO,
    "notes first": "time,Note\n2021-04-08 22:59:00,Started\n\nData:\ntime,level\n" + ISO,
    "notes last": "time,level\n" + ISO + "\ntime,Note\n2021-04-09 08:00:00,Stopped\n",
    "footer": "time,level\n" + ISO + "END OF FILE\nReadings,6\nExported,2021-05-01\n",
    "remark among rows": "time,level\n" + "".join([*LINES[:3], "//clock was set\n", *LINES[3:]]),
    "event in place of a value": "time,level\n"
    + "".join([*LINES[:3], "2021-04-09 00:07:12,Wiper ran\n", *LINES[3:]]),
    "event column": "time,level,Host Connected\n" + ISO + "2021-11-12 09:07:34,,Logged\n",
    "a remark on the time": "time,level\n"
    + "".join([*LINES[:3], "Time adjusted,by hand\n", *LINES[3:]]),
    "time renamed": "time,level\n" + "".join([*LINES[:3], "Logged at UTC,level\n", *LINES[3:]]),
    "spanish events": '"N.º","Fecha Tiempo","level, m (LGR S/N: 1)","Detenido (LGR S/N: 1)"\n'
    + rows("{n},%F %T,{v},")
    + "7,2021-11-12 09:07:34,,Registrado\n",
    "a spaced time heading": "Model=7\n      Date & Time     level\n"
    + rows("%d-%b-%Y %T.000   {v}"),
    "tide flags": "Date Time, level, Sigma, O or I, F, R, L\n" + rows("%F %R,{v},0.07,0,0,0,0"),
    "two languages": "Date,Parameter/Paramètre,Value/Valeur\n" + rows("%F %T,level,{v}"),
    "a note between readings": "time,level,Note\n"
    + "".join([*LINES[:2], "2021-04-08 23:41:13,,Jam\n", *LINES[2:]]),
    "camel-case codes": "time,level,ApprovalLevel,QCLevel,RecNbr,level_Q\n"
    + rows("%F %T,{v},1200,1,{n},3"),
    "cut short": "time,level\n" + ISO + "2021-04-0",
    "header again": "time,level\n" + "".join([*LINES[:3], "Logger 7\ntime,level\n", *LINES[3:]]),
    "other order": "time,level\n"
    + "".join(LINES[:3])
    + "level,time\n"
    + "".join(rows("{v},%F %T").splitlines(keepends=True)[3:]),
    "a note over two lines": "time,level,comment\n" + ISO.replace("1.75", '1.75,"wet,\nand cold"'),
    "channels": "[CHANNEL 1]\n Identification =level\n Unit =Deg C\n[Data]\n 6\n"
    + rows("%Y/%m/%d %T.0     {v}"),
    "numbered columns": "Column 1: time\nColumn 2: level\n" + ISO,
    "aligned by spaces": "Date       Time      level\n" + rows("%d.%m.%Y %T  {c}"),
    "counters": ",Date,Time,100 ms,ET (min),Sample #,Sample count,level\n"
    + rows("{n},%F,%T,0,{s},{n},{n},{v}"),
    "elapsed": "time,Run time (s),level\n" + rows("%F %T,{s},{v}"),
    "codes": "time,level,levelQF,level_qc_agg,Status,Quality Code,lat,Text\n"
    + rows("%F %T,{v},0,1,3,10,4.5,"),
    "one series": "time,LOCATIE_CODE,X,Y,level\n".replace("level", "Value")
    + rows("%F %T,KRIM,6.5,7.5,{v}"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_gives_the_same_levels(tmp_path, form):
    assert_levels(read(tmp_path, SAME[form]), ("Value",) if form == "one series" else ("level",))


@pytest.mark.parametrize(
    ("above", "heading", "hours"),
    [
        ("", "Date-Time (PDT)", -7),
        ("", "Date-Time (EST/EDT)", -4),
        ("", "Date-Time (CST/CDT)", -5),
        ("", "Time NZST", 12),
        ("", "DateTime_AEST", 10),
        ("", "Date and Time in UTC-5", -5),
        ("", '"Date Time, GMT +0930"', 9.5),
        ("", "Time (Europe/Paris)", 2),
        ("", "Mountain Standard Time", -7),
        ("Time Zone: Eastern Daylight Time\n", "time", -4),
        ("Time Zone,(UTC+05:30) Chennai\n", "time", 5.5),
        ("# Timezone: Mitteleuropäische Normalzeit/Mitteleuropäische Sommerzeit\n", "time", 2),
        ("# UTC offset: -3\n", "time", -3),
        ("Time Offset = -07:00:00\n", "time", -7),
        ("Logger Initialized: 2021-04-01 10:00:00 (UTC+2)\n", "time", 2),
        ("Setup Time Zone,CET\nTime Zone: CET/CEST\n", "time", 2),
        ("# All times are in AWST\n", "time", 8),
        ("  Instrument number =UTC-6\n", "time", -6),
        ("# retrieved: 2021-05-01 10:00:00 EST\nSite,WEST weir\n", "time", 0),
    ],
)
def test_a_stated_zone_is_taken(tmp_path, above, heading, hours):
    assert_levels(read(tmp_path, f"{above}{heading},level\n{ISO}", zone=None), hours=hours)


@pytest.mark.parametrize(
    ("heading", "layout", "hours"),
    [
        ("time,tz,level", "%F %T,MDT,{v}", -6),
        ("time,UTCOffset,level", "%F %T,10,{v}", 10),
        ("time,tz_cd,level", "%F %T,America/Chicago,{v}", -5),
        ("time,level", "%F %T CEST,{v}", 2),
        ("time,level", "%F %T GMT-0300,{v}", -3),
    ],
)
def test_a_zone_in_each_row_beats_any_that_is_given(tmp_path, heading, layout, hours):
    table = read(tmp_path, f"{heading}\n{rows(layout)}", layout=Layout(zone="+01:00"))
    assert_levels(table, hours=hours)
    assert "is not used" in table.notes[0]


def test_a_zone_is_found_above_a_table_that_is_parted_by_spaces(tmp_path):
    assert_levels(read(tmp_path, "Time zone =   UTC-8\n" + SAME["channels"]), hours=-8)


def test_a_column_in_utc_beats_a_local_one(tmp_path):
    local = (START + pd.Timedelta(hours=3) + pd.Timedelta(minutes=30) * n for n in range(6))
    text = "".join(f"{time},{line}" for time, line in zip(local, LINES, strict=True))
    assert_levels(read(tmp_path, "Local time,Time (UTC),level\n" + text, zone="+05:00"))


AUTUMN = "".join(
    f"{time:%F %T},{n / 4}\n"
    for n, time in enumerate(
        pd.date_range("2021-11-07 06:30Z", periods=12, freq="20min").tz_convert("America/Denver")
    )
)
TWO = rows("%F %T,{v},A,7") + rows("%F %T,{v}9,B,8")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Time (CST),level\n" + ISO, "CST is the abbreviation of more than one zone; pass --zone"),
        ("time,level\n" + rows("%F %T IST,{v}"), "'IST' is not known, or is that of more"),
        ("Time zone: Lilliput\ntime,level\n" + ISO, "'Lilliput' is not known; pass --zone"),
        ("Time (MDT),level\n" + AUTUMN, "line 7: the clock goes back an hour.*--zone America"),
        ("time,level\n" + rows("%d/%m/%Y %R,{v}", step="1min"), "`date_order`"),
        (
            "time,level\n"
            + rows("%d/%m/%Y %R,{v}", "2021-03-01")
            + rows("%d/%m/%Y %R,{v}", "2021-04-01"),
            "`date_order`",
        ),
        (
            "time,level\n"
            + rows("%F %R,{v}", "2021-12-04 21:00")
            + rows("%m/%d/%Y %R,{v}", "2021-04-13"),
            "line 2: '2021-12-04 21:00'.*spreadsheet",
        ),
        (
            "time,level\n" + ISO.replace("2021-04-09 00:30:00", "44295.02"),
            "line 5: '44295.02' is not a time",
        ),
        ("time,level\n" + ISO.replace("2021-04-09 00:30:00", ""), "line 5: the row has no time"),
        (rows("{n};%Y.%m.%d %R;4;{c}"), "`layout.names`"),
        (
            "time,level\n"
            + rows("%d/%m/%y %R,{v}", "2021-03-31 21:00")
            + rows("%m/%d/%Y %R,{v}", "2021-04-01"),
            "line 8: '04/01/2021 00:00'.*spreadsheet",
        ),
        ("##\tAxis\t0\tDepth\tred\n##\tChart\tA\n" + rows("{n}\t%F %T\t{v}"), "`layout.names`"),
        ("Time of day  Water level\n" + rows("%F %T  {v}"), "`layout.names`"),
        (
            "time,sensor,value\n" + rows("%F %T,Bär,{v}").replace("ä", "\ufffd", 1),
            "line 2.*damaged",
        ),
        ("time,level\n" + rows("%j/%H%M,{v}"), "`layout.time_format`"),
        (
            "time,level\n" + ISO + rows("%F %T,{v}9"),
            "`layout.station_columns`.*candidates are: level",
        ),
        (
            "time,level,a,b\n"
            + rows("%F %T,{v},A,X").replace("X", "Y", 3)
            + rows("%F %T,{v}9,B,Y").replace("Y", "X", 3),
            "candidates are: a, b",
        ),
        ("time,level\n" + ISO + "2021-04-09 02:00," + "7" * 5_000_000, "line 8: is over 4,000,000"),
    ],
    ids=lambda value: value[:30] if len(value) < 70 else "",
)
def test_what_is_ambiguous_is_refused_with_what_settles_it(tmp_path, content, advice):
    with pytest.raises(GaugewatchError, match=advice):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "how", [{"zone": "America/Denver"}, {"layout": Layout(zone="America/Denver")}]
)
def test_a_places_zone_settles_a_clock_that_goes_back(tmp_path, how):
    table = read(tmp_path, "Time (MDT),level\n" + AUTUMN, **how)
    assert set(np.diff(table.times)) == {1200 * 10**6}
    assert "states the zone -06:00, but America/Denver is used" in table.notes[0]


def test_an_hour_that_was_downloaded_twice_is_no_change_of_clock(tmp_path):
    lines = rows("%F %T,{v}", "2021-11-07 00:20", "20min", [n / 4 for n in range(9)]).splitlines(
        True
    )
    assert len(read(tmp_path, "Time (MST),level\n" + "".join(lines[:5] + lines[2:])).times) == 9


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
    ("content", "layout"),
    [
        (rows("{n};%Y.%m.%d %R;4;{c}"), {"names": ("#", "time", "tz code", "level")}),
        (
            rows("101,%Y,%-j,%-H%M,{v}"),
            {
                "names": ("id", "y", "j", "hm", "level"),
                "time_columns": ("y", "j", "hm"),
                "time_format": "%Y %j %H%M",
            },
        ),
        (
            "a,b\ntaken,level\n1,2\n".replace("1,2\n", "") + rows("%H.%M on %d%m%y,{v}"),
            {"header_row": 2, "time_columns": ("taken",), "time_format": "%H.%M on %d%m%y"},
        ),
        ("time,level\n" + rows("%j/%y/%H%M,{v}"), {"time_format": "%j/%y/%H%M"}),
        ("time,level\nTS,stage\n" + ISO, {"header_row": 1}),
        ("time~level\n" + rows("%F %T~{v}"), {"separator": "~"}),
        (
            "time,h,k,other\n" + rows("%F %T,{v},level,9.5"),
            {"station_columns": ("k",), "value_column": "h"},
        ),
    ],
)
def test_a_stated_layout_is_followed(tmp_path, content, layout):
    assert_levels(read(tmp_path, content, layout=Layout(**layout)))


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


def test_a_long_file_with_text_in_a_late_piece_keeps_its_decimal_commas(tmp_path, monkeypatch):
    monkeypatch.setattr("gaugewatch_training.tables.structure.delimited._PIECE_CHARACTERS", 50)
    assert_levels(read(tmp_path, "time;level\n" + rows("%F %T;{c}").replace("2,5", "2,5\u00a0")))


def test_convert_writes_what_was_read_and_says_what_it_decided(tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text(
        "Time (PDT),=level,RECORD\n" + rows("%y/%m/%d %R,{v},{n}").replace("1.75", "-9999")
    )
    done = gaugewatch("convert", source, "--out", out, "--zone", "-08:00")
    assert out.read_text().splitlines()[:4] == [
        *(
            "time,'=level",
            "2021-04-09T07:00:00Z,1.25",
            "2021-04-09T07:30:00Z,1.5",
            "2021-04-09T08:00:00Z,",
        )
    ]
    for said in ("-08:00, as given", "year-first", "to 2021-04-09T09:30:00Z", "30 min"):
        assert said in done.out
    assert "states the zone -07:00" in done.err
    assert "RECORD" in done.err
    assert gaugewatch("convert", source, "--out", source).status == 2


def test_init_carries_what_settled_the_reading_into_its_draft(tmp_path, river):
    table = river.train.rows(slice(300))
    lines = (
        f"{format_time(int(t))[:-1]}~{row[0]}"
        for t, row in zip(table.times, table.values, strict=True)
    )
    (source := tmp_path / "in.csv").write_text("\n".join(["Time (PDT)~level", *lines]))
    (stated := tmp_path / "stated.yaml").write_text("layout: {separator: '~'}")
    done = gaugewatch("init", source, "--config", stated, "--zone", "+10:00", "--out", tmp_path)
    assert done.status == 0
    out = tmp_path / "out.csv"
    assert (
        gaugewatch("convert", source, "--config", tmp_path / "site.yaml", "--out", out).status == 0
    )
    assert read_files([out]).times[0] == table.times[0] - 10 * 3600 * 10**6


def test_the_sample_logger_files_are_all_read_rightly(data):
    command = [data.parent / "tools/check_files.py", Path(sys.executable).with_name("gaugewatch")]
    done = subprocess.run(
        [sys.executable, *command, data / "logger-files"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout.endswith("24 of 24 files read rightly\n"), done.stdout
