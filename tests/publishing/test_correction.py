"""`gaugewatch correct`: applying calibrations, and proposing them."""

from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from support.running import gaugewatch

RAW = "time,cond,pH\n" + "".join(f"2024-05-13 0{hour}:00,100,7.1\n" for hour in range(7))
HEADER = "sensor,start,end,gap\n"
DRIFT = HEADER + "cond,2024-05-13 01:00,2024-05-13 05:00,0.4\n"
DRIFTED = [100, 100, 100.1, 100.2, 100.3, 100.4, 100]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("raw.csv").write_text(RAW)


def correct(calibrations, *options):
    content = calibrations if isinstance(calibrations, bytes) else calibrations.encode()
    Path("cal.csv").write_bytes(content)
    return gaugewatch("correct", "raw.csv", "--calibrations", "cal.csv", "--out", "t.csv", *options)


def column(name):
    return pd.read_csv("t.csv")[name].tolist()


def test_drift_grows_to_the_gap_and_each_change_is_listed():
    assert correct(DRIFT).status == 0
    assert (column("cond"), column("pH")) == (DRIFTED, [7.1] * 7)
    changes = Path("t.changes.csv").read_text().splitlines()
    assert changes[0] == "time,sensor,raw,correction,corrected,kind,line"
    assert changes[1] == "2024-05-13T02:00:00Z,cond,100.0,0.1,100.1,drift,2"
    assert len(changes) == 5
    assert Path("raw.csv").read_text() == RAW


def test_with_no_periods_the_table_is_that_of_convert():
    assert "lists no periods" in correct(HEADER).err
    gaugewatch("convert", "raw.csv", "--out", "converted.csv")
    assert Path("t.csv").read_bytes() == Path("converted.csv").read_bytes()


def test_offsets_and_readings_around_a_cleaning():
    correct(
        "sensor,start,end,gap,offset,before,after\n"
        "cond,2024-05-13 02:00,2024-05-13 04:00,2,10,,\n"
        "cond,2024-05-13 00:00,2024-05-13 02:00,,-1,,\n"
        "ph,2024-05-13 00:00,2024-05-13 02:00,,,7.3,7.1\n"
    )
    assert column("cond") == [99, 99, 99, 111, 112, 100, 100]  # 02:00 is the earlier period's
    assert column("pH") == [7.1, 7.0, 6.9, 7.1, 7.1, 7.1, 7.1]


def test_a_period_may_reach_beyond_the_record():
    correct(HEADER + "cond,2024-05-12 22:00,2024-05-13 08:00,10\n")
    assert column("cond") == [102, 103, 104, 105, 106, 107, 108]


def test_missing_codes_do_not_become_numbers():
    cells = ["100", "-9999", "", "-7999", "7999", "NAN", "100"]
    rows = (f"2024-05-13 0{hour}:00,{cell},7\n" for hour, cell in enumerate(cells))
    Path("raw.csv").write_text("time,cond,pH\n" + "".join(rows))
    result = correct("sensor,start,end,offset\ncond,2024-05-13,2024-05-14,5\n")
    np.testing.assert_equal(column("cond"), [105, np.nan, np.nan, np.nan, 7999, np.nan, 105])
    assert "left 1 cells as they are" in result.err


def test_a_true_reading_that_equals_a_code_is_corrected():
    rows = (f"2024-05-13 0{hour}:00,{7998 + hour}\n" for hour in range(3))
    Path("raw.csv").write_text("time,cond\n" + "".join(rows))
    correct("sensor,start,end,offset\ncond,2024-05-13,2024-05-14,5\n")
    assert column("cond") == [8003, 8004, 8005]


@pytest.mark.parametrize(
    "written",
    [
        DRIFT.encode("utf-16"),
        b"Visits, 2024\r\n\r\nSensor;Start;End;Gap (\xb5S/cm)\r\n"
        b"COND;13.05.2024 01:00;13.05.2024 05:00;0,4",
        HEADER + "cond,5/13/24 1:00 AM,5/13/24 5:00 AM,0.4\n,,,\n# checked\n",
        HEADER + "cond,2024-05-13T03:00+02:00,2024-05-13T05:00Z,0.4\n",
        "sensor,start (UTC-01:00),end,gap\ncond,2024-05-13 00:00,2024-05-13 04:00,0.4\n",
        "sensor,start,end,gap,zone\ncond,2024-05-13 03:00,2024-05-13 07:00,0.4,Europe/Oslo\n",
        "gap\tstart date\tstart time\tend_date\tend_time\tsensor\n"
        "0.4\t2024-05-13\t01:00\t2024-05-13\t05:00\tcond\n",
    ],
    ids=["utf-16", "European", "American", "offsets", "heading", "zone column", "split"],
)
def test_the_list_is_read_as_people_write_it(written):
    assert correct(written).status == 0
    assert column("cond") == DRIFTED


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet()
    page.append(["sensor", "start", "end", "gap"])
    page.append(["cond", datetime(2024, 5, 13, 1), datetime(2024, 5, 13, 5), 0.4])
    book.save("cal.xlsx")
    correct(Path("cal.xlsx").read_bytes())
    assert column("cond") == DRIFTED


def test_the_zone_is_for_both_files():
    correct(DRIFT, "--zone", "America/Denver")
    assert (column("time")[0], column("cond")) == ("2024-05-13T06:00:00Z", DRIFTED)


def test_a_list_with_no_zone_beside_data_with_one_is_pointed_out():
    Path("raw.csv").write_text(RAW.replace(":00,", ":00+01:00,"))
    assert "taken as UTC" in correct(DRIFT).err


def test_an_end_settles_the_order_of_a_start():
    correct(HEADER + "cond,03/05/2024 00:00,23/05/2024 00:00,20\n")
    assert column("cond")[0] == 110


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (DRIFT + "cond,2024-05-13 04:00,2024-05-13 06:00,1", "line 3: cond from 2024-05-13T04"),
        (DRIFT + "pH,2024-05-13 04:00,2024-05-13 03:00,1", "line 3: ends at"),
        (DRIFT + "oxygen,2024-05-13,2024-05-14,1", "line 3: the data have no sensor 'oxygen'"),
        (DRIFT + ",2024-05-13,2024-05-14,1", "line 3: names no sensor"),
        (DRIFT + "pH,spring,2024-05-14,1", "line 3: 'spring' is not a time"),
        (DRIFT + "pH,2024-05-13,2024-05-32,1", "line 3: '2024-05-32' is not a time"),
        (DRIFT + "pH,2024-05-13,,1", "line 3: has no end"),
        (DRIFT + "pH,2024-05-13,2024-05-14,", "line 3: gives no gap"),
        (DRIFT + "pH,2024-05-13,2024-05-14,-9999", "line 3: gives no gap"),
        (DRIFT + "pH,2024-05-13,2024-05-14,5%", "line 3: '5%' under gap is not a number"),
        (DRIFT + "pH,2024-05-13,2024-05-14,0,2", "line 3: has more cells"),
        (HEADER + "pH,03/05/2024,06/05/2024,1", "--date-order"),
        (HEADER + "pH,2023-05-13,2023-05-14,1", "no period holds a reading"),
        ("sensor,start,end,before\npH,2024-05-13,2024-05-14,1", "line 2: needs both"),
        ("sensor,start,end,gap,before,after\npH,2024-05-13,2024-05-14,1,8,7", "is -1"),
        ("sensor,start,end,drift\npH,2024-05-13,2024-05-14,1", "a column called gap"),
        ("sensor,start,gap\npH,2024-05-13,1", "a column called end"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(written, cause):
    result = correct(written)
    assert result.status == 2
    assert cause in result.err
    assert not list(Path().glob("t.*"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--calibrations cal.csv --out raw.csv", "is also an input"),
        ("--calibrations cal.csv --out t.csv --changes cal.csv", "is also an input"),
        ("--calibrations cal.csv --out t.csv --changes t.csv", "both --out and --changes"),
        ("--visits visits.csv --out cal.csv", "pass --force"),
        ("--visits visits.csv --out t.csv", "no visit has readings"),
        ("--out t.csv", "either --calibrations"),
    ],
)
def test_no_file_is_lost_to_a_wrong_option(options, cause):
    Path("cal.csv").write_text(DRIFT)
    Path("visits.csv").write_text("time\n2023-01-01 10:00\n")
    result = gaugewatch("correct", "raw.csv", *options.split())
    assert result.status == 2
    assert cause in result.err
    assert (Path("raw.csv").read_text(), Path("cal.csv").read_text()) == (RAW, DRIFT)


def test_a_proposal_undoes_a_drift_under_a_daily_cycle():
    times = pd.date_range("2024-05-01", periods=96 * 30, freq="15min")
    ticks = np.arange(len(times))
    true = 300 + 10 * np.sin(2 * np.pi * ticks / 96)
    true += np.random.default_rng(0).normal(0, 0.05, len(true))
    read = true - np.where(ticks <= 960, 6 * ticks / 960, 0)
    read[961:963] = 0  # in the air
    read[2380:2401] = 5000  # failed, until the third visit
    pd.DataFrame({"time": times, "cond": read, "steady": true}).to_csv("raw.csv", index=False)
    visits = [times[960], times[961], times[1920], times[2400], "2025-01-01"]
    Path("visits.csv").write_text("\n".join(map(str, ["time", *visits])))
    result = gaugewatch("correct", "raw.csv", "--visits", "visits.csv", "--out", "proposed.csv")
    assert "cond at 2025-01-01" in result.err
    proposed = pd.read_csv("proposed.csv")
    assert proposed.gap.tolist() == pytest.approx([6, 0, 0, 0, 0, 0], abs=0.3)
    assert proposed.remark[1:3].tolist() == ["no step stands out", "too large for drift"]
    assert proposed.gap[1] == 0 != proposed.step[1]
    (doubt,) = correct(Path("proposed.csv").read_text()).err.splitlines()
    assert "cond (5000 in 21 of" in doubt
    assert np.abs(column("cond") - true)[:961].max() < 0.3


def test_the_logan_record_is_the_one_that_its_technicians_published(data):
    case = data / "logan-drift"
    gaugewatch(
        "correct", case / "raw.csv", "--calibrations", case / "calibrations.csv", "--out", "t.csv"
    )
    ours, theirs = (
        pd.read_csv(path).drop(columns="time") for path in ("t.csv", case / "corrected.csv")
    )
    assert ours.shape == theirs.shape
    assert not (ours.isna() & theirs.notna()).any(axis=None)
    errors = (ours - theirs).abs().mean()
    assert errors["cond"] <= 0.01
    assert errors["ph"] <= 0.005


def test_proposed_gaps_are_near_those_of_logans_technicians(data):
    theirs = pd.read_csv(data / "logan-drift/calibrations.csv")
    theirs[["sensor", "end"]].rename(columns={"end": "time"}).to_csv("visits.csv", index=False)
    gaugewatch("correct", data / "logan-drift/raw.csv", "--visits", "visits.csv", "--out", "p.csv")
    ours = pd.read_csv("p.csv")
    ours["end"] = ours["end"].str.replace("T", " ").str.rstrip("Z")
    both = ours.merge(theirs, on=["sensor", "end"])
    errors = (both.gap_x - both.gap_y).abs().groupby(both.sensor).median()
    assert len(both) == 7  # the eighth visit is after the record's end
    assert errors["cond"] < 0.2
    assert errors["ph"] < 0.05
