"""`detect`: judge a file as the gateway would."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE, load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import writing_text
from gaugewatch_edge.flags_csv import write_flags
from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_edge.stream.pipeline import run_record

from ..tables.cleaning import CleanedWriter
from . import inputs
from .terminal import note, progress_bar, say

_PROGRESS_TICKS = 250


def detect(
    bundle: inputs.BundleFolder,
    data: inputs.DataFiles,
    out: Annotated[Path, typer.Option(help="The CSV file to write, one row for each reading.")],
    config: inputs.SiteFile = None,
    cleaned: Annotated[
        Path | None, typer.Option(help="Also write a wide table without the flagged readings.")
    ] = None,
    fill: Annotated[
        str, typer.Option(help="What takes their place there: blank or estimate.")
    ] = "blank",
    allow_absent: inputs.AllowAbsent = False,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Give every reading in a record its verdict, exactly as the gateway would."""
    if fill not in ("blank", "estimate"):
        raise GaugewatchError(f"--fill is blank or estimate, not {fill!r}")
    if cleaned and cleaned.resolve() == out.resolve():
        raise GaugewatchError(f"{out}: --out and --cleaned need different files")
    for output in filter(None, (out, cleaned)):
        inputs.protect(output, [*data, config, bundle / SPEC_FILE, bundle / MODEL_FILE])
    loaded = load_bundle(bundle)
    site = inputs.load_site(config, zone, date_order, loaded)
    table = inputs.load_table(data, site, loaded.spec.sensors, allow_absent)
    flags: Counter[int] = Counter()
    alerts: Counter[str] = Counter()

    def verdicts(cleaner: CleanedWriter | None) -> Iterator[Verdict]:
        with progress_bar("Judging") as progress:
            for tick, results in enumerate(run_record(loaded, table.readings())):
                for verdict in results.verdicts:
                    flags[verdict.flag] += 1
                for alert in results.alerts:
                    alerts[alert.state] += 1
                if cleaner:
                    cleaner.write(results.verdicts)
                if tick % _PROGRESS_TICKS == 0 and results.verdicts:
                    done = table.times.searchsorted(results.verdicts[0].time)
                    progress(int(done), len(table.times))
                yield from results.verdicts

    with writing_text(out) as file, writing_text(cleaned) if cleaned else nullcontext() as wide:
        cleaner = CleanedWriter(wide, table.sensors, fill == "estimate") if wide else None
        write_flags(verdicts(cleaner), file)
    tally = ", ".join(f"{flags[f]:,} {f.name.lower().replace('_', ' ')}" for f in Flag if flags[f])
    say(f"Wrote {flags.total():,} verdicts to {out}: {tally}; {alerts['open']:,} alerts")
    if 2 * flags[Flag.NOT_EVALUATED] > flags.total():
        note("most readings were not evaluated: the record is short, or sparser than in training")
