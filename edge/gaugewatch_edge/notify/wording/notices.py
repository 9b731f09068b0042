"""Whole messages: the news of one place, what quiet hours held back, and the daily digest."""

from collections.abc import Mapping, Sequence

from ...stream.alerting.wording import listed
from ...text import counted
from ..records import Fault, FaultChange, Notice, Outage, Paragraph, Tone
from .advice import fault_advice, outage_advice
from .plain import plain
from .sentences import acknowledgement, evidence, outcome, what, when, where

_RANKS = {"high": 0, "medium": 1, "low": 2}
_MOST_IN_A_SECTION = 40

TEST_NOTICE = Notice(
    "Test from gaugewatch",
    (Paragraph("", ("This route works. Nothing is wrong.",)),),
    "Test from gaugewatch: this route works.",
    "info",
)


def place_notice(news: Sequence[FaultChange], also_open: Sequence[Fault], now: float) -> Notice:
    """For faults at one station, or for one gateway's outage."""
    news = sorted(news, key=_order)
    subjects = [each.subject for each in news]
    first = subjects[0]
    title = _title(news[0]) if len(news) == 1 else f"{_tally(news)} at {where(first) or 'broker'}"
    paragraphs = [_paragraph(subject, now) for subject in subjects]
    going_on = [subject for subject in subjects if subject.until is None]
    advice = fault_advice([subject for subject in going_on if isinstance(subject, Fault)])
    advice += [outage_advice(subject) for subject in going_on if isinstance(subject, Outage)]
    if advice:
        paragraphs.append(Paragraph("What to check", tuple(advice)))
    footer = [f"Where: {where(first)}."] if where(first) else []
    if isinstance(first, Fault) and going_on:
        footer.append(f"Severity: {first.severity}.")
    if also_open:
        footer.append(f"Also open here: {listed(tuple(plain(f.sensor) for f in also_open))}.")
    if footer:
        paragraphs.append(Paragraph("", (" ".join(footer),)))
    if len(news) > 1:
        detail = "; ".join(map(what, subjects))
    else:
        detail = evidence(first) if isinstance(first, Fault) and going_on else outcome(first)
    brief = f"{title}. {when(first, now)} {detail}".strip()
    return Notice(title, tuple(paragraphs), brief, _tone(going_on))


def held_notice(news: Sequence[FaultChange], now: float) -> Notice:
    """For all that came in a route's quiet hours, with what is still open first."""
    subjects = [each.subject for each in sorted(news, key=_order)]
    title = f"During quiet hours: {_tally(news)}"
    paragraphs = []
    for subject in subjects:
        lines = _paragraph(subject, now).lines
        if subject.until is None and isinstance(subject, Fault):
            lines += tuple(fault_advice([subject]))
        elif subject.until is None and isinstance(subject, Outage):
            lines += (outage_advice(subject),)
        paragraphs.append(Paragraph(_heading(subject, placed=True), lines))
    brief = f"{title}. {'; '.join(_heading(subject, placed=True) for subject in subjects)}"
    return Notice(title, tuple(paragraphs), brief, _tone([s for s in subjects if s.until is None]))


def digest_notice(
    outages: Sequence[Outage],
    faults: Sequence[Fault],
    ended: Sequence[Fault | Outage],
    backlog: Mapping[str, int],
    now: float,
) -> Notice:
    """What goes on, and what has ended since the last digest."""
    faults = sorted(faults, key=lambda fault: (_RANKS[fault.severity], fault.since))
    sections: dict[str, Sequence[Fault | Outage]] = {
        "Offline": outages,
        "Open": [fault for fault in faults if not fault.acknowledged],
        "Open and acknowledged": [fault for fault in faults if fault.acknowledged],
        "Closed since the last digest": ended,
    }
    paragraphs = []
    for heading, subjects in sections.items():
        lines = [_digest_line(subject, now) for subject in subjects[:_MOST_IN_A_SECTION]]
        if len(subjects) > len(lines):
            lines.append(f"And {len(subjects) - len(lines)} more.")
        if lines:
            paragraphs.append(Paragraph(heading, tuple(lines)))
    if not paragraphs:
        paragraphs.append(Paragraph("", ("Nothing is open, and nothing has closed.",)))
    if backlog:
        waiting = (f"{plain(route)}: {counted(n, 'message')}." for route, n in backlog.items())
        paragraphs.append(Paragraph("Routes that are failing", tuple(waiting)))
    title = f"Daily digest: {len(faults)} open, {len(ended)} closed"
    title += f", {len(outages)} offline" if outages else ""
    return Notice(title, tuple(paragraphs), f"{title}.", "info")


def _order(news: FaultChange) -> tuple[bool, int, float]:
    subject = news.subject
    rank = _RANKS[subject.severity] if isinstance(subject, Fault) else -1
    return subject.until is not None, rank, subject.since


def _title(news: FaultChange) -> str:
    subject = news.subject
    if isinstance(subject, Outage):
        if subject.until is None:
            return f"{what(subject)}{_at(where(subject))}"
        back = "was offline and is back" if news.opened else "back online"
        return f"{'Broker' if subject.site is None else 'Gateway'} {back}{_at(where(subject))}"
    state = "Fault" if subject.until is None else "Opened and closed" if news.opened else "Closed"
    return f"{state}: {what(subject)}{_at(_short_place(subject))}"


def _short_place(subject: Fault | Outage) -> str:
    """Without a station that the sensor's name already tells."""
    if isinstance(subject, Fault) and subject.sensor.startswith(subject.station or ""):
        return plain(subject.site)
    return where(subject)


def _at(place: str) -> str:
    return f" ({place})" if place else ""


def _tally(news: Sequence[FaultChange]) -> str:
    """Such as `6 faults` or `2 faults open, 1 closed`."""
    noun = "fault" if all(isinstance(each.subject, Fault) for each in news) else "alert"
    closed = [each for each in news if each.subject.until is not None]
    if not closed:
        return counted(len(news), noun)
    if len(closed) < len(news):
        return f"{counted(len(news) - len(closed), noun)} open, {len(closed)} closed"
    both = all(each.opened for each in closed)
    return f"{counted(len(closed), noun)} {'opened and closed' if both else 'closed'}"


def _heading(subject: Fault | Outage, placed: bool = False) -> str:
    heading = what(subject) + (_at(_short_place(subject)) if placed else "")
    return heading if subject.until is None else f"{heading} - closed"


def _paragraph(subject: Fault | Outage, now: float) -> Paragraph:
    lines = [f"{when(subject, now)} {outcome(subject)}".strip()]
    if isinstance(subject, Fault):
        lines += filter(None, (evidence(subject), acknowledgement(subject, now)))
    return Paragraph(_heading(subject), tuple(lines))


def _digest_line(subject: Fault | Outage, now: float) -> str:
    parts = [f"- {what(subject)}{_at(_short_place(subject))}.", when(subject, now)]
    if isinstance(subject, Fault):
        parts += [outcome(subject) or f"Severity: {subject.severity}."]
        parts += filter(None, [acknowledgement(subject, now)])
    return " ".join(parts)


def _tone(going_on: Sequence[Fault | Outage]) -> Tone:
    if any(isinstance(subject, Outage) or subject.severity == "high" for subject in going_on):
        return "failure"
    return "warning" if going_on else "success"
