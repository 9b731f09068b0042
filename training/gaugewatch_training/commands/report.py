"""`report`: one HTML page on a record."""

from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.stream.pipeline import run_record

from ..tables.flags import holds_verdicts, read_verdicts
from ..tables.labels import read_labels
from . import inputs
from .terminal import say


def report(
    bundle: inputs.BundleFolder,
    data: inputs.DataFiles,
    out: Annotated[Path, typer.Option(help="The HTML file to write.")] = Path("report.html"),
    labels: Annotated[Path | None, typer.Option(help="A table of time, sensor and kind.")] = None,
    title: Annotated[str | None, typer.Option(help="[default: the data's file name]")] = None,
    config: inputs.SiteFile = None,
    allow_absent: inputs.AllowAbsent = False,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Write one HTML page that works offline.

    DATA is readings, flags.csv or a gateway's history.
    """
    from ..report.record import write_report

    inputs.protect(out, [*data, config, labels])
    loaded = load_bundle(bundle)
    site, sensors = inputs.load_site(config, zone, date_order, loaded), loaded.spec.sensors
    known = None if labels is None else read_labels(labels, site.read_options())
    if all(holds_verdicts(path, site.read_options()) for path in data):
        stored = (verdict for path in data for verdict in read_verdicts(path, site.read_options()))
        verdicts = sorted(
            dict.fromkeys(v for v in stored if v.sensor in sensors), key=lambda v: v.time
        )
        if not verdicts:
            raise GaugewatchError(
                f"{data[0]}: has none of the bundle's sensors, such as {sensors[0]}"
            )
    else:
        readings = inputs.load_table(data, site, sensors, allow_absent).readings()
        verdicts = [
            verdict for results in run_record(loaded, readings) for verdict in results.verdicts
        ]
    visits = write_report(
        loaded, verdicts, title or ", ".join(p.name for p in data[:3]), known, out
    )
    say(f"Sensors that need a visit: {visits}. The report is {out}")
