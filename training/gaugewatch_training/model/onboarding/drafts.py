"""Draft a commented site.yaml and gateway.yaml, following steps 1 to 4 of Leigh et al. 2019."""

import json
import re
from collections.abc import Iterator

from msgspec import structs

from gaugewatch_edge.kinds import SEVERITIES
from gaugewatch_edge.sensors.quantities import QUANTITIES
from gaugewatch_edge.text import printable
from gaugewatch_training.tables.options import Layout
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.writer import plain_time

from .survey import SensorSurvey, Survey

_LEAST_MAX_GAP = 3 * 3600
_VOLTAGE = re.compile("volt", re.IGNORECASE)  # a wiper's or a probe's own, unless it is a battery's


def _text(text: str) -> str:
    """A YAML scalar that stays text."""
    simple = re.fullmatch(r"[A-Za-z][\w./-]*", text) and text != "null"
    return text if simple else json.dumps(text, ensure_ascii=not text.isprintable())


def _duration(seconds: float) -> str:
    unit, size = next(((u, s) for u, s in (("h", 3600), ("min", 60)) if seconds % s == 0), ("s", 1))
    return f"{seconds / size:g}{unit}"


def draft_site(found: Survey, given: SiteConfig) -> str:
    """`given` holds the settings that the record was read with."""
    return "\n".join(_site_lines(found, given)) + "\n"


def _site_lines(found: Survey, given: SiteConfig) -> Iterator[str]:
    yield "# Settings for `gaugewatch train`, drafted from the record. Check the limits below."
    yield f"interval: {_duration(found.interval_seconds)}"
    if given.zone:
        yield f"zone: {_text(given.zone)}"
    elif not found.table.zoned:
        yield '# zone: "+10:00"   # the times name no zone, so they are read as UTC'
    if given.date_order:
        yield f"date_order: {given.date_order}"
    if given.encoding:
        yield f"encoding: {_text(given.encoding)}"
    # `zone` alone would give way to the one that the files state.
    layout = given.layout if found.table.zoned else structs.replace(given.layout, zone=None)
    if stated := {k: v for k, v in structs.asdict(layout).items() if v != getattr(Layout(), k)}:
        yield f"layout: {json.dumps(stated, ensure_ascii=False)}"
    unwanted = [
        s.name
        for s in found.sensors
        if s.quantity != "battery" and _VOLTAGE.search(f"{s.name} {s.unit}")
    ]
    if len(unwanted) == len(found.sensors):
        unwanted = []
    if ignored := [*given.ignore, *unwanted]:
        yield f"ignore: [{', '.join(map(_text, ignored))}]   # columns that are not to be judged"
    if given.renamed:
        yield f"renamed: {json.dumps(given.renamed, ensure_ascii=False)}"
    yield "\ndefaults:"
    yield f"  missing_values: {_numbers(found.missing_values)}"
    yield "  # The longest allowed gap. The reading that ends a longer one fails."
    yield f"  max_gap: {_duration(_max_gap(found.interval_seconds))}"
    yield "\n# A reading outside min to max fails, and is not trained on."
    yield "sensors:"
    for sensor in found.sensors:
        if sensor.name not in unwanted:
            yield from _sensor_lines(sensor, found)
    yield "\nthresholds:"
    yield (
        f"  false_alerts_per_month: {given.thresholds.false_alerts_per_month}   # for each "
        f"sensor; higher finds smaller faults"
    )
    yield "\n# The severity of each kind of fault, once it has lasted: high, medium or low."
    yield "priorities:"
    yield from (f"  {kind}: {severity}" for kind, severity in SEVERITIES.items())
    if suspicious := [
        (s.name, stretch)
        for s in found.sensors
        for stretch in s.suspicious[:3]
        if s.name not in unwanted
    ]:
        yield "\n# These stretches look wrong. Uncomment those that you know to be faults."
        yield "exclude:"
        for name, stretch in suspicious:
            span = f'from: "{plain_time(stretch.start)}Z", to: "{plain_time(stretch.end)}Z"'
            yield f"  # - {{{span}, sensors: [{_text(name)}]}}   # {stretch.what}"


def _max_gap(spacing: float) -> float:
    return max(_LEAST_MAX_GAP, round(3 * spacing))


def _numbers(codes: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{code:.10g}' for code in codes)}]"


def _sensor_lines(sensor: SensorSurvey, found: Survey) -> Iterator[str]:
    seen = f"read {sensor.low:g} to {sensor.high:g}" if sensor.readings else "no readings"
    yield f"  {_text(sensor.name)}:   # {seen}"
    unknown = f"   # or {', '.join(QUANTITIES[:-1])}" if sensor.quantity == "unknown" else ""
    yield f"    quantity: {sensor.quantity}{unknown}"
    yield f"    station: {json.dumps(sensor.station)}" if sensor.station else "    # station:"
    yield f"    unit: {_text(sensor.unit)}" if sensor.unit else "    # unit:"
    for key, limit in zip(("min", "max"), sensor.limits, strict=True):
        yield f"    # {key}:" if limit is None else f"    {key}: {limit:g}"
    if sensor.codes:
        yield (
            f"    missing_values: {_numbers(found.missing_values + sensor.codes)}   # it gave "
            f"{_numbers(sensor.codes)[1:-1]}, which loggers write in place of a reading"
        )
    if _max_gap(sensor.spacing_seconds) > _max_gap(found.interval_seconds):
        yield f"    max_gap: {_duration(_max_gap(sensor.spacing_seconds))}"


def draft_gateway(found: Survey, site: str, zone: str | None) -> str:
    """A gateway for the same sensors, on a broker on its own machine."""
    names = printable(", ".join(sensor.name for sensor in found.sensors[:8]))
    own_zone = f"\n    zone: {_text(zone)}   # for times that name none" if zone else ""
    campbell = """
  # For a Campbell logger that publishes its own table:
  # - topic: cs/v1/data/#
  #   format: csijson"""
    return f"""\
# Settings for `gaugewatch-edge run`. Paths are relative to this file.
site: {_text(site)}
bundle: bundle
state_dir: state   # under systemd: /var/lib/gaugewatch

broker:
  host: 127.0.0.1
  port: 1883

inputs:
  # {{sensor}} is a name such as: {names}
  - topic: sensors/{{sensor}}{own_zone}{campbell if "Campbell TOA5" in found.table.formats else ""}
"""
