"""A run of bad verdicts on one sensor, and the alerts that open, raise and close it."""

from collections.abc import Mapping

from msgspec import Struct, structs

from ...kinds import SEVERITIES
from ...records import Alert, Evidence, Flag, Reason, Verdict
from .diagnosis import diagnose, kind_of
from .severity import RANKS, grade
from .wording import SITE, Ending, describe

# Flagged or missing readings that open an alert. Fewer are flagged but call nobody out.
OPEN_AFTER = 3
# Good readings in a row that end a fault, so that a flickering one stays one alert.
CLOSE_AFTER = 12
# One reading this many times its threshold is enough, unless the next shows it was the river.
GLARING = 3.0


class Episode(Struct):
    """A run of bad verdicts on one sensor, announced or not yet."""

    since: int
    evidence: Evidence
    votes: dict[str, int] = {}  # readings by their first reason
    announced: bool = False
    good: int = 0  # good readings since the latest bad one
    recovered: int | None = None  # the time of the first of those
    last: int = 0  # the time of the latest bad reading
    # From state format 3 on:
    severity: str = ""  # as last announced
    raised: bool = False  # that is above what it opened with
    failed: bool = False  # one of its readings broke a rule
    recurring: bool = False  # a silence that follows closely on another
    broken: bool = False  # such a silence has gone on after some readings

    @property
    def excess(self) -> float:
        """Its worst score, in thresholds."""
        return _excess(self.evidence)

    def count_good(self, time: int) -> int:
        """Take a good reading, and give the time from which they have all been good."""
        self.good += 1
        self.recovered = time if self.recovered is None else min(self.recovered, time)
        return self.recovered


class AlertState(Struct):
    """The episodes in progress, by sensor name."""

    faults: dict[str, Episode] = {}
    silences: dict[str, Episode] = {}
    drops: dict[str, list[int]] = {}  # when the latest silences began that were too short to tell
    accepted: dict[str, int] = {}  # an operator has answered for the readings up to this time
    resumed: dict[str, int] = {}  # when the latest silence that had an alert ended


class Announcer:
    """Keeps episodes up to date and makes their alerts, from what is known of each sensor."""

    def __init__(
        self, units: Mapping[str, str], priorities: Mapping[str, str], steps: Mapping[str, int]
    ) -> None:
        self.units = {**units, SITE: ""}
        self.steps = dict(steps)  # the usual time from each watched sensor's reading to its next
        self.state = AlertState()
        self._priorities = {**SEVERITIES, **priorities}

    def pacemakers(self) -> list[str]:
        """The sensors by which the whole site is timed: all but those known to be silent."""
        silent = {name for name, episode in self.state.silences.items() if episode.announced}
        return [name for name in self.steps if name not in silent] or list(self.steps)

    def step(self, sensor: str) -> int:
        """The usual time between a sensor's readings, or the site's. 0 where it is not known."""
        if sensor == SITE:
            return min(map(self.steps.__getitem__, self.pacemakers()), default=0)
        return self.steps.get(sensor, 0)

    def extend(self, episodes: dict[str, Episode], verdict: Verdict) -> Episode:
        """Add a bad verdict to its sensor's episode, which it may begin."""
        evidence = Evidence(
            verdict.time,
            verdict.value,
            verdict.expected,
            self.units[verdict.sensor],
            verdict.score,
            verdict.threshold,
            0,
            verdict.disagreeing,
        )
        episode = episodes.setdefault(verdict.sensor, Episode(verdict.time, evidence))
        episode.last = max(episode.last, verdict.time)
        if not episode.announced:
            episode.since = min(episode.since, verdict.time)
        kind = kind_of(verdict)
        first_rule = verdict.flag == Flag.FAIL and kind not in episode.votes
        episode.votes[kind] = episode.votes.get(kind, 0) + 1
        if not (first_rule or _excess(evidence) > episode.excess):
            evidence = episode.evidence
        episode.evidence = structs.replace(evidence, readings=episode.evidence.readings + 1)
        return episode

    def announce(self, sensor: str, episode: Episode) -> list[Alert]:
        """The episode's opening; or, if it is open, the same again when its severity has risen."""
        if episode.severity == "high":
            return []
        severity = self._grade(sensor, episode, diagnose(episode.votes))
        if RANKS[severity] <= RANKS.get(episode.severity, 0):
            return []
        episode.raised, episode.announced, episode.severity = episode.announced, True, severity
        return [self.as_open(sensor, episode)]

    def as_open(self, sensor: str, episode: Episode) -> Alert:
        """An announced episode's alert, with all that is known of it by now."""
        kind = diagnose(episode.votes)
        return Alert(
            sensor,
            "open",
            kind,
            episode.since,
            None,
            episode.evidence,
            describe(sensor, kind, episode.since, episode.evidence, intermittent=episode.broken),
            episode.severity or self._grade(sensor, episode, kind),
            raised=episode.raised,
            intermittent=episode.broken,
        )

    def end(
        self, episodes: dict[str, Episode], sensor: str, until: int, ending: Ending
    ) -> list[Alert]:
        """Forget a sensor's episode, and give its closing if it was announced."""
        episode = episodes.pop(sensor, None)
        if episode is None or not episode.announced:
            return []
        opened = self.as_open(sensor, episode)
        kind = opened.kind
        if ending is Ending.STEPPED_BACK:
            kind = Reason.DRIFT.value
        elif kind == Reason.OFFSET and ending in (Ending.ACCEPTED, Ending.OPERATOR):
            kind = Reason.SHIFT.value
        return [closing(structs.replace(opened, kind=kind), until, ending)]

    def _grade(self, sensor: str, episode: Episode, kind: str) -> str:
        lasted = episode.last - episode.since
        if step := self.step(sensor):
            lasted = min(lasted + step, step * sum(episode.votes.values()))
        glaring = episode.failed or episode.excess >= GLARING
        return grade(kind, self._priorities[kind], lasted, glaring, episode.broken)


def closing(alert: Alert, until: int, ending: Ending) -> Alert:
    """The message that closes an open alert."""
    message = describe(
        alert.sensor, alert.kind, alert.since, alert.evidence, until, ending, alert.intermittent
    )
    return structs.replace(
        alert, state="closed", until=until, message=message, ending=ending.name.lower()
    )


def _excess(evidence: Evidence) -> float:
    return (evidence.score or 0.0) / max(evidence.threshold or 0.0, 1.0)
