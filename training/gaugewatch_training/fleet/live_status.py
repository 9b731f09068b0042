"""What a subscriber knows of one or many sites, from their messages."""

from dataclasses import dataclass, field

import msgspec
from msgspec import Struct


class _Status(Struct):
    state: str
    bundle: str | None = None
    problems: tuple[str, ...] = ()


class LatestFlag(Struct):
    """The fields of a flag message that `watch` shows."""

    sensor: str
    time: str
    flag: int
    value: float | None = None
    expected: float | None = None
    reasons: tuple[str, ...] = ()


class Notice(Struct):
    """An alert or a river event."""

    state: str
    message: str
    severity: str = "event"


@dataclass
class SiteView:
    """One site. Notices are by topic."""

    status: _Status = field(default_factory=lambda: _Status("unknown"))
    flags: dict[str, LatestFlag] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)


class FleetStatus:
    """Follows `gaugewatch/<site>/...`. What it cannot read, it passes over."""

    def __init__(self) -> None:
        self.sites: dict[str, SiteView] = {}

    def take(self, site: str, branch: str, topic: str, payload: bytes) -> None:
        """Take one message."""
        view = self.sites.setdefault(site, SiteView())
        try:
            if branch == "status":
                view.status = msgspec.json.decode(payload, type=_Status)
            elif branch == "flags":
                flag = msgspec.json.decode(payload, type=LatestFlag)
                shown = view.flags.get(flag.sensor)
                backlog = (
                    "late" in flag.reasons and shown and shown.flag != 9 and flag.time < shown.time
                )
                if not backlog and "bad_time" not in flag.reasons:
                    view.flags[flag.sensor] = flag
            elif (notice := msgspec.json.decode(payload, type=Notice)).state == "open":
                view.notices[topic] = notice
            else:
                view.notices.pop(topic, None)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            return
