"""Draw verdicts as a plotly figure."""

import html
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.flags_csv import COLUMNS
from gaugewatch_edge.records import Flag
from gaugewatch_edge.verdict_table import VerdictTable
from gaugewatch_training.review.report.series import thin
from gaugewatch_training.tables.flags import read_verdicts
from gaugewatch_training.tables.table import natural_order

from .frames import flags_frame
from .reading import File

_MOST_SENSORS = 12
_MOST_POINTS = 5000  # of one line
_PANEL, _FRAME = 190, 110  # pixels
_LINES = {
    "expected": ("expected", {"color": "#8a96a3", "width": 1, "dash": "dot"}),
    "value": ("reading", {"color": "#14589c", "width": 1.3}),
}
_MARKS = {
    Flag.SUSPECT: ("suspect", {"color": "#e08a00", "symbol": "circle", "size": 5}),
    Flag.FAIL: ("fail", {"color": "#c62828", "symbol": "x", "size": 7}),
}


def plot(flags: pd.DataFrame | File, *, sensors: str | Sequence[str] | None = None) -> go.Figure:
    """Draw each sensor's readings and expected values, and mark those that are flagged.

    A long line is thinned, keeping its peaks. Every flagged reading is marked.

    Parameters
    ----------
    flags
        What `Model.detect` gave, or some of its rows; or the path of a flags.csv.
    sensors
        Those to draw, in this order. By default all, or of more than 12 the most flagged.

    Returns
    -------
    A plotly figure, which a notebook shows. Elsewhere, use its `show` or `write_html`.

    Examples
    --------
    >>> import gaugewatch
    >>> flags = gaugewatch.fit("examples/creek-history.dat").detect("examples/creek-recent.dat")
    >>> figure = gaugewatch.plot(flags, sensors=["Stage_Bridge"])
    >>> [trace.name for trace in figure.data]
    ['expected', 'reading', 'suspect']
    >>> figure.write_html("creek.html")
    """
    if isinstance(flags, str | PathLike):
        flags = flags_frame(VerdictTable.of(read_verdicts(Path(flags))))
    if not isinstance(flags, pd.DataFrame) or not set(COLUMNS) <= set(flags.columns):
        raise GaugewatchError("plot takes what `Model.detect` gives, or the path of a flags.csv")
    by_sensor = {str(name): rows for name, rows in flags.groupby("sensor", observed=True)}
    names = _chosen(by_sensor, [sensors] if isinstance(sensors, str) else sensors)
    # plotly reads some HTML in a title, and a sensor's name must stay text.
    titles = [html.escape(name, quote=False) for name in names]
    figure = make_subplots(
        len(names), shared_xaxes=True, subplot_titles=titles, vertical_spacing=0.22 / len(names)
    )
    units, listed = flags.attrs.get("units", {}), set()
    for row, name in enumerate(names, 1):
        for trace in _traces(by_sensor[name]):
            trace.update(legendgroup=trace.name, showlegend=trace.name not in listed)
            listed.add(trace.name)
            figure.add_trace(trace, row, 1)
        figure.update_yaxes(title_text=html.escape(units.get(name, ""), quote=False), row=row)
    left_out = sensors is None and len(names) < len(by_sensor)
    which = f"; the {len(names)} most flagged of {len(by_sensor)} sensors" if left_out else ""
    figure.update_xaxes(title_text=f"time (UTC){which}", row=len(names))
    return figure.update_layout(
        template="plotly_white", height=_FRAME + _PANEL * len(names), margin={"t": 40, "b": 60}
    )


def _chosen(by_sensor: dict[str, pd.DataFrame], asked: Sequence[str] | None) -> list[str]:
    if asked is None:
        names = sorted(by_sensor, key=natural_order)
        names.sort(key=lambda name: -by_sensor[name].flag.isin(list(_MARKS)).sum())
        asked = sorted(names[:_MOST_SENSORS], key=natural_order)
    if unknown := [name for name in asked if name not in by_sensor]:
        raise GaugewatchError(
            f"the flags have no sensor {unknown[0]!r}; found {', '.join(list(by_sensor)[:10])}"
        )
    if not len(asked):
        raise GaugewatchError("there are no readings to plot")
    return list(asked)


def _traces(rows: pd.DataFrame) -> list[go.Scatter]:
    times = pd.to_datetime(rows.time, utc=True, format="ISO8601").dt.tz_localize(None)
    rows = rows.assign(time=times).sort_values("time", kind="stable")
    # A missing reading may hold a logger's code, such as -9999.
    rows = rows.assign(value=rows.value.mask(rows.flag == Flag.MISSING))
    values = rows.value.to_numpy(float)
    shown = rows.iloc[
        thin(values, np.isnan(values) | rows.flag.isin(list(_MARKS)).to_numpy(), _MOST_POINTS)
    ]
    traces = [
        go.Scatter(x=shown.time, y=shown[column], name=name, mode="lines", line=style)
        for column, (name, style) in _LINES.items()
    ]
    for flag, (name, style) in _MARKS.items():
        if len(marked := rows[rows.flag == flag]):
            why = [html.escape(str(reasons)) for reasons in marked.reasons]
            traces.append(
                go.Scatter(
                    x=marked.time, y=marked.value, name=name, mode="markers", marker=style, text=why
                )
            )
    return traces
