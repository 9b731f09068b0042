"""gateway.yaml."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, field, structs

from ..settings import Settings, read_settings
from ..stream.align import Patience
from ..times import parse_duration, parse_zone
from .mqtt.topics import TopicPattern

Text = Annotated[str, Meta(min_length=1)]
Port = Annotated[int, Meta(ge=1, le=65_535)]


class BrokerConfig(Settings, frozen=True):
    """Where the broker is."""

    host: Text = "127.0.0.1"
    port: Port = 1883
    protocol: Literal["auto", "3.1.1", "5"] = "auto"
    client_id: Text | None = None
    keepalive: Annotated[int, Meta(ge=1, le=65_535)] = 30


class InputConfig(Settings, frozen=True):
    """One subscription, and how to read its messages."""

    topic: Text
    zone: str = "UTC"

    def __post_init__(self) -> None:
        parse_zone(self.zone)
        if "sensor" not in TopicPattern(self.topic).names:
            raise ValueError(f"the topic {self.topic!r} needs {{sensor}} in place of one level")


class TickConfig(Settings, frozen=True):
    """How long an incomplete tick stays open; see `Patience`."""

    wait: str | None = None
    catch_up: str = "10s"
    settle: str = "2s"

    def __post_init__(self) -> None:
        self.patience(1.0)

    def patience(self, interval_seconds: float) -> Patience:
        """The waits in seconds. `wait` is one interval unless it is set."""
        wait = interval_seconds if self.wait is None else parse_duration(self.wait)
        return Patience(wait, parse_duration(self.catch_up), parse_duration(self.settle))


class GatewayConfig(Settings, frozen=True):
    """The whole file."""

    site: Text
    bundle: Text
    state_dir: Text
    inputs: Annotated[tuple[InputConfig, ...], Meta(min_length=1)]
    broker: BrokerConfig = field(default_factory=BrokerConfig)
    ticks: TickConfig = field(default_factory=TickConfig)


def load_config(path: Path) -> GatewayConfig:
    """Read gateway.yaml, with its paths made relative to the file's folder."""
    config = read_settings(path, GatewayConfig)
    folder = path.absolute().parent
    return structs.replace(
        config, bundle=str(folder / config.bundle), state_dir=str(folder / config.state_dir)
    )
