"""A route's quiet hours and digest time, on the wall clock of its zone."""

from datetime import datetime, timedelta

from ...times import parse_zone
from ..config import RouteConfig, parse_time_of_day


def is_quiet(route: RouteConfig, now: float) -> bool:
    """Whether `now` is within the route's quiet hours, which may span midnight."""
    if route.quiet_hours is None:
        return False
    start, until = map(parse_time_of_day, (route.quiet_hours.start, route.quiet_hours.until))
    time = _local(route, now).time()
    return start <= time < until if start < until else not until <= time < start


def digest_is_due(route: RouteConfig, last: float, now: float) -> bool:
    """Whether the digest's time has come since `last`. Summer time skips and repeats none."""
    if route.digest is None:
        return False
    local, time = _local(route, now), parse_time_of_day(route.digest)
    days = (local.date(), local.date() - timedelta(days=1))
    return any(last < datetime.combine(day, time, local.tzinfo).timestamp() <= now for day in days)


def _local(route: RouteConfig, now: float) -> datetime:
    return datetime.fromtimestamp(now, parse_zone(route.zone or "UTC"))
