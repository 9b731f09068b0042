"""Small logger files with invented values, and what reading them must give."""

import pandas as pd

from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files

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
AUTUMN = "".join(
    f"{time:%F %T},{n / 4}\n"
    for n, time in enumerate(
        pd.date_range("2021-11-07 06:30Z", periods=12, freq="20min").tz_convert("America/Denver")
    )
)
TWO = rows("%F %T,{v},A,7") + rows("%F %T,{v}9,B,8")
CHANNELS = "[CHANNEL 1]\n Identification =level\n Unit =Deg C\n[Data]\n 6\n" + rows(
    "%Y/%m/%d %T.0     {v}"
)
