"""Say what is the matter with a site, and whether someone must drive there."""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum

from msgspec import Struct

from gaugewatch_edge.kinds import FAULTS
from gaugewatch_edge.records import Reason
from gaugewatch_edge.stream.alerting.wording import SITE, listed
from gaugewatch_edge.times import SECOND, format_duration, parse_time

from .database.sites import OpenFault, SiteState

_HOUR = 3600 * SECOND
_UNHEARD = _HOUR // 2  # six statuses
_LONG_AWAY = 6 * _HOUR  # a mobile link is often down for less
_ON_SITE = ("storage", "state", "input")  # problems that a person in the office cannot mend
_OF_MODEL = ("stale", "untrained")
_WHOLE_SITE = 10.0  # the weight of losing every sensor, against 1 for one


class Need(IntEnum):
    """What a concern calls for, the least first."""

    NOTHING = 0
    DESK = 1
    WATCH = 2
    VISIT = 3


_BY_SEVERITY = {"high": Need.VISIT, "medium": Need.WATCH, "low": Need.DESK}


class Concern(Struct, frozen=True):
    """One line on the fleet's page. `topic` is what the page filters by."""

    need: Need
    topic: str
    text: str
    weight: float = 1.0  # among those of the same need


class Standing(Struct, frozen=True):
    """A site with its concerns, the worst first."""

    site: SiteState
    concerns: list[Concern]

    @property
    def need(self) -> Need:
        """That of its worst concern."""
        return self.concerns[0].need if self.concerns else Need.NOTHING

    @property
    def rank(self) -> tuple[int, float, str]:
        """Sorts the worst first."""
        weight = sum(concern.weight for concern in self.concerns if concern.need == self.need)
        return -self.need, -weight, self.site.name


def standing_of(site: SiteState, now: int, listening: int, silent_after: int) -> Standing:
    """`listening` is how long the office has been at the broker, as it may be the one away."""
    found = [
        *_of_readings(site, now, silent_after),
        *_of_gateway(site, now, listening),
        *(_of_fault(fault, now) for fault in site.faults),
        *_of_status(site, now),
        *_of_history(site),
    ]
    return Standing(site, sorted(found, key=lambda concern: (-concern.need, -concern.weight)))


def elapsed(microseconds: float) -> str:
    """A span of time, roughly."""
    seconds = max(microseconds, 0) / SECOND
    if seconds >= 90 * 86_400:
        return f"{seconds / 2_629_800:,.0f} months"
    unit = next(size for size in (86_400, 3600, 60, 1) if seconds >= 2 * size or size == 1)
    return format_duration(round(seconds / unit) * unit)


def why_unfetchable(site: SiteState) -> str | None:
    """Why the office cannot have a site's gateway send what it lacks, if it cannot."""
    if not site.online or site.online.role != "gateway":
        return None
    if site.online.published is None:
        version = site.online.version or "of unknown version"
        return f"its gateway, gaugewatch {version}, is too old to send it; upgrade the gateway"
    if not site.online.takes_orders:
        return "its gateway takes no orders; set deploy.public_key in its gateway.yaml"
    return site.fetch_problem


def _of_readings(site: SiteState, now: int, silent_after: int) -> Iterator[Concern]:
    if site.status and site.status.role != "gateway":
        return
    if site.last_reading is None:
        yield Concern(Need.WATCH, "silent", "No reading has been heard yet")
    elif (age := now - site.last_reading) > silent_after:
        yield Concern(Need.VISIT, "silent", f"No reading for {elapsed(age)}", _WHOLE_SITE)


def _of_gateway(site: SiteState, now: int, listening: int) -> Iterator[Concern]:
    if site.status is None or site.heard is None:
        return
    away = now - site.heard
    need = Need.VISIT if away > _LONG_AWAY else Need.WATCH
    if site.status.state == "offline" and not site.status.running:
        yield Concern(need, "gateway", f"The gateway has been offline for {elapsed(away)}", 2)
    elif min(away, listening) > _UNHEARD:  # a bridge that is down leaves no will
        yield Concern(need, "gateway", f"Nothing from the gateway for {elapsed(away)}", 2)


def _of_fault(fault: OpenFault, now: int) -> Concern:
    name = "The whole site" if fault.sensor == SITE else fault.sensor
    what = "a wrong clock" if fault.kind == "clock" else FAULTS.get(fault.kind, fault.kind)
    text = f"{name}: {what}" + (
        "" if fault.since is None else f", for {elapsed(now - fault.since)}"
    )
    weight = _WHOLE_SITE if fault.sensor == SITE else 1.0
    if fault.comment is not None:
        text, weight = f"{text}. Acknowledged: {fault.comment}".removesuffix(": "), weight / 2
    topic = "battery" if fault.kind == Reason.LOW_BATTERY else "fault"
    return Concern(_BY_SEVERITY[fault.severity], topic, text, weight)


def _of_status(site: SiteState, now: int) -> Iterator[Concern]:
    if not (status := site.status):
        return
    kinds = status.problem_kinds if len(status.problem_kinds) == len(status.problems) else ()
    for kind, text in zip(kinds or ("",) * len(status.problems), status.problems, strict=True):
        if kind not in _OF_MODEL:
            need = Need.VISIT if kind in _ON_SITE else Need.WATCH
            yield Concern(need, "gateway", text[:1].upper() + text[1:300])
    if status.stale:
        yield Concern(Need.DESK, "model", "The model is stale; retrain it")
    if "untrained" in kinds:
        new = "new sensors" if status.bundle else "a first model"
        yield Concern(Need.DESK, "model", f"There are enough readings to train {new}")
    ends: dict[int, list[str]] = {}
    for name, end in status.maintenance.items():
        with suppress(ValueError):
            ends.setdefault(parse_time(end), []).append(name)
    for until, names in ends.items():
        if until > now:
            text = f"Maintenance on {listed(tuple(names))}, for another {elapsed(until - now)}"
            yield Concern(Need.NOTHING, "maintenance", text)


def _of_history(site: SiteState) -> Iterator[Concern]:
    if why := why_unfetchable(site):
        if site.lacking:
            yield Concern(Need.DESK, "history", f"The office lacks some history: {why}")
        elif site.online and site.online.published is None:
            yield Concern(Need.NOTHING, "history", f"Missed history cannot be fetched: {why}")
