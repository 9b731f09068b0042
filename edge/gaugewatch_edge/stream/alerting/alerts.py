"""Turn runs of verdicts into alerts: one when a fault opens and one when it closes."""

import math
from collections.abc import Iterable, Mapping

from msgspec import Struct, structs

from ...bundle.spec import SEVERITIES, BundleSpec
from ...records import Alert, Evidence, Flag, Reason, Verdict
from .diagnosis import diagnose, telling
from .wording import FAULTS, SITE, Ending, describe

# Flagged or missing readings that open an alert. Fewer are flagged but call nobody out.
OPEN_AFTER = 3
# Unflagged readings in a row that end a fault, so that a flickering one stays one alert.
CLOSE_AFTER = 12
# One reading this many times its threshold is enough, unless the next shows it was the river.
GLARING = 3.0
# On a link that drops readings, a silence must be less likely than this to be such drops in a row.
_BY_CHANCE = 1e-7
_DROPS = 8  # that are remembered

_ENDINGS = {Reason.ACCEPTED: Ending.ACCEPTED, Reason.AFTER_DRIFT: Ending.STEPPED_BACK}
_ACCEPTABLE = (Reason.OFFSET, Reason.SHIFT, Reason.DRIFT)


class Episode(Struct):
    """A run of bad verdicts on one sensor, announced or not yet."""

    since: int
    evidence: Evidence
    votes: dict[str, int] = {}  # readings by their first reason
    announced: bool = False
    good: int = 0  # good readings since the latest bad one
    recovered: int | None = None  # the time of the first of those
    last: int = 0  # the time of the latest bad reading


class AlertState(Struct):
    """The episodes in progress, by sensor name."""

    faults: dict[str, Episode] = {}
    silences: dict[str, Episode] = {}
    drops: dict[str, list[int]] = {}  # when the latest silences began that were too short to tell
    accepted: dict[str, int] = {}  # an operator has answered for the readings up to this time


class Alerter:
    """Follows every sensor's verdicts. A sensor has at most one open fault or silence."""

    def __init__(
        self,
        units: Mapping[str, str],
        severities: Mapping[str, str],
        steps: Mapping[str, int] | None = None,
    ) -> None:
        """`steps` has the usual time from each sensor's reading to its next."""
        self._steps = {**steps, SITE: min(steps.values())} if steps else {}
        self._severities = {**SEVERITIES, **severities}
        self._units = {**units, SITE: ""}
        self.state = AlertState()

    @classmethod
    def of(cls, spec: BundleSpec, interval: int) -> "Alerter":
        """For a bundle's sensors, on a grid whose ticks are `interval` apart."""
        steps = {name: spec.scaling[name].period * interval for name in spec.sensors}
        return cls(spec.units, spec.severities, steps)

    def follow(self, verdicts: Iterable[Verdict]) -> list[Alert]:
        """Take verdicts. A sensor's are in time order, but for a backlog that it sends last."""
        alerts: list[Alert] = []
        faults, silences = self.state.faults, self.state.silences
        for verdict in verdicts:
            if SITE in silences and not verdict.absent:
                alerts += self._end_silence(SITE, verdict)
            if verdict.flag == Flag.MISSING:
                alerts += self._missing(verdict)
                continue
            if verdict.sensor in silences:
                alerts += self._end_silence(verdict.sensor, verdict)
            # A low battery's readings are true, and so pass.
            bad = verdict.flag >= Flag.SUSPECT or Reason.LOW_BATTERY in verdict.reasons
            if bad and _kind_of(verdict):
                alerts += self._flagged(verdict)
            elif verdict.sensor in faults:
                alerts += self._good(verdict)
        return alerts

    def site_silent(self, since: int) -> list[Alert]:
        """Announce a silence that no verdict shows, because no tick has come at all."""
        nothing = Evidence(since, None, None, "", None, None, 0)
        self.state.silences.setdefault(SITE, Episode(since, nothing, {Reason.MISSING.value: 0}))
        return self._announce_silence(SITE)

    def site_hole(self, since: int, until: int) -> list[Alert]:
        """Report a stretch, now over, in which no sensor has a reading."""
        if SITE in self.state.silences:
            return []
        if until - since < self.tolerated(SITE, since) * self._steps[SITE]:
            self._note_drop(SITE, since)
            return []
        return self.site_silent(since) + self._end(self.state.silences, SITE, until)

    def tolerated(self, sensor: str, time: int) -> int:
        """The missing readings in a row from `time` that open an alert; more on a lossy link."""
        drops = self.state.drops.get(sensor, ())
        if len(drops) < 2 or sensor not in self._steps:
            return OPEN_AFTER
        loss = len(drops) / max((time - drops[0]) / self._steps[sensor], 4 * len(drops))
        return max(math.ceil(math.log(_BY_CHANCE) / math.log(loss)), OPEN_AFTER)

    def accept(self, sensor: str, until: int, through: int) -> list[Alert]:
        """End a fault on an operator's word, which covers late readings `through` a time too."""
        self.state.accepted[sensor] = through
        return self.close(sensor, until, Ending.OPERATOR)

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        episodes = [*self.state.faults.items(), *self.state.silences.items()]
        return [self._opening(sensor, episode) for sensor, episode in episodes if episode.announced]

    def close(self, sensor: str, until: int, ending: Ending) -> list[Alert]:
        """End a sensor's fault for a cause outside its readings."""
        return self._end(self.state.faults, sensor, until, ending)

    def retire_others(self, until: int) -> list[Alert]:
        """Close the alerts of sensors that the bundle no longer has."""
        return [
            alert
            for episodes in (self.state.faults, self.state.silences)
            for sensor in sorted(set(episodes) - set(self._units))
            for alert in self._end(episodes, sensor, until, Ending.RETIRED)
        ]

    def _announce(self, sensor: str, episode: Episode) -> list[Alert]:
        if episode.announced:
            return []
        episode.announced = True
        return [self._opening(sensor, episode)]

    def _opening(self, sensor: str, episode: Episode) -> Alert:
        kind = diagnose(episode.votes)
        message = describe(sensor, kind, episode.since, episode.evidence)
        return Alert(
            sensor,
            "open",
            kind,
            episode.since,
            None,
            episode.evidence,
            message,
            self._severities[kind],
        )

    def _missing(self, verdict: Verdict) -> list[Alert]:
        episode = self._extend(self.state.silences, verdict)
        enough = episode.evidence.readings >= self.tolerated(verdict.sensor, episode.since)
        return self._announce_silence(verdict.sensor) if enough else []

    def _end_silence(self, sensor: str, verdict: Verdict) -> list[Alert]:
        episode, step = self.state.silences[sensor], self._steps.get(sensor, 0)
        if not episode.announced:
            self._note_drop(sensor, episode.since)
        filled = verdict.time < episode.since + step // 2
        until, ending = (
            max(verdict.time, episode.since),
            Ending.FILLED if filled else Ending.RECOVERED,
        )
        return self._end(self.state.silences, sensor, until, ending)

    def _note_drop(self, sensor: str, since: int) -> None:
        self.state.drops[sensor] = [*self.state.drops.get(sensor, ()), since][-_DROPS:]

    def _announce_silence(self, sensor: str) -> list[Alert]:
        episode = self.state.silences[sensor]
        if episode.announced:
            return []
        return self.close(sensor, episode.since, Ending.SILENT) + self._announce(sensor, episode)

    def _flagged(self, verdict: Verdict) -> list[Alert]:
        if Reason.LATE in verdict.reasons and verdict.time <= self.state.accepted.get(
            verdict.sensor, 0
        ):
            return []
        episode = self._extend(self.state.faults, verdict)
        episode.good, episode.recovered = 0, None
        certain = verdict.flag == Flag.FAIL and verdict.reasons[0] != Reason.AFTER_GAP
        enough = certain or sum(telling(episode.votes).values()) >= OPEN_AFTER
        return self._announce(verdict.sensor, episode) if enough else []

    def _good(self, verdict: Verdict) -> list[Alert]:
        sensor, episode = verdict.sensor, self.state.faults[verdict.sensor]
        if Reason.LATE in verdict.reasons and verdict.time < episode.last:
            return []
        episode.good += 1
        if episode.recovered is None or verdict.time < episode.recovered:
            episode.recovered = verdict.time
        if not episode.announced and Reason.EVENT in verdict.reasons and episode.good == 1:
            return self.close(sensor, verdict.time, Ending.RECOVERED)
        alerts = self._announce(sensor, episode) if _excess(episode.evidence) >= GLARING else []
        for reason, ending in _ENDINGS.items():
            if reason in verdict.reasons and diagnose(episode.votes) in _ACCEPTABLE:
                return alerts + self.close(sensor, verdict.time, ending)
        if episode.good >= CLOSE_AFTER:
            alerts += self.close(sensor, episode.recovered, Ending.RECOVERED)
        return alerts

    def _extend(self, episodes: dict[str, Episode], verdict: Verdict) -> Episode:
        evidence = Evidence(
            verdict.time,
            verdict.value,
            verdict.expected,
            self._units[verdict.sensor],
            verdict.score,
            verdict.threshold,
            0,
            verdict.disagreeing,
        )
        episode = episodes.setdefault(verdict.sensor, Episode(verdict.time, evidence))
        episode.last = max(episode.last, verdict.time)
        if not episode.announced:
            episode.since = min(episode.since, verdict.time)
        kind = _kind_of(verdict)
        first_rule = verdict.flag == Flag.FAIL and kind not in episode.votes
        episode.votes[kind] = episode.votes.get(kind, 0) + 1
        if not (first_rule or _excess(evidence) > _excess(episode.evidence)):
            evidence = episode.evidence
        episode.evidence = structs.replace(evidence, readings=episode.evidence.readings + 1)
        return episode

    def _end(
        self,
        episodes: dict[str, Episode],
        sensor: str,
        until: int,
        ending: Ending = Ending.RECOVERED,
    ) -> list[Alert]:
        episode = episodes.pop(sensor, None)
        if episode is None or not episode.announced:
            return []
        kind = diagnose(episode.votes)
        if ending is Ending.STEPPED_BACK:
            kind = Reason.DRIFT.value
        elif kind == Reason.OFFSET and ending in (Ending.ACCEPTED, Ending.OPERATOR):
            kind = Reason.SHIFT.value
        message = describe(sensor, kind, episode.since, episode.evidence, until, ending)
        return [
            Alert(
                sensor,
                "closed",
                kind,
                episode.since,
                until,
                episode.evidence,
                message,
                self._severities[kind],
                ending=ending.name.lower(),
            )
        ]


def _kind_of(verdict: Verdict) -> str:
    """The reason that names a fault. None for the end of a gap, which had its own alert."""
    named = (str(reason) for reason in verdict.reasons if reason in FAULTS)
    return next(named, "" if Reason.AFTER_GAP in verdict.reasons else Reason.OTHER.value)


def _excess(evidence: Evidence) -> float:
    return (evidence.score or 0.0) / max(evidence.threshold or 0.0, 1.0)
