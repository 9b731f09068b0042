"""`replay`: publish a file to a broker."""

from typing import Annotated

import numpy as np
import typer

from gaugewatch_training.feeding.replay import replay as publish

from .. import inputs
from ..terminal import note, progress_bar, say


def replay(
    data: inputs.DataFiles,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
    topic: Annotated[str, typer.Option(help="Where each reading goes.")] = "sensors/{sensor}",
    speed: Annotated[
        float, typer.Option(min=0, help="Times faster than real time; 0 is as fast as possible.")
    ] = 0,
    config: inputs.SiteFile = None,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Publish a record over MQTT as its sensors would, with the readings' own times."""
    settings = inputs.load_broker(broker, host, port)
    table = inputs.load_table(data, inputs.load_site(config, zone, date_order))
    total = int(np.count_nonzero(~np.isnan(table.values)))
    with progress_bar("Replaying") as progress:
        sent, unheard = publish(table, settings, topic, speed, lambda n: progress(n, total))
    say(f"Published {sent:,} readings to {settings}")
    if unheard:
        note(
            "no gateway was heard to judge them, so they went at full speed; a broker drops what "
            "overflows a subscriber's queue"
        )
