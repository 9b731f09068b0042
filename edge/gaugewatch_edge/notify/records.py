"""The records that pass between the notifier's parts. Times are seconds since 1970 UTC."""

from typing import Literal

from msgspec import Struct

Severity = Literal["high", "medium", "low"]
Tone = Literal["info", "success", "warning", "failure"]


class Evidence(Struct, frozen=True):
    """A fault's worst reading."""

    observed: float | None = None
    expected: float | None = None
    unit: str | None = None
    neighbours: tuple[str, ...] = ()


class Acknowledgement(Struct, frozen=True):
    """Somebody has seen an open fault."""

    time: float
    comment: str


class Fault(Struct, frozen=True, tag=True):
    """What one alert says of a fault. It is open while `until` is None."""

    site: str
    id: str
    sensor: str
    kind: str
    severity: Severity
    since: float
    until: float | None = None
    station: str | None = None
    zone: str | None = None
    ending: str | None = None
    evidence: Evidence = Evidence()
    sensors: tuple[str, ...] = ()  # those of a logger whose clock is wrong
    offset_seconds: int | None = None
    acknowledged: Acknowledgement | None = None


class Outage(Struct, frozen=True, tag=True):
    """A site's gateway is not heard, or, with no `site`, the broker cannot be reached."""

    site: str | None
    since: float
    cause: Literal["offline", "found_offline", "unheard", "broker"]
    until: float | None = None
    zone: str | None = None


class FaultChange(Struct, frozen=True):
    """Something to tell. It has both `opened` and an end when the two came together."""

    subject: Fault | Outage
    opened: bool
    time: float  # when it was learned
    severities: tuple[Severity, ...]  # as it opened and as it closed, which may differ


class Paragraph(Struct, frozen=True):
    """Lines of plain text under a heading, which may be empty."""

    heading: str
    lines: tuple[str, ...]


class Notice(Struct, frozen=True):
    """One message for a person, in plain text with no control characters."""

    title: str
    paragraphs: tuple[Paragraph, ...]
    brief: str  # stands for all of it in an SMS
    tone: Tone


class RoutedNotice(Struct, frozen=True):
    """A notice for a route. Those about one `place` are delivered in order."""

    route: str
    place: str
    notice: Notice
    urgent: bool  # may be delivered in quiet hours
