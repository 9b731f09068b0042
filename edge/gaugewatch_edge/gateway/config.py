"""gateway.yaml."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, field, structs

from ..mqtt.config import BrokerConfig
from ..mqtt.topics import TopicPattern
from ..settings import Port, Settings, Text, read_settings
from ..stream.alerting.wording import check_sensor_name
from ..stream.arrival.ticks import TickTimeouts
from ..stream.untrained.limits import StatedSensor
from ..times import parse_duration, parse_offset, parse_zone

Format = Literal["json", "ttn", "chirpstack", "csijson", "geojson", "senml", "telegraf", "influx"]

_SIZE_UNITS = {"kb": 10**3, "mb": 10**6, "gb": 10**9}
_LEAST_STORAGE = 10**6
_CENTURY = 36_525 * 86_400


class SensorMapping(Settings, frozen=True):
    """The sensor that a device's field feeds, with a conversion of its own."""

    name: Text
    scale: float | None = None
    offset: float | None = None


class InputConfig(Settings, frozen=True):
    """One subscription, and how to read its messages."""

    topic: Text
    format: Format = "json"
    value: Text | None = None
    values: Text | None = None
    time: Text | None = None
    sensor: Text | None = None
    device: Text | None = None
    records: Text | None = None
    time_unit: Literal["auto", "s", "ms", "us", "ns"] = "auto"
    zone: str = "UTC"
    missing_values: tuple[str, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    sensors: dict[str, SensorMapping | Text] = field(default_factory=dict)
    time_format: Text | None = None
    stamp_on_arrival: bool = False
    broker: BrokerConfig | None = None  # where it is not the one that takes the results

    @property
    def mappings(self) -> dict[str, SensorMapping]:
        """`sensors`, with each bare name written out as a mapping."""
        given = self.sensors.items()
        return {source: SensorMapping(to) if isinstance(to, str) else to for source, to in given}

    def __post_init__(self) -> None:
        parse_zone(self.zone)
        if odd := set(TopicPattern(self.topic).names) - {"sensor", "device"}:
            raise ValueError(f"a topic may hold {{sensor}} and {{device}}, not {{{min(odd)}}}")
        paths = (self.value, self.values, self.time, self.sensor, self.device, self.records)
        if self.format != "json" and any(paths):
            raise ValueError(
                f"the format {self.format} has its own paths; remove value, time and so on"
            )
        if self.time_format:
            _check_time_format(self.time_format)
        if self.value and self.values:
            raise ValueError("give value or values, not both")
        if not (math.isfinite(self.scale + self.offset) and self.scale):
            raise ValueError("scale and offset must be finite, and scale not zero")


def _check_time_format(layout: str) -> None:
    moment = datetime(2024, 11, 23, 17, 45, tzinfo=UTC)
    with suppress(ValueError, re.error):
        if datetime.strptime(moment.strftime(layout), layout).replace(tzinfo=UTC) == moment:
            return
    raise ValueError(
        f"time_format {layout!r} must give the date, hour and minute, like '%d/%m/%Y %H:%M:%S'"
    )


class TickConfig(Settings, frozen=True):
    """How long an incomplete tick stays open (`TickTimeouts`), and how late a reading may be."""

    wait: str | None = None
    catch_up: str = "10s"
    settle: str = "2s"
    horizon: str = "7d"

    def __post_init__(self) -> None:
        self.timeouts(1.0)
        parse_duration(self.horizon)

    def timeouts(self, interval_seconds: float) -> TickTimeouts:
        """The waits in seconds. Unless `wait` is set, it is learned, up to 1.5 intervals."""
        wait = 1.5 * interval_seconds if self.wait is None else parse_duration(self.wait)
        catch_up, settle = parse_duration(self.catch_up), parse_duration(self.settle)
        return TickTimeouts(wait, catch_up, settle, learned=self.wait is None)


class LoggerConfig(Settings, frozen=True):
    """What is known of the logger behind some sensors. A name may have `*` in it."""

    sensors: Annotated[tuple[Text, ...], Meta(min_length=1)]
    uploads_every: str | None = None
    clock_offset: str | None = None

    def __post_init__(self) -> None:
        if (
            max(parse_duration(self.uploads_every or 0), abs(parse_offset(self.clock_offset or 0)))
            > _CENTURY
        ):
            raise ValueError("uploads_every and clock_offset must be under a hundred years")


class StorageConfig(Settings, frozen=True):
    """The bound on the state's files."""

    max_size: str = "500MB"

    def __post_init__(self) -> None:
        if self.max_bytes < _LEAST_STORAGE:
            raise ValueError(f"max_size must be 1MB or more, like 500MB; found {self.max_size!r}")

    @property
    def max_bytes(self) -> int:
        """The bound in bytes; 0 if it cannot be read."""
        match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmg]b)", self.max_size.lower())
        return round(float(match[1]) * _SIZE_UNITS[match[2]]) if match else 0


class MetricsConfig(Settings, frozen=True):
    """Where Prometheus metrics are served."""

    port: Port
    host: Text = "127.0.0.1"


class DeployConfig(Settings, frozen=True):
    """Turns on deployment over MQTT."""

    public_key: Text


class GatewayConfig(Settings, frozen=True, kw_only=True):
    """The whole file. A site with no history has no `bundle`."""

    site: Text
    bundle: Text | None = None
    state_dir: Text
    inputs: Annotated[tuple[InputConfig, ...], Meta(min_length=1)]
    broker: BrokerConfig = field(default_factory=BrokerConfig)
    ticks: TickConfig = field(default_factory=TickConfig)
    storage: StorageConfig = field(default_factory=StorageConfig)
    metrics: MetricsConfig | None = None
    deploy: DeployConfig | None = None
    loggers: tuple[LoggerConfig, ...] = ()
    sensors: dict[str, StatedSensor] = field(default_factory=dict)  # those not in the bundle

    def __post_init__(self) -> None:
        targets = (target.name for entry in self.inputs for target in entry.mappings.values())
        for name in (*self.sensors, *targets):
            check_sensor_name(name)

    def inputs_by_broker(self) -> dict[BrokerConfig, list[InputConfig]]:
        """`broker` comes first, even with no input of its own."""
        grouped: dict[BrokerConfig, list[InputConfig]] = {self.broker: []}
        for entry in self.inputs:
            grouped.setdefault(entry.broker or self.broker, []).append(entry)
        return grouped


def load_config(path: Path) -> GatewayConfig:
    """Read gateway.yaml, with its paths made relative to the file's folder."""
    config = read_settings(path, GatewayConfig)
    folder = path.absolute().parent
    return structs.replace(
        config,
        bundle=config.bundle and str(folder / config.bundle),
        state_dir=str(folder / config.state_dir),
        broker=config.broker.relative_to(folder),
        inputs=tuple(
            structs.replace(entry, broker=entry.broker and entry.broker.relative_to(folder))
            for entry in config.inputs
        ),
        deploy=config.deploy and DeployConfig(str(folder / config.deploy.public_key)),
    )
