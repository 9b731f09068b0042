"""Small valid files with invented values, in each form that the table reader knows."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_START = datetime(2024, 5, 13, 23, tzinfo=UTC)
_AUTUMN = datetime(2024, 11, 3, 6, 30, tzinfo=UTC)


def _rows(form: str, count: int = 4, start: datetime = _START, zone: str = "UTC") -> str:
    """`form` has strftime's codes; `{v}` and `{c}` are a level, with a point and with a comma."""
    lines = []
    for n in range(count):
        time, level = (start + timedelta(minutes=30 * n)).astimezone(ZoneInfo(zone)), 1.25 + n % 3
        epoch, comma = int(time.timestamp()), str(level).replace(".", ",")
        day = round(epoch / 86_400 + 25_569, 6)
        lines.append(time.strftime(form).format(v=level, c=comma, n=n, epoch=epoch, day=day))
    return "\n".join(lines) + "\n"


_ISO = _rows("%F %R,{v}")
WIDE = "time,level,t°\n" + _rows("%F %R,{v},-{n}")
LONG = "time,sensor,value,unit\n" + _rows("%F %R,A,{v},m\n%F %R,B,{n},C", 3)
HEADLESS = _rows("7,%Y,%j,%H%M,{v}")

LAYOUTS = (
    WIDE,
    LONG,
    "time,station,level,temp\n" + _rows("%F %R,A,{v},4\n%F %R,B,{n},5", 3),
    "time,depth,level\n" + _rows("%F %R,1,{v}\n%F %R,2,{n}"),
    "time,logger,level\n" + _rows("%F %R:00,A,{v}\n%F %R:07,B,{n}"),
    "Site: Weir\nMissing value: -99\n\ntime,level\n,m\n" + _ISO + "Total,7\n",
    "Site: A\ntime,level\n" + _ISO + "Site: B\ntime,level\n" + _rows("%F %R,{n}"),
    "time,level\n" + _ISO + "time,temp,level\n" + _rows("%Y-06-%d %R,{n},{v}"),
    "Serial,1,2\ntime,temp,temp\n" + _rows("%F %R,{v},{n}"),
    "[Channel 1]\nIdentification=level\nUnit=m\n[Data]\n" + _rows("%F %T  {v}"),
    "count,time,level,level_cor,status,uptime\n" + _rows("{n},%F %R,{v},{v},0,{n}"),
    "time,level,event\n" + _rows("%F %R,{v},") + "2024-05-14 00:41,,x\n2024-05-14 00:42,,\n",
    "time,level\n" + _ISO + "2024-05-14 00:41,Logger restarted\n2024-05-14 00:30,9\n",
    'time,level,remark\n2024-05-13,"1,200.5","a\nb"\n2024-05-14,(2),\n2024-05-15,#N/A,\n',
    "time;level\n" + _rows("%F %R;1.00{c}"),
    *(WIDE.replace(",", separator) for separator in "\t| "),
    WIDE.replace("\n", "\r\n"),
    "Station:;Weir\nEinheit:;m\nWerte:\n"
    + _rows("%d.%m.%Y %T ; {c}")
    + "14.05.2024 01:00:00;Eis\n",
    "time;level;Fehlwerte: -777\n" + _rows("%F %R;{c}"),
    "site,time,level\n" + _rows("'A','%F %R',{v}"),
    "time,level,remark\n" + ",,wet\n" * 9 + _ISO + "Notes\n2024-05-13 23:00:16 Started,,\n",
    "Zeitbezug: Ortszeit\ntime,level,k,h\n" + _rows("%F %R,{v},1,%H", 8),
)
ENCODED = (
    *(WIDE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    b"\xff\n" + WIDE.replace("level", "h\u00f6he \u00e9t\u00e9").encode(),
)
TIMES = (
    *(
        "time,level\n" + _rows(form + ",{v}")
        for form in (
            *("%FT%TZ", "%FT%T.25+10:00", "%F %R EST", "%d/%m/%Y %R", "%m/%d/%y %I:%M %p"),
            *("%d-%b-%Y %R", "%a %b %d %T %Y", "%R %d.%m.%Y", "%Y%m%d%H%M", "%Y%m%d%H"),
            *("%d%b%Y:%T", "%Y年%m月%d日 %R", "%F %Hh%M", "{epoch}", "{epoch}000", "{day}"),
            "%d%b%Y  %H%M",
        )
    ),
    "Date (DD.MM.YYYY),Time,level\n" + _rows("%d.%m.%Y,%T,{v}"),
    "date,hhmm,level\n" + _rows("%Y%m%d,%H%M,{v}"),
    "year,month,day,hour,min,level\n" + _rows("%y,%m,%d,%H,%M,{v}"),
    "Year,DOY,hhmm (GMT),level\n" + _rows("%Y,%j,%H%M,{v}"),
    "Time zone: SE Asia Standard Time\ntime,level\n" + _ISO,
    "time,tz,level\n" + _rows("%F %R,Europe/Paris,{v}"),
    "local time,time UTC,level\n" + _rows("%F %R,%F %R,{v}"),
    "Time (MST/MDT),level\n" + _rows("%F %R,{n}.5", 7, _AUTUMN, "America/Denver"),
    "Time (UTC+5:30),level\n" + _ISO,
    "Time zone: Eastern Standard Time\ntime,level\n" + _ISO,
    "# times are in CET\ntime,level\n" + _ISO,
)
EXPORTS = {
    "Campbell TOA5": '"TOA5","Weir"\n"TIMESTAMP","RECORD","level"\n"TS","RN","m"\n"","","Avg"\n'
    + _rows('"%F %T",{n},{v}'),
    "USGS RDB": "#  1  00065  Stage, feet\nagency_cd\tsite_no\tdatetime\ttz_cd\t1_00065\n"
    + "5s\t15s\t20d\t6s\t14n\n"
    + _rows("USGS\t01\t%F %R\tCST\t{v}"),
    "HOBOware": 'Plot Title: Pool\n#,"Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, LBL: a)"\n'
    + _rows("{n},%m/%d/%y %I:%M:%S %p,{v}"),
    "Aquarius": "# Time-series identifier: Stage@A\n# Value units: m\nISO 8601 UTC,Value,Grade\n"
    + _rows("%FT%TZ,{v},1"),
    "YSI KorEXO": "KorEXO\nDate;Time;Site Name;Turbidity FNU\n" + _rows("%d.%m.%Y;%T;Ford;{c}"),
    "Solinst Levelogger": "Levelogger\nLEVEL\nUNIT: m\nDate,Time,ms,LEVEL\n" + _rows("%F,%T,0,{v}"),
    "Van Essen Diver": "Data file for DataLogger\nInstrument number =UTC+1\nDate/time;Pressure\n"
    + _rows("%Y/%m/%d %T;{c}"),
    "In-Situ": "Win-Situ\nDate and Time,Seconds,Depth (m)\n" + _rows("%F %T,{n},{v}"),
    "PME miniDOT": "OS REV: 2\nTime (sec),DO (mg/l),Q ()\n" + _rows("{epoch},{v},0.9"),
    "InfluxDB": "#group,false\n,table,_time,_value,_field\n" + _rows(",0,%FT%TZ,{v},level"),
    "NOAA NDBC": "#YY MM DD hh mm WTMP\n#yr mo dy hr mn degC\n" + _rows("%Y %m %d %H %M {v}"),
    "NOAA CO-OPS": "Date Time,Water Level,Sigma,O,F,R,L\n" + _rows("%F %R,{v},0.1,0,0,0,0"),
    "NERRS": "DateTimeStamp,F_Record,Temp,F_Temp\n" + _rows("%m/%d/%Y %R,,{v},<0>"),
    "a wide record that gaugewatch published": "time;a;a_raw;a_approved_by;inputs\n"
    + _rows("%F %R;{v};{n};;"),
    "Kisters WISKI": "#ts_id;1\n#ts_unitsymbol;m\n#Timestamp;Value\n" + _rows("%FT%TZ;{v}"),
}
SPECIFIED = (
    "#TZUTC+1|*|CUNITm|*|RINVAL-777|*|\n" + _rows("%Y%m%d%H%M%S {v}"),
    "#REXCHANGEa;*;TZEtc/GMT-1;*;\n#LAYOUT(timestamp,status,value);*;\n"
    + _rows("%Y%m%d%H%M 200 {v}", 2)
    + "## next\n#ZRXPCREATORgaugewatch|*|REXCHANGEb|*|SOURCEIDb%7C|*|\n"
    + _rows('%Y%m%d%H%M%S {n} 40 "seen"', 2),
    "time,sensor,raw,value,flag,grade,reasons,unit,inputs\n" + _rows("%FT%TZ,a,1,{v},1,good,,m,"),
    "time,a,a_raw,a_flag,inputs\n" + _rows("%FT%TZ,{v},1,1,"),
    "# Published by gaugewatch for Aquarius\n# Sensor: a%2C\n# Value units: m\n"
    "ISO 8601 UTC,Timestamp (UTC+00:00),Value,Approval Level,Grade,Qualifiers\n"
    + _rows("%FT%TZ,%F %T,{v},Approved,51,"),
)
MIS = "".join(
    f"<STATION>07</STATION><SENSOR>{sensor}</SENSOR><DATEFORMAT>YYYYMMDD</DATEFORMAT>\n"
    + _rows("%Y%m%d;%H%M%S;{v}", 3)
    for sensor in ("0010", "0032")
)
SUTRON = (
    _rows("%m/%d/%Y,%T,Stage,{v},ft,G\n%m/%d/%Y,%T,Temp,{n},C,B", 3)
    + "05/14/2024,00:40:27,Setup Change,,G\n",
    "Station Name,model\nWeir,XLink\n" + _rows("Stage,%m/%d/%Y,%T,{v},G"),
)
XLE = (
    '<?xml version="1.0" ?>\n<Body_xle>\n<Instrument_info_data_header>\n<Location>Weir</Location>\n'
    "</Instrument_info_data_header>\n<Ch1_data_header>\n<Identification>LEVEL</Identification>\n"
    "<Unit>m</Unit>\n</Ch1_data_header>\n<Data>\n"
    + _rows("<Log><Date>%Y/%m/%d</Date><Time>%T</Time><ms>0</ms><ch1>{v}</ch1></Log>")
    + "</Data>\n</Body_xle>\n"
)
WATERML = tuple(
    '<Collection xmlns="http://www.opengis.net/waterml/2.0">\n<OM_Observation>\n'
    '<observedProperty href="a/stage"/>\n<featureOfInterest title="Weir"/>\n'
    f"<MeasurementTimeseries>\n<metadata>{spacing}</metadata>\n"
    '<defaultPointMetadata><uom code="m"/></defaultPointMetadata>\n'
    + _rows(f"<MeasurementTVP>{time}<value>{{v}}</value></MeasurementTVP>")
    + "</MeasurementTimeseries>\n</OM_Observation>\n</Collection>\n"
    for time, spacing in (
        ("<time>%FT%T+10:00</time>", ""),
        ("", "<baseTime>2024-05-13T23:00:00Z</baseTime><spacing>PT30M</spacing>"),
    )
)
WEB_PAGE = (
    "<html><table>\n<tr><td colspan=2>Time Offset = -07:00:00</td></tr>\n"
    "<tr><th>Date Time</th><th>Depth (m)</th></tr>\n"
    + _rows("<tr><td>%F %T</td><td>{v}</td></tr>")
    + "</table></html>\n"
)
# The fuzzer makes NetCDF of these. A line is a name, dimensions, attributes and values.
NETCDF = (
    "time|time|units=hours since 2024-05-13|0,1,2\nlevel|time|units=m|1.5,2.5,3.5\n",
    "id|station|cf_role=timeseries_id|7,8\ntime|time|units=days since 1950-01-01 00:00 UTC|0,1\n"
    "level|station,time|ancillary_variables=qc|1,2,3,4\nqc|station,time||1,1,1,1\n",
    "n|station|sample_dimension=obs|1,2\nt|obs|units=hours since 1970-01-01|0,0,1\nh|obs||1,2,3\n",
    "id|station||7,8\ni|obs|instance_dimension=station|0,1,1\n"
    "t|obs|units=minutes since 2024-01-01|0,0,1\nh|obs||1,2,3\n",
)
LABELS = (
    "time,sensor,kind,decision,decided,comment,fault_id,earlier,decided_by,amount_added\n"
    + _rows("%FT%TZ,level,drift,corrected,%FT%TZ,,f1,,crew,-{v}", 2),
    "time,sensor,kind\n" + _rows("%F %R,level,spike"),
    "time,sensor\n",
    "time,sensor,kind,decision,decided,comment,fault_id,earlier\n"
    + _rows("%FT%TZ,level,sound,rejected,%FT%TZ,seen,{n},", 2),
)
FLAGS = (
    "time,sensor,value,expected,score,threshold,flag,reasons\n"
    + _rows("%FT%TZ,level,{v},1.5,0.5,3,3,spike\n%FT%TZ,temp,,,,,9,missing", 2),
)
CALIBRATIONS = (
    "sensor,start,end,gap,offset\nlevel,2024-05-01 10:00,2024-05-13,0.5,\n"
    "level,2024-05-13,2024-05-20,,-1\n",
    "Notes\nSensor;Start date;Start time;End;Before;After;Zone\n"
    "temp;13.05.2024;10:00;20.05.2024 09:00;1,5;2;CET\n",
)
VISITS = (
    "time,sensor,end\n2024-05-13 10:00,level,2024-05-13 11:00\n2024-05-13 11:30,,\n",
    "time,sensor,before,after,meter before,meter after,standard,in standard,recalibrated,by\n"
    "2024-05-13 10:00,level,1,2,1.5,1.6,4,3.9,no,crew\n2024-05-13 10:20,level,,,,,7,7.2,,\n",
    "date\n13/05/2024\n20/05/2024\n",
)
