"""What is ambiguous is refused, with the setting that settles it."""

import pytest

from gaugewatch_edge.errors import GaugewatchError
from support.exports import AUTUMN, ISO, read, rows


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Time (CST),level\n" + ISO, "CST is the abbreviation of more than one zone; pass --zone"),
        ("time,level\n" + rows("%F %T IST,{v}"), "'IST' is not known, or is that of more"),
        ("Time (GMT 07:00),level\n" + ISO, "the offset GMT 07:00 has no sign; pass --zone"),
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
        ("time,sensor,value,event\n" + rows("%F %T,,,"), "there are no rows of readings"),
        ("time,level\n" + ISO + "2021-04-09 02:00," + "7" * 5_000_000, "line 8: is over 4,000,000"),
    ],
    ids=lambda value: value[:30] if len(value) < 70 else "",
)
def test_what_is_ambiguous_is_refused_with_what_settles_it(tmp_path, content, advice):
    with pytest.raises(GaugewatchError, match=advice):
        read(tmp_path, content)
