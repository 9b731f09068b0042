"""`watch`: sites, their latest verdicts and their open alerts, live in the terminal."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated
from urllib.parse import unquote

import typer
from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.session import LinkError, connect
from gaugewatch_edge.mqtt.topics import ROOT, escape
from gaugewatch_edge.records import Flag
from gaugewatch_edge.stream.alerting.wording import listed
from gaugewatch_edge.text import printable
from gaugewatch_training.fleet.live_status import FleetStatus, SiteView
from gaugewatch_training.tables.table import natural_order

from .. import inputs
from ..terminal import console, make_table

_STYLES: dict[int, str] = {Flag.SUSPECT: "yellow", Flag.FAIL: "red", Flag.MISSING: "magenta"}
_NAMES: dict[int, str] = {flag: flag.name.lower().replace("_", " ") for flag in Flag}
_SEVERITIES = {"high": "red", "medium": "yellow", "event": "blue"}
_BRANCHES = ("status", "events", "alerts/+", "flags/+")


def watch(
    site: Annotated[
        list[str] | None, typer.Option(help="May be repeated. [default: every site]")
    ] = None,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
) -> None:
    """Show sensors, their latest verdicts and open alerts as they come. Ctrl-C ends it."""
    settings, fleet = inputs.load_broker(broker, host, port), FleetStatus()
    filters = [
        f"{ROOT}/{name}/{branch}"
        for name in [*map(escape, site or ())] or "+"
        for branch in _BRANCHES
    ]
    try:
        session, received = connect(settings, filters)
    except LinkError as error:
        raise GaugewatchError(f"broker {settings}: {error}") from None
    end, drawn, trouble = time.monotonic() + (float("inf") if seconds is None else seconds), 0.0, ""
    with suppress(KeyboardInterrupt), Live(console=console(), auto_refresh=False) as live:
        while True:
            for message in received:
                _, name, branch, *_ = message.topic.split("/")
                fleet.take(unquote(name), branch, message.topic, message.payload)
            if (now := time.monotonic()) - drawn > 0.5 or now >= end:
                live.update(
                    Group(Text(f"Broker {settings}{trouble}", "dim"), *_render(fleet)), refresh=True
                )
                drawn = now
            if now >= end:
                break
            try:
                if trouble:
                    time.sleep(1)
                    (session, received), trouble = connect(settings, filters), ""
                else:
                    session.acknowledge()
                    received = session.poll(0.2)
            except LinkError as error:
                session.close(clean=False)
                received, trouble = [], printable(f": {error}; retrying")
    session.close()


def _concerns(view: SiteView) -> Iterator[tuple[str, str]]:
    """A line and its style for each open alert, and for what is being done at the site."""
    status = view.status
    for notice in view.notices.values():
        yield f"{notice.severity}: {notice.message}", _SEVERITIES.get(notice.severity, "")
        if seen := notice.acknowledged:
            yield f"  acknowledged at {seen.time}: {seen.comment or ''}".removesuffix(": "), "dim"
    # AWS IoT gives a wildcard subscription no retained alerts, but the status names them too.
    for sensor, kind in status.open_alerts.items():
        if sensor not in view.alerted:
            yield f"open: {sensor}: {kind}", "yellow"
    for sensor, end in status.maintenance.items():
        yield f"maintenance: {sensor} until {end}", "cyan"
    if status.new_sensors:
        yield f"in no bundle yet: {listed(tuple(status.new_sensors), 10)}", "dim"


def _render(fleet: FleetStatus) -> Iterator[RenderableType]:
    """Alerts come first, since a short terminal cuts off the end."""
    sites = sorted(fleet.sites.items())
    if not sites:
        yield Text("No site has been heard yet.")
    for name, view in sites:
        state, bundle = view.status.state, view.status.bundle
        line = f"{name}: {state}" + (f", bundle {bundle}" if bundle else "")
        yield Text(printable(line), "bold green" if state == "online" else "bold red")
        for problem in view.status.problems:
            yield Text(printable(f"  problem: {problem}"), "red")
        yield from (Text(printable(f"  {line}"), style) for line, style in _concerns(view))
    flags = [
        (name, view.flags[s]) for name, view in sites for s in sorted(view.flags, key=natural_order)
    ]
    if flags:
        table = make_table(
            ("site", "sensor", "time", "value", "expected", "verdict"),
            (
                (
                    name,
                    f.sensor,
                    f.time,
                    f.value,
                    f.expected,
                    ", ".join(dict.fromkeys((_NAMES.get(f.flag, "?"), *f.reasons))),
                )
                for name, f in flags
            ),
        )
        table.row_styles = [_STYLES.get(flag.flag, "") for _, flag in flags]
        yield from (Text(), table)
