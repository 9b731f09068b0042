"""notify.yaml."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated

from msgspec import Meta, field, structs

from ..errors import GaugewatchError
from ..kinds import Severity
from ..mqtt.config import BrokerConfig
from ..settings import Settings, Text, read_settings
from ..times import parse_duration, parse_zone

Names = Annotated[tuple[Text, ...], Meta(min_length=1)]

_LONGEST_GATHER = 3600.0
_LONGEST_LIMIT = 7 * 86_400.0


def parse_time_of_day(text: str) -> time:
    """Read a time such as `7:30` or `22:00`."""
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text)
    if match is None:
        raise GaugewatchError(f"{text!r} is not a time of day; write it like 07:30 or 22:00")
    return time(int(match[1]), int(match[2]))


class QuietHours(Settings, frozen=True):
    """When a route's news is held back, but for the `exempt` severities."""

    start: str = field(name="from")
    until: str
    exempt: tuple[Severity, ...] = field(default=(), name="except")

    def __post_init__(self) -> None:
        if parse_time_of_day(self.start) == parse_time_of_day(self.until):
            raise ValueError("from and until must differ")


class Limit(Settings, frozen=True):
    """The most that a route is sent in any stretch of time `per` long."""

    messages: Annotated[int, Meta(ge=1, le=1_000_000)] = 30
    per: str = "1h"

    def __post_init__(self) -> None:
        if not 0 < self.seconds <= _LONGEST_LIMIT:
            raise ValueError(f"per must be above zero, and up to 7d; found {self.per!r}")

    @property
    def seconds(self) -> float:
        """`per`, as a number."""
        return parse_duration(self.per)


class RouteConfig(Settings, frozen=True):
    """One Apprise URL, and what it is told. A site's or station's name may have `*` in it."""

    name: str = ""
    to: str | None = None
    to_file: Text | None = None
    to_credential: Text | None = None
    sites: Names = ("*",)
    stations: Names | None = None
    severities: Annotated[tuple[Severity, ...], Meta(min_length=1)] = ("high", "medium", "low")
    zone: str | None = None
    quiet_hours: QuietHours | None = None
    digest: str | None = None
    digest_only: bool = False
    limit: Limit = field(default_factory=Limit)

    def __post_init__(self) -> None:
        if sum(map(bool, (self.to, self.to_file, self.to_credential))) != 1:
            raise ValueError("give one of to, to_file and to_credential")
        if "://" in f"{self.name} {self.to_file} {self.to_credential}":
            raise ValueError("a URL goes in `to`, or inside the file or credential that is named")
        if self.zone is not None:
            parse_zone(self.zone)
        if self.digest is not None:
            parse_time_of_day(self.digest)
        elif self.digest_only:
            raise ValueError("digest_only needs a time, like `digest: 07:30`")


class SiteConfig(Settings, frozen=True):
    """What a site's alerts do not say, or should say otherwise."""

    zone: str | None = None
    stations: dict[str, Names] = field(default_factory=dict)  # each station's sensors

    def __post_init__(self) -> None:
        if self.zone is not None:
            parse_zone(self.zone)


class NotifyConfig(Settings, frozen=True):
    """The whole file."""

    state_dir: Text
    routes: Annotated[tuple[RouteConfig, ...], Meta(min_length=1)]
    broker: BrokerConfig = field(default_factory=BrokerConfig)
    zone: str | None = None
    gather: str = "10s"
    offline_after: str = "30min"
    sites: dict[str, SiteConfig] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.zone is not None:
            parse_zone(self.zone)
        parse_duration(self.offline_after)
        if parse_duration(self.gather) > _LONGEST_GATHER:
            raise ValueError(f"gather must be 1h or less; found {self.gather!r}")
        for place, route in enumerate(self.routes):
            if (route.quiet_hours or route.digest) and not (route.zone or self.zone):
                raise ValueError(
                    f"routes[{place}]: quiet_hours and digest need a zone, there or at the top, "
                    "like `zone: Australia/Brisbane`"
                )


def load_config(path: Path) -> NotifyConfig:
    """Read notify.yaml. Each route gets a name and a zone, and paths start at the file's folder."""
    try:
        config = read_settings(path, NotifyConfig)
    except GaugewatchError as error:
        # An error quotes the value that it found, and a misplaced URL holds a password.
        raise GaugewatchError(re.sub(r"://.*", "://...", str(error), flags=re.DOTALL)) from None
    folder = path.absolute().parent
    routes = tuple(
        structs.replace(
            route,
            name=route.name or f"routes[{place}]",
            zone=route.zone or config.zone,
            to_file=route.to_file and str(folder / route.to_file),
        )
        for place, route in enumerate(config.routes)
    )
    names = [route.name for route in routes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise GaugewatchError(f"{path}: two routes have the name {twice[0]!r}")
    return structs.replace(
        config,
        state_dir=str(folder / config.state_dir),
        broker=config.broker.relative_to(folder),
        routes=routes,
    )
