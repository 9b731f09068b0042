"""One small table, saved in the ways that people save it."""

import numpy as np
import pandas as pd
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files, read_frame

TIMES = ["2024-03-12T11:50:00Z", "2024-03-13T00:00:00Z", "2024-03-13T12:10:00Z"]
VALUES = [[1.25, -0.5], [1200.5, np.nan], [0.1 + 0.2, -3.5]]
CELLS = [["1.25", "-0.5"], ["1200.5", ""], ["0.30000000000000004", "-3.5"]]


def saved(times=TIMES, header="time,level,t°", cells=CELLS):
    return "\n".join([header, *(",".join([t, *row]) for t, row in zip(times, cells, strict=True))])


def read(tmp_path, content, **options):
    (tmp_path / "in.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_files([tmp_path / "in.csv"], ReadOptions(**options))


def assert_clean(table):
    assert table.sensors == ("level", "t°")
    assert [format_time(time) for time in table.times.tolist()] == TIMES
    np.testing.assert_array_equal(table.values, VALUES)


LINES = saved().split("\n")
FORMS = {
    "clean": saved(),
    "bom": saved().encode("utf-8-sig"),
    "utf-16": saved().encode("utf-16"),
    "code page": saved().encode("cp1252"),
    "windows lines": saved().replace("\n", "\r\n"),
    "tabs": saved().replace(",", "\t"),
    "semicolons and decimal commas": saved().replace(",", ";").replace(".", ","),
    "spaces": saved().replace(",", " , "),
    "title and empty rows": "Gauge report,,\nExported,2024-04-01\n\n"
    + saved().replace("\n", "\n,,\n"),
    "totals": saved() + "\nTotal,1202,-4",
    "trailing separators": saved().replace("\n", ",\n"),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "repeated rows and header": "\n".join(LINES + LINES),
    "unnamed time": saved(header=",level,t°"),
    "thousands": saved().replace("1200.5", '"1,200.5"'),
    "accounting": saved().replace("-0.5", "(0.5)").replace("-3.5", "3.5-"),
    "spreadsheet error": saved().replace("1200.5,", "1200.5,#DIV/0!"),
    "day first": saved(["12/03/2024 11:50", "13/03/2024 0:00", "13/03/2024 12:10"]),
    "month first": saved(["3/12/24 11:50 AM", "3/13/24 12:00 AM", "3/13/24 12:10 PM"]),
    "month in words": saved(["12-Mar-2024 11:50", "13-Mar-2024", "13-Mar-2024 12:10"]),
    "offsets": saved(["2024-03-12 21:50+10:00", "2024-03-12T19:00-0500", "2024-03-13 12:10 UTC"]),
    "date and time apart": saved([t[:-1].replace("T", ",") for t in TIMES], "Date,Time,level,t°"),
    "epoch": saved(["1710244200", "1710288000", "1710331800"]),
    "spreadsheet days": saved(["45363.4930555556", "45364", "45364.5069444444"]),
    "long": "time,sensor,value\n"
    + "\n".join(
        f"{time},{name},{cell}"
        for time, row in zip(TIMES, CELLS, strict=True)
        for name, cell in zip(("level", "t°"), row, strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize("zone", [None, "Australia/Brisbane"])
def test_a_data_frame_gives_the_clean_table(zone):
    times = pd.to_datetime(TIMES).tz_convert(zone)
    assert_clean(read_frame(pd.DataFrame(VALUES, times, ["level", "t°"])))


def test_counters_and_labels_are_left_out_and_named(tmp_path):
    cells = [[*row, "7", "True", "ok"] for row in CELLS]
    table = read(tmp_path, saved(header="time,level,t°,RECORD,anom_1,remark", cells=cells))
    assert_clean(table)
    assert "RECORD, anom_1, remark" in table.notes[0]


def test_an_ambiguous_date_order_is_asked_for(tmp_path):
    text = saved(["01/03/2024 10:00", "02/03/2024 10:00", "03/03/2024 10:00"])
    with pytest.raises(GaugewatchError, match=r"line 2.*--date-order"):
        read(tmp_path, text)
    assert (
        format_time(int(read(tmp_path, text, date_order="day-first").times[0]))[:10] == "2024-03-01"
    )


def test_differing_values_at_one_time_are_both_kept(tmp_path):
    table = read(tmp_path, saved() + f"\n{TIMES[0]},9,-0.5")
    assert [r.value for r in table.readings() if r.time == table.times[0]] == [1.25, -0.5, 9]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "found no table"),
        (b"\x89PNG\0\0\0", "not a text file"),
        (saved().replace("1200.5", "about 3"), "line 3: 'about 3' under 'level' is not a number"),
        (saved().replace("03-13T00", "02-30T00"), "line 3: '2024-02-30T00:00:00Z' is not a time"),
        (saved().replace("1200.5,", "1200,5,7"), "line 3: column 4 has a value but no name"),
        (saved(header="time,level,level"), "two columns are called 'level'"),
        ('time,a\n2024-01-01,"1,234"\n2024-01-02,"2,345"', "decimals or thousands"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    with pytest.raises(GaugewatchError, match=cause):
        read(tmp_path, content)


def test_a_code_page_that_is_not_western_is_asked_for(tmp_path):
    content = saved(header="time,level,Уровень").encode("cp1251")
    with pytest.raises(GaugewatchError, match="encoding: cp1251"):
        read(tmp_path, content)
    assert read(tmp_path, content, encoding="cp1251").sensors[1] == "Уровень"


def test_a_stray_byte_does_not_garble_utf_8(tmp_path):
    content = b"Note \xff\n" + saved(header="time,level,températüré").encode()
    assert read(tmp_path, content).sensors[1] == "températüré"
