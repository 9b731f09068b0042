"""The reader tests its result against the file, and refuses or says what is doubtful."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.tables import reader
from gaugewatch_training.tables.options import Layout
from gaugewatch_training.tables.site.config import SensorConfig, SiteConfig
from support.exports import ISO, read, rows
from support.running import gaugewatch

HOURLY = [round(1 + np.sin(n / 7), 3) for n in range(72)]


def hourly(layout="%F %R,{v}", levels=HOURLY, start="2021-04-08 01:00"):
    return rows(layout, start, "1h", levels)


def across(headings, step, count=3):
    times = pd.date_range("2021-01-01", periods=count, freq=step)
    lines = [
        f"{t:%F}," + ",".join(f"{n + c}.5" for c in range(len(headings)))
        for n, t in enumerate(times)
    ]
    return "\n".join([",".join(["Date", *headings]), *lines])


MIDNIGHTS = re.sub(r"-(\d\d) 00:00", lambda m: f"-{int(m[1]) - 1:02} 00:00", hourly())
DOUBTS = {
    "a second table": (
        "time,level\n" + ISO + "\nRating\nDate,a,b\n" + rows("%F,{n},{v}", step="1D")[:54],
        r"not read: 3, from line 11 \('2021-04-08,1,1.25'\)",
    ),
    "a first row with a damaged time": (
        "time,level\n" + ISO.replace("2021-04-08 23:00:00", "2021-o4"),
        "not read: 1, from line 2",
    ),
    "two series in turn": (
        "time,level\n" + hourly() + hourly("%F %H:30,{v}", [v + 3 for v in HOURLY]),
        "zigzags between two levels.*: level",
    ),
    "one series in every third row": (
        "time,level\n" + hourly() + hourly("%F %H:20,{v}") + hourly("%F %H:40,1{v}"),
        "zigzags",
    ),
    "many sensors": (
        "Date,Std,level\n" + hourly("%F,%Hx,{v}"),
        "3 columns became 24 sensors, as rows were told apart by Std",
    ),
    "a constant": ("time,level,k\n" + hourly("%F %R,{v},2"), r"never changes.*: k \(2\)"),
    "codes": (
        "time,level,k\n" + hourly("%F %R,{v},2").replace(",2\n", ",7\n", 9),
        r"may be a code.*: k \(only 2, 7\)",
    ),
    "the hour": ("Time (UTC+3),level,k\n" + hourly("%F %R,{v},%H"), r"k \(the hour\)"),
    "the day": ("time,level,k\n" + hourly("%F %R,{v},%j"), r"k \(the day of year\)"),
    "numbered columns": (
        across([f"weir_{n}" for n in range(24)], "1D"),
        "weir_0 to weir_23 may be one series",
    ),
    "another table's header": (
        "Label,Type\nStage,SDI\nFlow,Meta\n".replace("\n", ",x\n") + rows("%F %T,{v},{n}"),
        "its times are under",
    ),
    "a stray date": (
        "time,level\n" + hourly().replace("04-09 07:00", "04-10 07:00"),
        "jump by a day and back: 1, the first at '2021-04-10 07:00' on line 32",
    ),
    "a far value": (
        "time,level\n" + hourly(levels=[-31, *HOURLY, -31]),
        r"far from the rest.*level \(-31 in 2 of 74\)",
    ),
    "a code, once": ("time,level\n" + hourly(levels=[*HOURLY, 888.8]), r"\(888.8 in 1 of 73\)"),
    "a stated code": (
        "Gaps (missing) are given as 3\ntime,level\n" + hourly(levels=[*HOURLY, 3]),
        "line 1 .* may say that 3 marks a missing reading",
    ),
    "a stated zone": ("Alle Angaben: Ortszeit\ntime,level\n" + ISO, "line 1 .* may state a zone"),
    "a zone in a footer": ("time,level\n" + ISO + "Logged in NZST\n", "line 8 .* state a zone"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_told(tmp_path, doubt):
    content, said = DOUBTS[doubt]
    assert re.search(said, "\n".join(read(tmp_path, content).notes))


@pytest.mark.parametrize(
    "content",
    [
        "time,level\n" + hourly(),
        "time,level\n" + "".join(hourly().splitlines(keepends=True)[::-1]),
        "time,level\n" + hourly(levels=[7.8, 7.9] * 20),
        "time,rain\n" + hourly(levels=[0] * 30 + [0.2, 0.2]),
        "time,level\n" + hourly(levels=[*HOURLY, -9999, -9999, 0, 0]),
        "Started,2021-04-08 01:00,60\ntime,level\n" + hourly(),
        "time,sensor,value\n" + "".join(hourly(f"%F %R,{s},{{v}}", HOURLY[:24]) for s in "abc"),
        across([f"sensor_{n}" for n in range(24)], "1h")
        .replace("01,", "01 0{}:00,")
        .format(*"012"),
    ],
    ids=[
        "plain",
        "newest first",
        "flicker",
        "rain",
        "known code",
        "preamble",
        "a day each",
        "wide",
    ],
)
def test_a_sound_record_gets_no_note(tmp_path, content):
    assert read(tmp_path, content).notes == ()


def test_a_doubt_in_a_large_table_is_confirmed_on_all_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("gaugewatch_training.tables.checking.series._MOST_CELLS", 1)
    content = "time,a,b\n" + rows("%F %R,{v},4", levels=[1] * 300 + [1.5] + [1] * 4000)
    (note,) = read(tmp_path, content).notes
    assert "never changes, so may be no sensor: b (4);" in note


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (across([f"H{n:02}" for n in range(24)], "1D"), "H00 to H23"),
        (across([f"{n:02}:00" for n in range(1, 25)], "1D"), "01:00 to 24:00"),
        (across([f"{n}" for n in range(1, 32)], "MS"), "1 to 31"),
        (across([f"{t:%b}" for t in pd.date_range("2021", periods=12, freq="MS")], "YS"), "Jan to"),
        (across([f"D{n}" for n in range(1, 32)], "MS").replace("-01,", ","), "D1 to D31"),
    ],
    ids=["hours", "clocks", "days", "months", "no date"],
)
def test_periods_across_the_columns_are_refused(tmp_path, content, named):
    with pytest.raises(GaugewatchError, match=f"the columns {named}"):
        read(tmp_path, content)


def test_numbered_sensors_are_not_blamed_for_times_that_cannot_be_read(tmp_path):
    with pytest.raises(GaugewatchError, match="found no table"):
        read(tmp_path, across([f"weir_{n}" for n in range(24)], "1D").replace("2021-", "x"))


def test_columns_that_are_named_as_sensors_are_not_doubted(tmp_path):
    table = read(tmp_path, across([f"H{n}" for n in range(24)], "1D"), wanted=("H3",))
    assert (len(table.sensors), table.notes) == (24, ())


@pytest.mark.parametrize("count", [24, 72])
def test_midnight_with_the_day_that_ended_is_refused_until_it_is_stated(tmp_path, count):
    content = "".join(["time,level\n", *MIDNIGHTS.splitlines(keepends=True)[:count]])
    with pytest.raises(GaugewatchError, match=r"line 25: '2021-04-08 00:00'.*midnight_ends_day"):
        read(tmp_path, content)
    table = read(tmp_path, content, layout=Layout(midnight_ends_day=True))
    assert table.values[:, 0].tolist() == HOURLY[:count]


def test_a_zone_that_was_not_understood_is_never_called_none(tmp_path):
    content = DOUBTS["a stated zone"][0]
    assert "states none" not in read(tmp_path, content).decisions[0].zone
    assert read(tmp_path, content, zone="+01:00").notes == ()


def test_a_code_that_site_yaml_lists_is_not_doubted(tmp_path):
    options = SiteConfig(defaults=SensorConfig(missing_values=(-31.0,))).read_options()
    (tmp_path / "in.csv").write_text(DOUBTS["a far value"][0])
    assert reader.read_files([tmp_path / "in.csv"], options).notes == ()


def test_with_no_specified_format_no_agency_file_is_misread_in_silence(data, tmp_path, monkeypatch):
    def outcome(path):
        done = gaugewatch("convert", path, "--out", out := tmp_path / "out.csv")
        return None if done.status == 2 else out.read_text(), done.err

    cases = sorted((data / "agency-files").glob("*/expected.json"))
    paths = [case.with_name(json.loads(case.read_text())["file"]) for case in cases]
    right = {path: outcome(path)[0] for path in paths}  # as test_convert.py holds
    monkeypatch.setattr(reader, "read_specified", lambda *_: None)
    checked = {path: outcome(path) for path in paths}
    monkeypatch.setattr(reader, "check_table", lambda extract, _: extract.table)
    monkeypatch.setattr(reader, "check_page", lambda page, rows, tables, _: (tables, []))
    misread = [path for path in paths if checked[path][0] not in (None, right[path])]
    assert len(paths) == 25 and misread
    assert [path for path in misread if outcome(path)[1] == checked[path][1]] == []
