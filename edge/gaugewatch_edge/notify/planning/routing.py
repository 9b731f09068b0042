"""Where a fault is, and which routes that concerns."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from ...kinds import Severity
from ...stream.alerting.wording import SITE
from ..config import RouteConfig, SiteConfig
from ..records import Fault, FaultChange, Outage

# `weir.water_level` and `weir_level` are at `weir`, but `sensor_4` is at no station.
_PREFIXES = (re.compile(r"(.+)[./:]\D[^./:]*"), re.compile(r"(.+)[_-][^\d_-][^_-]*"))


def station_of(fault: Fault, site: SiteConfig) -> str | None:
    """As notify.yaml has it, or else the alert, or else the start of the sensor's name."""
    if fault.sensor == SITE:
        return None
    listed = (name for name, sensors in site.stations.items() if _fits(fault.sensor, sensors))
    guessed = (match[1] for prefix in _PREFIXES if (match := prefix.fullmatch(fault.sensor)))
    return next(listed, None) or fault.station or next(guessed, None)


def place_of(news: FaultChange) -> str:
    """A key that a station's faults share, as do a site's problems and its other faults."""
    subject = news.subject
    if isinstance(subject, Outage) and subject.cause != "problem":
        return repr(subject.site)
    return repr((subject.site, subject.station if isinstance(subject, Fault) else None))


def concerns(route: RouteConfig, subject: Fault | Outage, severities: Iterable[Severity]) -> bool:
    """Whether the route takes it. What befalls a whole site befalls each of its stations."""
    if set(route.severities).isdisjoint(severities):
        return False
    if subject.site is not None and not _fits(subject.site, route.sites):
        return False
    if route.stations is None or isinstance(subject, Outage) or subject.sensor == SITE:
        return True
    return _fits(subject.station or subject.sensor, route.stations)


def is_urgent(route: RouteConfig, news: FaultChange) -> bool:
    """Whether it may be told in the route's quiet hours."""
    return route.quiet_hours is None or not set(route.quiet_hours.exempt).isdisjoint(
        news.severities
    )


def _fits(name: str, patterns: Iterable[str]) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)
