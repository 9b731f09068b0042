"""`init`: say what a record holds, and draft the settings for it."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing
from gaugewatch_edge.text import counted
from gaugewatch_edge.times import SECOND, format_duration, format_time

from .. import inputs
from ..terminal import note, say, show_table

_MOST_STRETCHES = 12
_MOST_SENSORS = 100


def init(
    data: inputs.DataFiles,
    out: Annotated[Path, typer.Option(help="The folder for site.yaml and gateway.yaml.")] = Path(),
    site: Annotated[
        str | None, typer.Option(help="The site's name. [default: from the data]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there.")] = False,
    config: Annotated[
        Path | None, typer.Option(help="A site.yaml whose layout says how to read the files.")
    ] = None,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Say what a record holds, and write a commented site.yaml and gateway.yaml for it."""
    from gaugewatch_training.model.onboarding.drafts import draft_gateway, draft_site
    from gaugewatch_training.model.onboarding.survey import survey
    from gaugewatch_training.schemas import schema_file

    paths = out / "site.yaml", out / "gateway.yaml"
    for path in paths:
        if path.exists() and not force:
            raise GaugewatchError(
                f"{path}: exists; choose another folder with --out, or pass --force"
            )
    given = inputs.load_site(config, zone, date_order)
    zone = given.zone
    found = survey(table := inputs.load_table(data, given))
    first, last = int(table.times[0]), int(table.times[-1])
    say(
        f"{', '.join(table.formats) or 'A plain table'}: "
        f"{counted(len(table.sensors), 'sensor')}, a reading every "
        f"{format_duration(found.interval_seconds)}, {format_time(first)} to {format_time(last)} "
        f"({format_duration((last - first) / SECOND)})",
        "bold",
    )
    if not (table.zoned or zone):
        note("the times name no zone, so they are read as UTC; pass --zone if they are local")
    show_table(
        (
            "sensor",
            "quantity",
            "station",
            "unit",
            "readings",
            "every",
            "lowest",
            "highest",
            "gaps",
            "longest",
        ),
        (
            (
                s.name,
                s.quantity,
                s.station,
                s.unit or None,
                f"{s.readings:,}",
                format_duration(s.spacing_seconds),
                *(None if end is None else f"{end:g}" for end in (s.low, s.high)),
                s.gaps,
                format_duration(s.longest_gap_seconds) if s.gaps else None,
            )
            for s in found.sensors[:_MOST_SENSORS]
        ),
    )
    if others := found.sensors[_MOST_SENSORS:]:
        say(f"and {len(others):,} more, which site.yaml lists")
    for sensor in (s for s in found.sensors if s.codes):
        codes = ", ".join(f"{code:.10g}" for code in sensor.codes)
        say(f"{sensor.name} gave {codes}, a logger's code; site.yaml has it in missing_values")
    suspicious = [(stretch, s.name) for s in found.sensors for stretch in s.suspicious]
    say(f"\nSuspicious stretches: {len(suspicious) or 'none'}".strip(), "bold")
    for stretch, name in sorted(suspicious, key=lambda pair: -pair[0].readings)[:_MOST_STRETCHES]:
        say(
            f"  {name}: {stretch.what} for {stretch.readings:,} readings from "
            f"{format_time(stretch.start)}"
        )

    drafts = (
        draft_site(found, given),
        draft_gateway(found, site or table.station or data[0].stem, zone),
    )
    for path, text in zip(paths, drafts, strict=True):
        schema, described = schema_file(path.stem)
        named = f"# yaml-language-server: $schema={schema}\n{text}"
        for target, content in ((out / schema, described), (path, named)):
            with replacing(target) as draft:
                draft.write_text(content, encoding="utf-8")
    say(f"Wrote {paths[0]} and {paths[1]}. Check the limits, then run:", "bold")
    say(
        "  "
        + shlex.join(
            map(str, ("gaugewatch", "train", *data, "--config", paths[0], "--out", out / "bundle"))
        )
    )
