"""What an operator may tell a gateway about a sensor or a station, on the spot or from afar."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from ...bundle.spec import BundleSpec
from ...errors import GaugewatchError
from ...stream.alerting.wording import SITE, listed
from ...times import SECOND, format_time, parse_duration
from ..durable.pipeline import DurablePipeline
from ..mqtt.messages import Acknowledgement

LONGEST_COMMENT = 500
_LONGEST_MAINTENANCE = 366 * 86_400
_PROMPT = 600 * SECOND


class Instruction(Struct, frozen=True):
    """`target` is a sensor, or else a station. Maintenance runs from when it is given."""

    action: Literal["accept", "maintenance", "acknowledge"]
    target: str
    seconds: Annotated[float, Meta(ge=0, le=_LONGEST_MAINTENANCE)] = 0.0
    comment: Annotated[str, Meta(max_length=LONGEST_COMMENT)] = ""


def maintenance_for(target: str, duration: str) -> Instruction:
    """From a command line's words."""
    if (seconds := parse_duration(duration)) > _LONGEST_MAINTENANCE:
        raise GaugewatchError(f"--for {duration} is over a year")
    return Instruction("maintenance", target, seconds)


def acknowledgement_of(target: str, comment: str) -> Instruction:
    """From a command line's words."""
    if len(comment) > LONGEST_COMMENT:
        raise GaugewatchError(f"--comment has {len(comment):,} characters, over {LONGEST_COMMENT}")
    return Instruction("acknowledge", target, comment=comment)


def sensors_of(target: str, spec: BundleSpec) -> tuple[str, ...]:
    """A sensor, or a station's. Where the bundle knows no stations, a name's start is one."""
    if target in spec.sensors:
        return (target,)
    folded = target.casefold()
    found = [name for name in spec.sensors if (spec.station(name) or "").casefold() == folded != ""]
    if not any(map(spec.station, spec.sensors)):
        found = [name for name in spec.sensors if name.casefold().startswith(f"{folded}_")]
    if not found:
        stations = dict.fromkeys(filter(None, map(spec.station, spec.sensors)))
        raise GaugewatchError(
            f"no sensor {target!r}, and no such station; the bundle has "
            f"{', '.join(spec.sensors[:20])}"
            + (f", at the stations {', '.join(list(stations)[:20])}" if stations else "")
        )
    return tuple(found)


def carry_out(instruction: Instruction, durable: DurablePipeline, given: int, host: int) -> str:
    """Change the state in memory, and say what was done. The caller then has it saved.

    `given` is when the operator gave the instruction, and `host` when it is carried out.
    """
    target = instruction.target
    whole_site = target == SITE and instruction.action == "acknowledge"
    sensors = (SITE,) if whole_site else sensors_of(target, durable.bundle.spec)
    if instruction.action == "acknowledge":
        # An order that has been long on its way does not answer for a fault that began since.
        seen = given if host - given > _PROMPT else None
        word = Acknowledgement(given, instruction.comment)
        return _acknowledge(target, sensors, durable, word, seen)
    if instruction.action == "accept":
        for sensor in sensors:
            durable.pipeline.accept(sensor)
        return f"the present behaviour of {listed(sensors)} is now taken as normal"
    end = (given // SECOND + round(instruction.seconds)) * SECOND
    durable.progress.maintenance.until |= dict.fromkeys(sensors, end)
    return f"the alerts of {listed(sensors)} are held back until {format_time(end)}"


def _acknowledge(
    target: str,
    sensors: tuple[str, ...],
    durable: DurablePipeline,
    word: Acknowledgement,
    seen: int | None,
) -> str:
    alerts = [
        alert
        for alert in durable.pipeline.open_alerts()
        if not set(sensors).isdisjoint((alert.sensor, *alert.sensors))
        and alert.sensor not in durable.progress.maintenance.held
        and (seen is None or alert.since <= seen)
    ]
    if not (fresh := [alert for alert in alerts if durable.acknowledge(alert, word)]):
        state = "is acknowledged already" if alerts else "has no open alert"
        raise GaugewatchError(f"{target} {state}")
    return f"acknowledged: {listed(tuple(f'{alert.sensor} ({alert.kind})' for alert in fresh))}"
