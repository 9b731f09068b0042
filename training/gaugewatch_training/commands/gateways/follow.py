"""`follow`: publish the readings that are added to loggers' files."""

import logging
import signal
import socket
import sqlite3
import sys
from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.daemon.logs import start_logging
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import parse_duration, parse_time, parse_zone

from .. import inputs


def follow(
    patterns: Annotated[
        list[str],
        typer.Argument(metavar="PATTERN...", help="A file, a folder, or a quoted 'logs/*.dat'."),
    ],
    state: Annotated[Path, typer.Option(help="A folder in which to keep how far it has got.")],
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
    topic: Annotated[
        str, typer.Option(help="Where each reading goes. A {device} level is its station.")
    ] = "sensors/{sensor}",
    since: Annotated[str | None, typer.Option(help="Leave out readings before this time.")] = None,
    patience: Annotated[
        str, typer.Option(help="How long to wait for the end of a file's last line.")
    ] = "10m",
    name: Annotated[
        str | None, typer.Option(help="In its status and notifications. [default: follow-HOST]")
    ] = None,
    config: inputs.SiteFile = None,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Watch loggers' files, and publish their new readings over MQTT, until SIGTERM."""
    from gaugewatch_training.feeding.following.service import FollowService, FollowSettings

    site = inputs.load_site(config, zone, date_order)
    try:
        start = None if since is None else parse_time(since, parse_zone(site.zone or "UTC"))
    except ValueError:
        raise GaugewatchError(f"write --since like 2024-05-01 10:00, not {since!r}") from None
    settings = FollowSettings(
        patterns,
        state,
        inputs.load_broker(broker, host, port),
        site.read_options(),
        topic,
        name or f"follow-{socket.gethostname()}",
        parse_duration(patience),
        start,
    )
    try:
        service = FollowService(settings)
        start_logging()
        logging.getLogger("gaugewatch_training").handlers = []
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: service.stop())
        service.run()
    except sqlite3.Error as error:
        print(f"error: {state}: {error}; the readings are still in their files", file=sys.stderr)
        raise typer.Exit(1) from None
