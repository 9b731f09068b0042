"""Apply gateway.yaml's `loggers` and `ticks` to a bundle's sensors."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from ...bundle.spec import BundleSpec
from ...stream.late.lookback import Lookback
from ...stream.stages import Arrival
from ...times import SECOND, parse_duration, parse_offset
from ..config import GatewayConfig, LoggerConfig
from ..storage.store import Store

_LOOKBACK_SHARE = 0.25  # of the storage bound


def arrival_for(config: GatewayConfig, spec: BundleSpec, store: Store) -> Arrival:
    """How this site's readings come."""
    horizon = round(parse_duration(config.ticks.horizon) / spec.interval_seconds)
    room = round(_LOOKBACK_SHARE * store.max_bytes)
    uploads = {
        name: parse_duration(logger.uploads_every)
        for name, logger in _matches(config, spec.sensors)
        if logger.uploads_every is not None
    }
    return Arrival(
        config.ticks.timeouts(spec.interval_seconds),
        Lookback(store.ticks, store.snapshots, spec.sensors, horizon, room),
        uploads,
        [name for name, offset in clock_offsets(config, spec.sensors).items() if not offset],
    )


def clock_offsets(config: GatewayConfig, sensors: Sequence[str]) -> dict[str, int]:
    """How far ahead the clocks are said to be, in microseconds."""
    return {
        name: round(parse_offset(logger.clock_offset) * SECOND)
        for name, logger in _matches(config, sensors)
        if logger.clock_offset is not None
    }


def unmatched_loggers(config: GatewayConfig, sensors: Sequence[str]) -> str | None:
    """The problem, if a name under `loggers` fits no sensor."""
    patterns = [pattern for logger in config.loggers for pattern in logger.sensors]
    odd = [pattern for pattern in patterns if not any(_fits(name, pattern) for name in sensors)]
    return f"`loggers` names {', '.join(odd)}, which the bundle lacks" if odd else None


def _matches(config: GatewayConfig, sensors: Sequence[str]) -> Iterator[tuple[str, LoggerConfig]]:
    for logger in config.loggers:
        for name in sensors:
            if any(_fits(name, pattern) for pattern in logger.sensors):
                yield name, logger


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
