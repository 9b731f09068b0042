"""`detect`: judge a file as the gateway would."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from msgspec import structs

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE, load_bundle
from gaugewatch_edge.files import replacing
from gaugewatch_edge.flags_csv import write_flags
from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_edge.stream.pipeline import run_record

from . import inputs
from .terminal import note, say


def detect(
    bundle: inputs.BundleFolder,
    data: inputs.DataFiles,
    out: Annotated[Path, typer.Option(help="The CSV file to write, one row for each reading.")],
    config: inputs.SiteFile = None,
    allow_absent: Annotated[
        bool, typer.Option("--allow-absent", help="Treat sensors with no column as silent.")
    ] = False,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Give every reading in a record its verdict, exactly as the gateway would."""
    inputs.protect(out, [*data, config, bundle / SPEC_FILE, bundle / MODEL_FILE])
    loaded = load_bundle(bundle)
    site = inputs.load_site(config, zone, date_order)
    site = structs.replace(site, zone=site.zone or loaded.spec.provenance.zone)
    table = inputs.load_table(data, site, loaded.spec.sensors, allow_absent)
    flags: Counter[int] = Counter()
    alerts: Counter[str] = Counter()

    def verdicts() -> Iterator[Verdict]:
        for results in run_record(loaded, table.readings()):
            flags.update(verdict.flag for verdict in results.verdicts)
            alerts.update(alert.state for alert in results.alerts)
            yield from results.verdicts

    with replacing(out) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        write_flags(verdicts(), file)
    tally = ", ".join(f"{flags[f]:,} {f.name.lower().replace('_', ' ')}" for f in Flag if flags[f])
    say(f"Wrote {flags.total():,} verdicts to {out}: {tally}; {alerts['open']:,} alerts")
    if 2 * flags[Flag.NOT_EVALUATED] > flags.total():
        note("most readings were not evaluated: the record is short, or sparser than in training")
