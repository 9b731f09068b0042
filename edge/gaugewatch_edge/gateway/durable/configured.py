"""Apply gateway.yaml's `loggers`, `sensors` and `ticks` to a site's sensors."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache

from msgspec import structs

from ...bundle.spec import BundleSpec
from ...stream.late.lookback import Lookback
from ...stream.timing import Arrival
from ...stream.untrained.limits import StatedSensor
from ...stream.untrained.newcomers import Newcomers
from ...times import SECOND, parse_duration, parse_offset
from ..config import GatewayConfig, LoggerConfig
from ..storage.store import Store

_LOOKBACK_SHARE = 0.25  # of the storage bound


def with_renames(config: GatewayConfig, renamed: Mapping[str, str]) -> GatewayConfig:
    """What `loggers` and `sensors` say of a former name holds for the present one too."""
    for old, new in renamed.items():
        loggers = tuple(
            structs.replace(k, sensors=(*k.sensors, new)) if _lists(k, old) else k
            for k in config.loggers
        )
        stated = stated_sensor(config, new) or stated_sensor(config, old)
        sensors = config.sensors | ({new: stated} if stated else {})
        config = structs.replace(config, loggers=loggers, sensors=sensors)
    return config


def arrival_for(
    config: GatewayConfig, spec: BundleSpec, store: Store, retired: Collection[str]
) -> Arrival:
    """How the readings of a bundle's sensors come."""
    horizon = round(parse_duration(config.ticks.horizon) / spec.interval_seconds)
    room = round(_LOOKBACK_SHARE * store.max_bytes)
    uploads = {name: upload_seconds(config, name) for name in spec.sensors}
    return Arrival(
        config.ticks.timeouts(spec.interval_seconds),
        Lookback(store.ticks, store.snapshots, spec.sensors, horizon, room),
        {name: seconds for name, seconds in uploads.items() if seconds is not None},
        [name for name in spec.sensors if clock_offset(config, name) == 0],
        retired,
    )


def newcomers_for(
    config: GatewayConfig, spec: BundleSpec | None, retired: Collection[str]
) -> Newcomers:
    """What watches the sensors that the bundle lacks, or all of them if there is none."""
    return Newcomers(
        cache(lambda name: stated_sensor(config, name) or StatedSensor()),
        cache(lambda name: upload_seconds(config, name)),
        spec.severities if spec else {},
        alone=spec is None or set(spec.sensors).issubset(retired),
    )


def stated_sensor(config: GatewayConfig, sensor: str) -> StatedSensor | None:
    """The entry under `sensors` with its name, or else the first whose pattern fits.

    A device's field, `weir.stage`, also answers to `weir_stage`.
    """
    spellings, stated = (sensor, sensor.replace(".", "_", 1)), config.sensors
    exact = (stated[name] for name in spellings if name in stated)
    fitting = (stated[key] for key in stated if any(_fits(name, key) for name in spellings))
    return next(exact, None) or next(fitting, None)


def upload_seconds(config: GatewayConfig, sensor: str) -> float | None:
    """The time between a sensor's uploads, if it is stated."""
    stated = [k.uploads_every for k in _loggers(config, sensor) if k.uploads_every is not None]
    return parse_duration(stated[-1]) if stated else None


def clock_offset(config: GatewayConfig, sensor: str) -> int | None:
    """How far ahead a sensor's clock is said to be, in microseconds."""
    stated = [k.clock_offset for k in _loggers(config, sensor) if k.clock_offset is not None]
    return round(parse_offset(stated[-1]) * SECOND) if stated else None


def unmatched_loggers(config: GatewayConfig, sensors: Iterable[str]) -> str | None:
    """The problem, if a name under `loggers` fits none of these sensors."""
    patterns = [pattern for logger in config.loggers for pattern in logger.sensors]
    names = list(sensors) if patterns else []
    odd = [pattern for pattern in patterns if not any(_fits(name, pattern) for name in names)]
    return f"`loggers` names {', '.join(odd)}, which the bundle lacks" if odd else None


def overruled_sensors(config: GatewayConfig, spec: BundleSpec) -> list[str]:
    """The bundle's sensors for which `sensors` states other limits than the bundle has."""
    stated = ((name, stated_sensor(config, name)) for name in spec.sensors)
    return [name for name, entry in stated if entry and entry.differs_from(spec.rules[name])]


def _loggers(config: GatewayConfig, sensor: str) -> Iterator[LoggerConfig]:
    return (logger for logger in config.loggers if _lists(logger, sensor))


def _lists(logger: LoggerConfig, sensor: str) -> bool:
    return any(_fits(sensor, pattern) for pattern in logger.sensors)


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
