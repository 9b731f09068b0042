"""Operators' instructions, as signed orders from the office to a gateway."""

from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.deployment.instructions import (
    Instruction,
    acknowledgement_of,
    maintenance_for,
)
from gaugewatch_edge.mqtt.config import BrokerConfig

from .. import inputs
from ..terminal import say

Target = Annotated[str, typer.Argument(metavar="SENSOR_OR_STATION")]
Site = Annotated[str, typer.Option(help="The gateway's site.")]
Key = Annotated[Path, typer.Option(help="The private key from `keygen`.")]
Wait = Annotated[float, typer.Option(min=0, help="Seconds to wait for the answer.")]


def maintenance(
    target: Target,
    duration: Annotated[str, typer.Option("--for", help="Such as 4h, from now; 0 ends it.")],
    site: Site,
    key: Key,
    wait: Wait = 60,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
) -> None:
    """Have a gateway hold back a sensor's or a station's alerts. Its flags go on."""
    _send(
        maintenance_for(target, duration), site, key, inputs.load_broker(broker, host, port), wait
    )


def accept(
    target: Target,
    site: Site,
    key: Key,
    wait: Wait = 60,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
) -> None:
    """Have a gateway take a sensor's or a station's present behaviour as normal."""
    _send(Instruction("accept", target), site, key, inputs.load_broker(broker, host, port), wait)


def acknowledge(
    target: Target,
    site: Site,
    key: Key,
    comment: Annotated[str, typer.Option(help="What is being done about it.")] = "",
    wait: Wait = 60,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
) -> None:
    """Mark a sensor's or a station's open alerts as seen, for every subscriber."""
    address = inputs.load_broker(broker, host, port)
    _send(acknowledgement_of(target, comment), site, key, address, wait)


def retire(
    target: Target,
    site: Site,
    key: Key,
    undo: Annotated[bool, typer.Option("--undo", help="Watch it again.")] = False,
    wait: Wait = 60,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
) -> None:
    """Have a gateway stop watching a sensor or station that has been removed."""
    told = Instruction("reinstate" if undo else "retire", target)
    _send(told, site, key, inputs.load_broker(broker, host, port), wait)


def rename(
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
    site: Site,
    key: Key,
    wait: Wait = 60,
    host: inputs.Host = None,
    port: inputs.Port = None,
    broker: inputs.BrokerFile = None,
) -> None:
    """Have a gateway call a sensor by a new name, in its history too."""
    told = Instruction("rename", old, new_name=new)
    _send(told, site, key, inputs.load_broker(broker, host, port), wait)


def _send(
    instruction: Instruction, site: str, key: Path, broker: BrokerConfig, wait: float
) -> None:
    from gaugewatch_training.fleet.sending import send_instruction
    from gaugewatch_training.signing import load_private_key, sign_instruction

    sealed = sign_instruction(site, instruction, load_private_key(key))
    answer = send_instruction(broker, site, sealed, wait)
    if answer is None:
        say(
            f"{site}: no answer yet. If its gateway has `deploy` set and has connected before, the "
            "broker keeps the order for it"
        )
    elif answer.result == "refused":
        raise GaugewatchError(f"refused by {site}: {answer.detail}")
    else:
        say(f"{site}: {answer.detail}")
