"""Turn alerts, statuses and the passing of time into notices for routes."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from msgspec import structs

from ...times import parse_duration
from ..config import NotifyConfig, RouteConfig, SiteConfig
from ..decoding import Cleared, Presence
from ..records import Fault, FaultChange, Outage, RoutedNotice
from ..wording.notices import digest_notice, held_notice, place_notice
from .memory import Memory
from .outages import OutageWatch
from .routing import concerns, is_urgent, place_of, station_of
from .schedule import digest_is_due, is_quiet

_Subject = TypeVar("_Subject", Fault, Outage)

_MOST_IN_A_NOTICE = 20
# A first subscription brings each sensor's last alert, however old, within this many seconds.
_FIRST_SUBSCRIPTION = 60.0
_LEAST_SETTLE = 2.0


class Planner:
    """Each alert must be given once. `changed` is set when `memory` needs saving."""

    def __init__(self, config: NotifyConfig, memory: Memory) -> None:
        self.memory = memory
        self.changed = False
        self._config = config
        self._gather = parse_duration(config.gather)
        self._outages = OutageWatch(
            memory.outages, parse_duration(config.offline_after), max(self._gather, _LEAST_SETTLE)
        )
        names = {route.name for route in config.routes}
        digests = {route.name for route in config.routes if route.digest}
        memory.held = {name: news for name, news in memory.held.items() if name in names}
        memory.ended = {name: news for name, news in memory.ended.items() if name in digests}
        memory.digested = {name: at for name, at in memory.digested.items() if name in digests}

    def take(self, report: Fault | Presence | Cleared, retained: bool, now: float) -> None:
        """Take one message from the broker."""
        memory = self.memory
        if isinstance(report, Presence):
            before = memory.outages.sites.get(report.site)
            self._tell_outages(self._outages.hear(report, retained, now), now)
            self.changed |= before != memory.outages.sites.get(report.site)
            return
        self.changed = True
        if isinstance(report, Fault):
            self._take_fault(report, retained, now)
        elif report.sensor is None:
            self._outages.forget(report.site)
            memory.open.pop(report.site, None)
        else:
            faults = memory.open.get(report.site, {})
            memory.open[report.site] = {
                k: f for k, f in faults.items() if f.sensor != report.sensor
            }

    def advance(
        self, now: float, connected: bool, backlog: Mapping[str, int]
    ) -> list[RoutedNotice]:
        """The notices that are due. `backlog` counts each route's failed ones, for digests."""
        if connected and self.memory.first_online is None:
            self.memory.first_online, self.changed = now, True
        self._tell_outages(self._outages.advance(now, connected), now)
        gathered = self._gathered(now)
        postings: list[RoutedNotice] = []
        for route in self._config.routes:
            postings += self._after_quiet_hours(route, now)
            for place, news in gathered.items():
                postings += self._at_once(route, place, news, now)
            postings += self._digest(route, now, backlog)
        self.changed |= bool(gathered or postings)
        return postings

    def _take_fault(self, fault: Fault, retained: bool, now: float) -> None:
        if fault.zone:
            self.memory.zones[fault.site] = fault.zone
        site = self._config.sites.get(fault.site, SiteConfig())
        fault = self._zoned(structs.replace(fault, station=station_of(fault, site)))
        faults = self.memory.open.setdefault(fault.site, {})
        before = faults.pop(fault.id, None)
        for stale in [other.id for other in faults.values() if _supersedes(fault, other)]:
            del faults[stale]
        if fault.until is None:
            faults[fault.id] = fault
            if fault.acknowledged is None:
                self._tell(FaultChange(fault, True, now, (fault.severity,)))
        elif before:
            fault = structs.replace(fault, acknowledged=before.acknowledged)
            self._tell(FaultChange(fault, False, now, (before.severity, fault.severity)))
        elif not (retained and self._predates_us(fault, now)):
            self._tell(FaultChange(fault, True, now, (fault.severity,)))

    def _predates_us(self, closed: Fault, now: float) -> bool:
        first = self.memory.first_online or now
        return (closed.until or 0.0) < first and now - first < _FIRST_SUBSCRIPTION

    def _zoned(self, subject: _Subject) -> _Subject:
        name = subject.site or ""
        site = self._config.sites.get(name, SiteConfig())
        zone = site.zone or self.memory.zones.get(name) or self._config.zone
        return structs.replace(subject, zone=zone)

    def _tell_outages(self, outages: Iterable[Outage], now: float) -> None:
        for outage in outages:
            self._tell(FaultChange(self._zoned(outage), outage.until is None, now, ("high",)))

    def _tell(self, news: FaultChange) -> None:
        self.changed = True
        self.memory.gathering.append(news)
        if news.subject.until is not None:
            for route in self._config.routes:
                if route.digest and concerns(route, news.subject, news.severities):
                    self.memory.ended.setdefault(route.name, []).append(news)

    def _gathered(self, now: float) -> dict[str, list[FaultChange]]:
        """Take out the news of each place whose first has waited long enough."""
        places: dict[str, list[FaultChange]] = {}
        for news in self.memory.gathering:
            places.setdefault(place_of(news), []).append(news)
        # A clock that was set back must not prolong the wait.
        due = {p: news for p, news in places.items() if not 0 <= now - news[0].time < self._gather}
        self.memory.gathering = [n for p, news in places.items() if p not in due for n in news]
        return due

    def _at_once(
        self, route: RouteConfig, place: str, gathered: list[FaultChange], now: float
    ) -> Iterator[RoutedNotice]:
        wanted = [n for n in gathered if concerns(route, n.subject, n.severities)]
        if route.digest_only or not wanted:
            return
        if is_quiet(route, now):
            held = _joined([*self.memory.held.get(route.name, ()), *wanted])
            self.memory.held[route.name] = [n for n in held if not is_urgent(route, n)]
            wanted = [n for n in held if is_urgent(route, n)]
        for part in _parts(_joined(wanted)):
            notice = place_notice(part, self._also_open(part), now)
            yield RoutedNotice(route.name, place, notice, any(is_urgent(route, n) for n in part))

    def _also_open(self, news: list[FaultChange]) -> list[Fault]:
        """The station's other faults, which may well have the same cause."""
        first = news[0].subject
        if isinstance(first, Outage) or first.station is None:
            return []
        told = {_identity(each) for each in news}
        faults = self.memory.open.get(first.site, {}).values()
        return [f for f in faults if f.station == first.station and (f.site, f.id) not in told]

    def _after_quiet_hours(self, route: RouteConfig, now: float) -> Iterator[RoutedNotice]:
        if not is_quiet(route, now):
            for part in _parts(self.memory.held.pop(route.name, [])):
                yield RoutedNotice(route.name, "held", held_notice(part, now), False)

    def _digest(
        self, route: RouteConfig, now: float, backlog: Mapping[str, int]
    ) -> Iterator[RoutedNotice]:
        memory = self.memory
        if route.digest is None:
            return
        # A time far ahead is from a clock that has been put right since.
        if memory.digested.get(route.name, float("inf")) > now + 86_400:
            memory.digested[route.name], self.changed = now, True
        if not digest_is_due(route, memory.digested[route.name], now):
            return
        memory.digested[route.name] = now
        outages = [
            self._zoned(o) for o in self._outages.announced() if concerns(route, o, ["high"])
        ]
        faults = [fault for site in memory.open.values() for fault in site.values()]
        faults = [fault for fault in faults if concerns(route, fault, [fault.severity])]
        ended = [news.subject for news in memory.ended.pop(route.name, [])]
        yield RoutedNotice(
            route.name, "digest", digest_notice(outages, faults, ended, backlog, now), True
        )


def _supersedes(fault: Fault, other: Fault) -> bool:
    """A sensor has one fault at a time besides its clock's, so the other's closing was lost."""
    alike = (fault.kind == "clock") == (other.kind == "clock")
    return alike and fault.sensor == other.sensor and fault.since > other.since


def _identity(news: FaultChange) -> tuple[str | None, str | float]:
    subject = news.subject
    return subject.site, subject.id if isinstance(subject, Fault) else subject.since


def _joined(news: Iterable[FaultChange]) -> list[FaultChange]:
    """With an opening and its closing made one."""
    joined: dict[object, FaultChange] = {}
    for each in news:
        before = joined.get(_identity(each))
        joined[_identity(each)] = structs.replace(each, opened=before.opened) if before else each
    return list(joined.values())


def _parts(news: list[FaultChange]) -> list[list[FaultChange]]:
    return [news[at : at + _MOST_IN_A_NOTICE] for at in range(0, len(news), _MOST_IN_A_NOTICE)]
