"""The records that pass between the notifier's parts. Times are seconds since 1970 UTC."""

from typing import Literal

from msgspec import Struct

from ..kinds import Severity

Tone = Literal["info", "success", "warning", "failure"]

# The places of notices that are about no one station.
EVERYWHERE, DIGEST = "*", "digest"
UNSET_CLOCK = 1e9  # an earlier time is from a computer that has not been told the date yet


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
    earlier: tuple[Severity, ...] = ()  # the severities that it has had before
    intermittent: bool = False  # a silence in which some readings do come
    recurrences: int = 0  # while its sensor flaps: the faults that it stands for

    @property
    def severities(self) -> tuple[Severity, ...]:
        """All that it has had. A route that takes any of them has been told of it."""
        return tuple(dict.fromkeys((*self.earlier, self.severity)))


class Outage(Struct, frozen=True, tag=True):
    """Trouble that is no sensor's: with a site's gateway, or, with no `site`, with the broker.

    A gateway that is `stalled` runs but takes in no readings, and one with a `problem` works on.
    """

    site: str | None
    since: float
    cause: Literal["offline", "found_offline", "unheard", "broker", "stalled", "problem", "gone"]
    until: float | None = None
    zone: str | None = None
    kind: str = ""  # of a problem
    detail: str = ""  # what the gateway says of it
    severity: Severity = "high"


class FaultChange(Struct, frozen=True):
    """Something to tell. It has both `opened` and an end when the two came together."""

    subject: Fault | Outage
    opened: bool
    time: float  # when it was learned
    severities: tuple[Severity, ...]  # all that it has had
    worse: bool = False  # it is worth telling even to those who know that it is open
    again: bool = False  # it had been told as closed before it opened

    @property
    def identity(self) -> str:
        """What all changes of one subject share."""
        subject = self.subject
        return repr((subject.site, subject.id if isinstance(subject, Fault) else [subject.kind]))

    @property
    def is_news(self) -> bool:
        """False where changes that were joined leave the subject as it was last told."""
        if self.subject.until is None:
            return self.opened or self.worse
        return not (self.opened and self.again)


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
    incident: str = ""  # the one that it opens or resolves, at an on-call service

    @property
    def resolves(self) -> bool:
        """Whether it only ends an incident, and so calls nobody."""
        return bool(self.incident) and self.tone == "success"


class RoutedNotice(Struct, frozen=True):
    """A notice for a route. Those about one `place` are delivered in order."""

    route: str
    place: str
    notice: Notice
    urgent: bool  # may be delivered in quiet hours


class Audience(Struct, frozen=True):
    """Whom a route's URL reaches: a key for each recipient."""

    recipients: tuple[str, ...] = ("",)
    takes_incidents: bool = False


class RouteStanding(Struct, frozen=True):
    """How a route's deliveries are going."""

    allowance: int  # the messages that its limit has room for now
    takes_incidents: bool
    failing: int  # messages that wait behind a failure
    refusals: tuple[str, ...]  # why any were given up in the last day


class Failure(Struct, frozen=True):
    """Why a delivery failed. It is `permanent` if the same message would be refused again."""

    reason: str
    permanent: bool = False
