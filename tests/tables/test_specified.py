"""Formats that are read by their specification, and other containers of tables."""

import datetime
import io
import zipfile

import netCDF4
import numpy as np
import pytest
import xlwt

from fuzz import table_seeds
from fuzz.targets import formats as target
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import Layout, ReadOptions
from gaugewatch_training.tables.reader import read_files
from support.exports import LEVELS, START, assert_levels, read, rows

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
MIS = "<STATION>07</STATION><SENSOR>{}</SENSOR><DATEFORMAT>{}</DATEFORMAT>\n"
XLE = (
    "<?xml version='1.0' encoding='utf-8'?><Body_xle><Instrument_info_data_header>"
    "<Location>Mill & Weir</Location></Instrument_info_data_header><Ch1_data_header>"
    "<Identification>LEVEL</Identification><Unit>°m</Unit></Ch1_data_header><Data>{}</Data>"
    "</Body_xle>"
)
LOG = "<Log><Date>%Y/%m/%d</Date><Time>%T</Time><ms>0</ms><ch1>{v}</ch1></Log>"
POINT = "<w:point><w:MeasurementTVP><w:time>%FT%T+02:00</w:time><w:value>{v}</w:value>"
POINTS = rows(POINT + "</w:MeasurementTVP></w:point>")


def read_bytes(folder, content, **options):
    (folder / "in.dat").write_bytes(content)
    return read_files([folder / "in.dat"], ReadOptions(**options))


def waterml(*series):
    members = "".join(
        f'<om:OM_Observation><om:procedure x:href="a/{procedure}"/>'
        f'<om:observedProperty x:title="Stage"/><om:featureOfInterest x:href="b/{station}"/>'
        f"<om:result><w:MeasurementTimeseries>{inside}</w:MeasurementTimeseries></om:result>"
        "</om:OM_Observation>"
        for station, procedure, inside in series
    )
    spaces = 'xmlns:w="http://www.opengis.net/waterml/2.0" xmlns:om="urn:om" xmlns:x="urn:x"'
    return f"<w:Collection {spaces}>{members}</w:Collection>"


def test_every_seed_of_the_fuzzer_is_read():
    assert [error for seed in target.seeds() if (error := target.refusal(seed))] == []


def test_mis_with_two_date_formats_an_error_code_and_blocks_that_go_on(tmp_path):
    first = rows("%Y%m%d;%H%M%S;{v}").splitlines(keepends=True)
    second = rows("%d%m%Y;%T;{n}").replace(";3\n", ";---/[10]\n")
    table = read(
        tmp_path,
        "".join([MIS.format("0010", "YYYYMMDD"), "<FIRMWARE>3</FIRMWARE>\n", *first[:3]])
        + "".join([MIS.format("0032", "DDMMYYYY"), second])
        + "".join([MIS.format("0010", "YYYYMMDD"), *first[3:]]),
    )
    assert_levels(table, ("07_0010", "07_0032"))
    np.testing.assert_array_equal(table.values[:, 1], [1, 2, NAN, 4, 5, 6])


@pytest.mark.parametrize(
    "entry",
    ["%m/%d/%Y,%T,Stage,{v},ft,G,Temp,9,C,B", "Stage,%m/%d/%Y,%T,{v},G\nTemp,%m/%d/%Y,%T,9,B"],
    ids=["standard", "legacy"],
)
def test_a_sutron_log_has_the_month_first_and_no_bad_reading_or_event(tmp_path, entry):
    event = "04/09/2021,00:09:49,Reset Powerup,1\n04/09/2021,00:10:27,Setup Change,,G\n"
    lines = rows(entry).splitlines(keepends=True)
    table = read(tmp_path, "".join([*lines[:4], event, *lines[4:]]))
    assert_levels(table, ("Stage", "Temp"))
    assert np.isnan(table.values[:, 1]).all()
    assert table.notes == (f"{tmp_path / 'in.csv'}: lines left out, as events or damaged: 2",)


def test_a_sutron_log_that_a_spreadsheet_has_saved(tmp_path):
    content = rows('%m/%d/%Y;%T;"Stage";{c};ft;G').replace("Stage", "STAGE", 2)
    assert_levels(read(tmp_path, content), ("STAGE",))


def test_a_table_with_a_header_is_no_sutron_log(tmp_path):
    content = "Datum,Zeit,sensor,value,unit,quality\n" + rows("%d/%m/%Y,%T,level,{v},ft,G")
    assert_levels(read(tmp_path, content))


@pytest.mark.parametrize("log", [LOG, LOG.replace("{v}", "{c}").replace("%Y/%m/%d", "%d.%m.%Y")])
def test_xle_in_another_encoding_than_it_declares(tmp_path, log):
    table = read_bytes(tmp_path, XLE.format(rows(log)).encode("cp1252"), zone="+10:00")
    assert_levels(table, ("LEVEL",), hours=10)
    assert (table.units, table.station) == ({"LEVEL": "°m"}, "Mill & Weir")


def test_waterml_series_are_named_by_what_tells_them_apart(tmp_path):
    unit = '<w:defaultPointMetadata><w:uom code="m"/></w:defaultPointMetadata>'
    nil = POINTS.replace("<w:value>1.75", '<w:value x:nil="true">0')
    table = read(
        tmp_path, waterml(("A", "raw", unit + POINTS), ("B", "raw", nil), ("B", "qc", nil))
    )
    assert_levels(table, ("A_Stage", "B_Stage_qc", "B_Stage_raw"), hours=2)
    assert table.units == {"A_Stage": "m"}
    assert np.isnan(table.values[2, 1:]).all()


def test_evenly_spaced_waterml_points_have_no_times(tmp_path):
    spacing = f"<w:baseTime>{START:%FT%T}-03:00</w:baseTime><w:spacing>PT30M</w:spacing>"
    points = rows("<w:MeasurementTVP><w:value>{v}</w:value></w:MeasurementTVP>")
    content = waterml(("A", "raw", f"<w:metadata>{spacing}</w:metadata>{points}"))
    assert_levels(read(tmp_path, content), ("A_Stage",), hours=-3)
    with pytest.raises(GaugewatchError, match="'P1M' is not of one length"):
        read(tmp_path, content.replace("PT30M", "P1M"))


def test_a_web_page_gives_the_rows_that_have_ended(tmp_path):
    content = (
        "<html><style>td {}</style><table><tr><td>Device Model = Aqua TROLL</td></tr>"
        "<tr><td><span>Time Offset</span> = <span>08:00:00</span></td></tr>"
        "<tr><td>Date Time<td>Depth&nbsp;(m)<td>Marked</tr>"
        + rows("<tr><td>%F %T</td><td>{v}</td><td></td></tr>")
        + "<tr><td>2021-04-09 02:00:00</td><td>1"
    )
    table = read(tmp_path, content)
    assert_levels(table, ("Depth (m)",), hours=8)
    assert table.formats == ("In-Situ",)


def test_an_xls_workbook_with_dates_clocks_and_a_page_of_notes(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "Kept by the river crew")
    page, dated = book.add_sheet("Weir"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for column, name in enumerate(("Date", "Time", "level")):
        page.write(0, column, name)
    for row, level in enumerate(LEVELS):
        moment = START.to_pydatetime() + row * datetime.timedelta(minutes=30)
        page.write(row + 1, 0, moment.date(), dated)
        page.write(row + 1, 1, moment.time(), dated)
        page.write(row + 1, 2, level)
    book.save(tmp_path / "a.xls")
    assert_levels(read_files([tmp_path / "a.xls"]))


def netcdf(folder, variables, conventions="CF-1.8", kind="NETCDF4"):
    with netCDF4.Dataset(folder / "a.nc", "w", format=kind) as file:
        file.Conventions = conventions
        for name, (dimensions, values, about) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            stored = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(name, stored, dimensions)
            variable[:] = values
            variable.setncatts(about)
    return folder / "a.nc"


DAYS = {"units": "days since 2021-04-08 23:00:00"}
TIMES, BOTH = np.arange(6) / 48, np.float32([LEVELS, [0.1] * 5 + [-1]])
ABOUT = {"units": "m", "missing_value": np.float32(-1)}
NAMES = {"id": (("station",), ["A", "B"], {"cf_role": "timeseries_id"})}
ALONG = {"t": (("obs",), np.tile(TIMES, 2), DAYS), "h": (("obs",), BOTH.ravel(), ABOUT)}


@pytest.mark.parametrize(
    "variables",
    [
        {"t": (("t",), TIMES, DAYS), "h": (("station", "t"), BOTH, ABOUT)},
        {"t": (("t",), TIMES, DAYS), "h": (("t", "station", "z"), BOTH.T[..., None], ABOUT)},
        {"t": (("station", "obs"), [TIMES] * 2, DAYS), "h": (("station", "obs"), BOTH, ABOUT)},
        {"n": (("station",), [6, 6], {"sample_dimension": "obs"}), **ALONG},
        {"i": (("obs",), [0] * 6 + [1] * 6, {"instance_dimension": "station"}), **ALONG},
    ],
    ids=["orthogonal", "time first", "own times", "contiguous", "indexed"],
)
def test_each_of_cfs_layouts_of_stations(tmp_path, variables):
    table = read_files([netcdf(tmp_path, NAMES | variables)])
    assert_levels(table, ("A_h", "B_h"))
    np.testing.assert_array_equal(table.values[:, 1], [0.1] * 5 + [NAN])
    assert table.units == {"A_h": "m", "B_h": "m"}


@pytest.mark.parametrize(("zone", "hours"), [("-6:00", -6), ("EST", -5), ("UTC", 0)])
def test_netcdf_times_in_a_zone_and_flags_that_are_no_sensor(tmp_path, zone, hours):
    variables = {
        "t": (("t",), TIMES, {"units": f"{DAYS['units']} {zone}"}),
        "level": (("t",), LEVELS, {"ancillary_variables": "q"}),
        "q": (("t",), [1] * 6, {}),
    }
    assert_levels(read_files([netcdf(tmp_path, variables)]), hours=hours)


def test_netcdf_that_declares_no_convention_is_read_once_its_times_are_named(tmp_path):
    variables = {"t": (("t",), TIMES, DAYS), "level": (("t",), LEVELS, {})}
    path = netcdf(tmp_path, variables, "", "NETCDF3_CLASSIC")
    with pytest.raises(GaugewatchError, match=r"layout.time_columns: \[t\]"):
        read_files([path])
    options = ReadOptions(layout=Layout(time_columns=("t",)))
    assert_levels(read_files([path], options))
    with pytest.raises(GaugewatchError, match="nor a whole NetCDF file"):
        read_bytes(tmp_path, path.read_bytes()[:-8], layout=options.layout)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"t": (("t",), TIMES, DAYS | {"calendar": "360_day"})}, "a model's calendar"),
        ({"t": (("t",), TIMES, {"units": DAYS["units"] + " CST"})}, "'CST' of its times"),
        ({"t": (("t",), TIMES, DAYS), "h": (("t", "y", "x"), np.ones((6, 2, 2)), {})}, "is a grid"),
        ({"h": (("t",), LEVELS, {})}, "has no times"),
    ],
)
def test_netcdf_that_is_no_record_is_refused(tmp_path, variables, cause):
    with pytest.raises(GaugewatchError, match=cause):
        read_files([netcdf(tmp_path, variables)])


def zipped():
    with zipfile.ZipFile(held := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", table_seeds.WIDE)
    return held.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"HOBO\x88\x1d\xff\xfe\xfd\xfc", "not a text file.*export it from HOBOware"),
        (b'"TOB1","Weir"\r\n\x01\x02', "CardConvert"),
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "a PDF document"),
        (bytes(range(1, 256)), "not a text file, nor a known kind"),
        (zipped(), "a zip archive; unpack it"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "nor a readable xls workbook"),
        (b'[{"time": "2024-05-01 10:00",\n"value": 1}]', "is JSON.*CSV"),
        (b'<?xml version="1.0"?><Hilltop><E/></Hilltop>', "is XML.*CSV"),
        (b"<html><body>Please log in</body></html>", "a web page with no table"),
        (b"<pre>\nDATE  MEAN FLOW\n20200101 1.25\n20200102 1.5\n</pre>", "`layout.names`"),
        (XLE.format(rows(LOG))[:-20].encode(), "unfinished XML"),
        (XLE.format(rows(LOG).replace("1.75", "x")).encode(), "reading 3: 'x' under 'LEVEL'"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><Body_xle>&e;</Body_xle>', "declares XML entities"),
        (waterml().encode(), "no MeasurementTimeseries"),
        (MIS.format(1, "YYYYMMDD").encode() + b"20210408;23", "line 2: .* not a line of MIS"),
        (MIS.format(1, "Y").encode() + b"20210408;230000;1", "DATEFORMAT 'Y'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_stays_unread_is_named(tmp_path, content, cause):
    with pytest.raises(GaugewatchError, match=f"in.dat.*{cause}"):
        read_bytes(tmp_path, content)


def test_milliseconds_in_xle_count(tmp_path):
    table = read(tmp_path, XLE.format(rows(LOG).replace("<ms>0", "<ms>50", 1)))
    assert format_time(int(table.times[0])).startswith("2021-04-08T23:00:00.05")
