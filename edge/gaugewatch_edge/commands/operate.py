"""`status`, `reload`, `accept` and `maintenance`: talk to a running gateway."""

import json
import math
from argparse import Namespace
from pathlib import Path

import msgspec

from ..errors import GaugewatchError
from ..gateway.config import GatewayConfig
from ..gateway.host.control import NotRunningError, Request, ask
from ..gateway.status import Status
from ..text import printable
from ..times import parse_duration

NOT_ONLINE = 3
_LONGEST_MAINTENANCE = 366 * 86_400


def status(config: GatewayConfig, arguments: Namespace) -> int:
    """Show how the gateway is doing. Exit status 3 unless it is online."""
    try:
        found = msgspec.convert(ask(Path(config.state_dir), Request("status")), Status)
    except NotRunningError as error:
        found = Status("stopped", config.site, problems=(str(error),))
    if arguments.json:
        print(json.dumps(msgspec.to_builtins(found), indent=2))
    else:
        print("\n".join(map(printable, _describe(found))))
    return 0 if found.state == "online" else NOT_ONLINE


def _describe(found: Status) -> list[str]:
    lines = [f"{found.site}: {found.state}", *(f"problem: {text}" for text in found.problems)]
    if found.bundle:
        counts = msgspec.structs.asdict(found.counters).items()
        lines += [
            f"bundle {found.bundle}; last tick {found.last_tick or 'none yet'}",
            f"{found.outbox:,} messages to deliver; {found.state_bytes / 1e6:.1f} MB of state",
            ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in counts),
            *describe_shares(found),
        ]
    lines += [f"open alert: {sensor}: {kind}" for sensor, kind in found.open_alerts.items()]
    return lines + [
        f"maintenance: {sensor} until {end}" for sensor, end in found.maintenance.items()
    ]


def describe_shares(found: Status) -> list[str]:
    """A line for each share of readings that the model judges, with the sensors that have it."""
    groups: dict[float, list[str]] = {}
    for sensor, share in found.judged.items():
        groups.setdefault(-1 if share is None else math.floor(100 * share), []).append(sensor)
    return [
        f"{'heard, not judged yet' if percent < 0 else f'{percent}% judged'}: {', '.join(names)}"
        for percent, names in sorted(groups.items())
    ]


def reload(config: GatewayConfig, _: Namespace) -> int:
    """Check the bundle in the configured folder and switch to it."""
    return _tell(config, Request("reload"))


def accept(config: GatewayConfig, arguments: Namespace) -> int:
    """Take a sensor's present behaviour as normal, as after a recalibration."""
    return _tell(config, Request("accept", arguments.sensor))


def maintenance(config: GatewayConfig, arguments: Namespace) -> int:
    """Hold back one sensor's alerts for a set time. Its flags go on."""
    seconds = parse_duration(arguments.duration)
    if seconds > _LONGEST_MAINTENANCE:
        raise GaugewatchError(f"--for {arguments.duration} is over a year")
    return _tell(config, Request("maintenance", arguments.sensor, seconds))


def _tell(config: GatewayConfig, request: Request) -> int:
    print(printable(ask(Path(config.state_dir), request)))
    return 0
