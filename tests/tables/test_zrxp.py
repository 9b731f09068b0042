"""ZRXP files of other programs."""

import numpy as np
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files


def read(folder, text, **options):
    (folder / "a.zrx").write_bytes(text.encode("cp1252"))
    return read_files([folder / "a.zrx"], ReadOptions(**options))


def test_each_block_is_a_series_with_its_own_zone_layout_and_invalid_value(tmp_path):
    table = read(
        tmp_path,
        "## an export\r\n#SNAMEMühle|*|CNAMEW|*|CUNITcm|*|\r\n#TZUTC+1|*|RINVAL-1|*|\r\n"
        '20240501110000 12.5 200 "a b"\r\n20240501120000 -1\r\n\r\n'
        "#SNAMEMühle;*;CNAMEQ;*;TZEtc/GMT-2;*;LAYOUT(timestamp,status,value);*;\r\n"
        "202405011200 200 -777\r\n202405011300 200 -1\r\n",
    )
    assert (table.sensors, table.units) == (("Mühle_Q", "Mühle_W"), {"Mühle_W": "cm"})
    assert list(map(format_time, table.times.tolist())) == [
        "2024-05-01T10:00:00Z",
        "2024-05-01T11:00:00Z",
    ]
    np.testing.assert_array_equal(table.values, [[np.nan, 12.5], [-1, np.nan]])


def test_a_lone_series_is_called_value_and_takes_the_zone_that_is_given(tmp_path):
    text = "#REXCHANGEweir|*|\n20240501 1\n#REXCHANGEweir|*|\n20240502 2\n"
    table = read(tmp_path, text, zone="+10:00")
    assert (table.sensors, table.values.tolist()) == (("value",), [[1], [2]])
    assert format_time(int(table.times[0])) == "2024-04-30T14:00:00Z"
    assert read(tmp_path, text, wanted=("weir",)).sensors == ("weir",)


def test_the_end_of_a_day_may_be_its_hour_24(tmp_path):
    table = read(tmp_path, "#TZUTC|*|\n20240501240000 1\n")
    assert format_time(int(table.times[0])) == "2024-05-02T00:00:00Z"


def test_series_that_differ_in_any_key_stay_apart(tmp_path):
    text = "#CDASA7|*|CCHANNELNO1|*|\n20240501,1\n#CDASA7|*|CCHANNELNO2|*|\n20240502;2,5\n"
    table = read(tmp_path, text)
    assert (table.sensors, table.values[1, 1]) == (("7_1", "7_2"), 2.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#TZUTC|*|\n", "no rows of readings"),
        ("#TZUTC|*|\n2024-05-01 1\n", "line 2: '2024-05-01' is not a ZRXP time"),
        ("#TZUTC|*|\n20241301000000 1\n", "line 2"),
        ("#TZUTC|*|\n20240501000000 ice\n", "line 2: 'ice' is not a number"),
        ("#RINVALnone|*|\n20240501000000 1\n", "RINVAL is no number"),
        ("#LAYOUT(timestamp)|*|\n20240501000000\n", "needs timestamp and value"),
        ("#LAYOUT(timestamp,forecast,value)|*|\n20240501 20240502 1\n", "holds forecasts"),
        ("#SANR1|*|\n20240501 1\n#TZUTC|*|\n20240501 2\n", "do not name each"),
        ("#CUNITm|*|\n20240501 1\n#CUNITcm|*|\n20240502 2\n", "in m and in cm"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    with pytest.raises(GaugewatchError, match=cause):
        read(tmp_path, text)


@pytest.mark.filterwarnings("error")
def test_a_line_with_no_value_is_a_missing_reading(tmp_path):
    table = read(tmp_path, "#TZUTC|*|\n20240501 1\n20240502\n20240503 3\n")
    np.testing.assert_array_equal(table.values[:, 0], [1, np.nan, 3])
