"""office.yaml."""

from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta, field, structs

from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.settings import Port, Settings, Text, read_settings
from gaugewatch_edge.times import SECOND, parse_duration

_Positive = Annotated[int, Meta(ge=1, le=10**12)]


class FetchConfig(Settings, frozen=True):
    """How a gateway is asked for what is lacking. `every` is for a site that bridges no flags."""

    enabled: bool = True
    every: str = "1h"
    bytes_per_second: _Positive = 4000

    def __post_init__(self) -> None:
        parse_duration(self.every)


class LimitsConfig(Settings, frozen=True):
    """Bounds on what comes from the broker. All but `sites` are for each site."""

    sites: _Positive = 5000
    sensors: _Positive = 5000
    burst: _Positive = 1_000_000  # flags; a longer message counts as several
    rate: _Positive = 100  # a second, once the burst is spent


class OfficeConfig(Settings, frozen=True):
    """The whole file. `url` is the address that people use, where a proxy stands in front."""

    state_dir: Text = "office-state"
    broker: BrokerConfig = field(default_factory=BrokerConfig)
    host: Text = "127.0.0.1"
    port: Port = 8080
    url: Text | None = None
    database: Text | None = None
    key: Text | None = None
    silent_after: str = "1d"
    fetch: FetchConfig = field(default_factory=FetchConfig)
    limits: LimitsConfig = field(default_factory=LimitsConfig)

    def __post_init__(self) -> None:
        parse_duration(self.silent_after)
        if self.database and not self.database.startswith(("postgresql://", "postgres://")):
            raise ValueError(
                "database must be like postgresql://user@host/name; leave it out for SQLite"
            )
        if self.url:
            parts = urlsplit(self.url)
            if parts.scheme not in ("http", "https") or not parts.netloc or parts.path.strip("/"):
                raise ValueError("url must be like https://office.example.org, with no path")

    @property
    def longest_silence(self) -> int:
        """`silent_after`, in microseconds."""
        return round(parse_duration(self.silent_after) * SECOND)

    @property
    def origin(self) -> str | None:
        """`url`, as a browser names it in a request."""
        return self.url and self.url.rstrip("/").lower()


def load_config(path: Path | None) -> OfficeConfig:
    """Read office.yaml, with its paths made relative to its folder. None gives the defaults."""
    config = read_settings(path, OfficeConfig) if path else OfficeConfig()
    folder = path.absolute().parent if path else Path.cwd()
    return structs.replace(
        config,
        state_dir=str(folder / config.state_dir),
        broker=config.broker.relative_to(folder),
        key=config.key and str(folder / config.key),
    )
