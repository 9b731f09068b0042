"""Finding the table among what real exports put around it."""

import pytest

from gaugewatch_training.tables.options import Layout
from support.exports import CHANNELS, ISO, LINES, assert_levels, read, rows

SAME = {
    "two-digit year first": "time,level\n" + rows("%y.%m.%d %T,{v}"),
    "day first by midnight": "time,level\n" + rows("%d/%m/%y %R,{v}"),
    "month first by midnight": "time,level\n" + rows("%m/%d/%y %I:%M %p,{v}"),
    "clock before date": "time,level\n" + rows("%T %d/%m/%Y,{v}"),
    "clock column first": "Time\tDate\tlevel\t\n" + rows("%T\t%d.%m.%Y\t{v}"),
    "compact": "DATE TIME,OBS DATE,level\n" + rows("%Y%m%d %H%M,%Y%m%d %H%M,{v}"),
    "compact number": "TIMESTAMP_START,level\n" + rows("%Y%m%d%H%M,{v}"),
    "clock with no colon": "Date,Time,level\n" + rows("%Y%m%d,%-H%M,{v}"),
    "clock of four digits": "Date,level\n" + rows("%d%b%Y  %H%M,{v}"),
    "clock of four digits after a comma": "Date;level\n" + rows("%d %b %Y, %H%M;{v}"),
    "clock after a stroke": "time level\n" + rows("%Y%m%d/%H%M {v}"),
    "date named by its form": "STN,YYYYMMDD,HHMM,level\n" + rows("89,%Y%m%d,%H%M,{v}"),
    "parts with a zone": "Jahr,Monat,Tag,Stunde (UTC),Minute,level\n" + rows("%Y,%m,%d,%H,%M,{v}"),
    "parts and a clock": "Year,Month,Day,Time,level\n" + rows("%Y,%m,%d,%R,{v}"),
    "day of the year": "Year,DOY,HHMM,level\n" + rows("%Y,%-j,%-H%M,{v}"),
    "a date, an hour and a minute": "Date,Hour,Minute,level\n" + rows("%F,%-H,%-M,{v}"),
    "single quotes": "'site','time','level'\n" + rows("'A, B','%F %T',{v}"),
    "header far above": "time,level,Remarks\n" + ",m,\n" + ",,About this export,x\n" * 40 + ISO,
    "header in the preamble": "station,id,7\ndataType,parameter,level\ndataType,units,m\n" + ISO,
    "a list with trailing commas": "a,id,7\ndata,parameter,level\ndata,last,\n"
    + rows("%F %T,{v},"),
    "a date among the keys": "Name;Weir\nDatum von;2021\nParameter;level\nEinheit;m\nFluss;Erle\n"
    + rows("%F %T;{c}"),
    "a unit after a dated key": "Parameter;level\nStart;2021-04-08\nUnit;m\n" + rows("%F %T;{c}"),
    "a list above no header": "Station;Weir\nParameter;level\nDecimals;3\n" + rows("%F %T;{c}"),
    "log notes": "time,level\n" + ISO + ",\nLog Notes,\n2021-04-08 23:00:16 Started,\n",
    "log notes in cells": "time,level\n" + ISO + "Log Notes\n2021-04-09 08:00:00,Stopped\n",
    "codes in other words": "PARAM,time,level,Méthode,Tipo\n" + rows("1,%F %T,{v},0,2"),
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
    "an event that names no station": "time,level,station\n"
    + rows("%F %T,{v},A")
    + "2021-04-09 00:07:12,Wiper ran\n",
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
    "channels": CHANNELS,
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


def test_a_long_file_with_text_in_a_late_piece_keeps_its_decimal_commas(tmp_path, monkeypatch):
    monkeypatch.setattr("gaugewatch_training.tables.containers.pieces._PIECE_CHARACTERS", 50)
    assert_levels(read(tmp_path, "time;level\n" + rows("%F %T;{c}").replace("2,5", "2,5\u00a0")))
