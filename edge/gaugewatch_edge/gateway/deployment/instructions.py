"""What an operator may tell a gateway about a sensor or a station, on the spot or from afar."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Meta, Struct

from ...errors import GaugewatchError
from ...stream.alerting.wording import SITE, check_sensor_name, is_usable_name, listed
from ...times import SECOND, format_time, parse_duration
from ..durable.pipeline import DurablePipeline
from ..host.control import Action
from ..outgoing.messages import Acknowledgement

LONGEST_COMMENT = 500
_LONGEST_MAINTENANCE = 366 * 86_400
_PROMPT = 600 * SECOND


class Instruction(Struct, frozen=True):
    """`target` is a sensor, or else a station. Maintenance runs from when it is given."""

    action: Action
    target: str
    seconds: Annotated[float, Meta(ge=0, le=_LONGEST_MAINTENANCE)] = 0.0
    comment: Annotated[str, Meta(max_length=LONGEST_COMMENT)] = ""
    new_name: str = ""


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


def sensors_of(target: str, stations: Mapping[str, str | None]) -> tuple[str, ...]:
    """A sensor, or a station's, given each sensor's station. With none, a name's start is one."""
    if target in stations:
        return (target,)
    folded = target.casefold()
    found = [name for name, at in stations.items() if (at or "").casefold() == folded != ""]
    if not any(stations.values()):
        found = [name for name in stations if name.casefold().startswith(f"{folded}_")]
    if not found:
        places = list(dict.fromkeys(filter(None, stations.values())))
        raise GaugewatchError(
            f"no sensor {target!r}, and no such station; there are "
            f"{', '.join(list(stations)[:20]) or 'none'}"
            + (f", at the stations {', '.join(places[:20])}" if places else "")
        )
    return tuple(found)


def carry_out(instruction: Instruction, durable: DurablePipeline, given: int, host: int) -> str:
    """Change the state in memory, and say what was done. The caller then has it saved.

    `given` is when the operator gave the instruction, and `host` when it is carried out.
    """
    target, watch = instruction.target, durable.watch
    if instruction.action == "rename":
        return _rename(target, instruction.new_name, durable)
    names = sorted(durable.progress.roster.retired) if instruction.action == "reinstate" else None
    stations = {name: watch.station(name) for name in (watch.sensors if names is None else names)}
    whole_site = target == SITE and instruction.action == "acknowledge"
    sensors = (SITE,) if whole_site else sensors_of(target, stations)
    if instruction.action in ("retire", "reinstate"):
        durable.progress.roster.retired ^= set(sensors)
        durable.outdated = True
        return f"{'retired' if names is None else 'watched again'}: {listed(sensors)}"
    if instruction.action == "acknowledge":
        # An order that has been long on its way does not answer for a fault that began since.
        seen = given if host - given > _PROMPT else None
        word = Acknowledgement(given, instruction.comment)
        return _acknowledge(target, sensors, durable, word, seen)
    if instruction.action == "accept":
        for sensor in sensors:
            watch.accept(sensor)
        return f"the present behaviour of {listed(sensors)} is now taken as normal"
    end = (given // SECOND + round(instruction.seconds)) * SECOND
    durable.progress.maintenance.until |= dict.fromkeys(sensors, end)
    return f"the alerts of {listed(sensors)} are held back until {format_time(end)}"


def _rename(old: str, new: str, durable: DurablePipeline) -> str:
    check_sensor_name(new)
    if not is_usable_name(new) or new == old:
        raise GaugewatchError(f"{new[:50]!r} cannot be its new name")
    if old not in durable.watch.sensors:
        raise GaugewatchError(
            f"no sensor {old!r}; there are {', '.join(durable.watch.sensors[:20]) or 'none'}"
        )
    if new in durable.trained:
        raise GaugewatchError(
            f"the bundle has {new} already. If {old} reports for it, map the one name to the other "
            "under the input's `sensors` in gateway.yaml"
        )
    durable.progress.roster.rename(old, new)
    if old in (work := durable.progress.maintenance.until):
        work[new] = work.pop(old)
    durable.outdated = True
    return f"{old} is now called {new}, in its history too"


def _acknowledge(
    target: str,
    sensors: tuple[str, ...],
    durable: DurablePipeline,
    word: Acknowledgement,
    seen: int | None,
) -> str:
    alerts = [
        alert
        for alert in durable.published_alerts()
        if not set(sensors).isdisjoint((alert.sensor, *alert.sensors))
        and (seen is None or alert.since <= seen)
    ]
    if not (fresh := [alert for alert in alerts if durable.acknowledge(alert, word)]):
        state = "is acknowledged already" if alerts else "has no open alert"
        raise GaugewatchError(f"{target} {state}")
    return f"acknowledged: {listed(tuple(f'{alert.sensor} ({alert.kind})' for alert in fresh))}"
