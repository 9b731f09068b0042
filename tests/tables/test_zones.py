"""The zones that exports state, and clocks that go back."""

import numpy as np
import pandas as pd
import pytest

from gaugewatch_training.tables.options import Layout
from support.exports import AUTUMN, CHANNELS, ISO, LINES, START, assert_levels, read, rows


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
        ("Zeitbezug:,MEZ\n", "time", 1),
        ("Zeitbezug:,Mitteleuropäische Sommerzeit\n", "time", 2),
        ("# Alle Zeiten in MEZ/MESZ\n", "time", 2),
        ("Fuseau horaire : TU+1\n", "time", 1),
        ("Tijdzone: West-Europa (zomertijd)\n", "time", 2),
        ("Zona horaria: Hora estándar romance\n", "time", 1),
        ("Zeitzone: Mitteleuropäische Zeit\n", "time", 1),
        ("Time Zone: SA Pacific Standard Time\n", "time", -5),
        ("Time Zone: Australian Eastern Standard Time\n", "time", 10),
        ("Time Zone: Tasmania Daylight Time\n", "time", 11),
        ("Time Zone: India Standard Time\n", "time", 5.5),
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
    assert_levels(read(tmp_path, "Time zone =   UTC-8\n" + CHANNELS), hours=-8)


def test_a_column_in_utc_beats_a_local_one(tmp_path):
    local = (START + pd.Timedelta(hours=3) + pd.Timedelta(minutes=30) * n for n in range(6))
    text = "".join(f"{time},{line}" for time, line in zip(local, LINES, strict=True))
    assert_levels(read(tmp_path, "Local time,Time (UTC),level\n" + text, zone="+05:00"))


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
