"""Turn runs of verdicts into alerts: one when a fault opens and one when it closes."""

from collections.abc import Iterable, Mapping

from msgspec import Struct, structs

from ..records import Alert, Evidence, Flag, Reason, Verdict
from .wording import describe

# Flagged or missing readings that open an alert. Fewer are flagged but call nobody out.
OPEN_AFTER = 3
# Unflagged readings in a row that end a fault, so that a flickering one stays one alert.
CLOSE_AFTER = 12
# One reading this many times its threshold opens an alert by itself.
GLARING = 5.0


class Episode(Struct):
    """A run of bad verdicts on one sensor, announced or not yet."""

    kind: str
    since: int
    evidence: Evidence
    announced: bool = False
    good: int = 0  # good readings since the latest bad one
    recovered: int | None = None  # the time of the first of those


class AlertState(Struct):
    """The episodes in progress, by sensor name."""

    faults: dict[str, Episode] = {}
    silences: dict[str, Episode] = {}


class Alerter:
    """Follows every sensor's verdicts. A sensor has at most one open alert."""

    def __init__(self, units: Mapping[str, str]) -> None:
        self._units = units
        self.state = AlertState()

    def follow(self, verdicts: Iterable[Verdict]) -> list[Alert]:
        """Take verdicts in stream order."""
        alerts: list[Alert] = []
        faults, silences = self.state.faults, self.state.silences
        for verdict in verdicts:
            if verdict.flag == Flag.MISSING:
                alerts += self._missing(verdict)
                continue
            if verdict.sensor in silences:
                alerts += self._end(silences, verdict.sensor, verdict.time)
            if verdict.flag >= Flag.SUSPECT and verdict.reasons != (Reason.AFTER_GAP,):
                alerts += self._flagged(verdict)
            elif verdict.sensor in faults:
                alerts += self._good(verdict)
        return alerts

    def silent(self, sensor: str, since: int) -> list[Alert]:
        """Announce a silence that no verdict shows, because no tick has come at all."""
        nothing = Evidence(since, None, None, self._units[sensor], None, None, 0)
        self.state.silences.setdefault(sensor, Episode(Reason.MISSING, since, nothing))
        return self._announce_silence(sensor)

    def _missing(self, verdict: Verdict) -> list[Alert]:
        episode = self._extend(self.state.silences, verdict)
        enough = episode.evidence.readings >= OPEN_AFTER
        return self._announce_silence(verdict.sensor) if enough else []

    def _announce_silence(self, sensor: str) -> list[Alert]:
        episode = self.state.silences[sensor]
        if episode.announced:
            return []
        episode.announced = True
        ended = self._end(self.state.faults, sensor, episode.since, "the sensor fell silent")
        return [*ended, _alert(sensor, episode)]

    def _flagged(self, verdict: Verdict) -> list[Alert]:
        episode = self._extend(self.state.faults, verdict)
        episode.good, episode.recovered = 0, None
        urgent = verdict.flag == Flag.FAIL or _excess(verdict) >= GLARING
        if episode.announced or not (urgent or episode.evidence.readings >= OPEN_AFTER):
            return []
        episode.announced = True
        return [_alert(verdict.sensor, episode)]

    def _good(self, verdict: Verdict) -> list[Alert]:
        episode = self.state.faults[verdict.sensor]
        episode.good += 1
        if episode.recovered is None:
            episode.recovered = verdict.time
        if episode.good < CLOSE_AFTER:
            return []
        return self._end(self.state.faults, verdict.sensor, episode.recovered)

    def _extend(self, episodes: dict[str, Episode], verdict: Verdict) -> Episode:
        unit = self._units[verdict.sensor]
        evidence = Evidence(
            verdict.time, verdict.value, verdict.expected, unit, verdict.score, verdict.threshold, 0
        )
        kind = str(verdict.reasons[0])
        episode = episodes.setdefault(verdict.sensor, Episode(kind, verdict.time, evidence))
        worst = evidence if _excess(evidence) > _excess(episode.evidence) else episode.evidence
        episode.evidence = structs.replace(worst, readings=episode.evidence.readings + 1)
        if verdict.flag == Flag.FAIL:
            episode.kind, episode.evidence = (
                kind,
                structs.replace(evidence, readings=episode.evidence.readings),
            )
        return episode

    def _end(
        self, episodes: dict[str, Episode], sensor: str, until: int, cause: str | None = None
    ) -> list[Alert]:
        episode = episodes.pop(sensor, None)
        return [_alert(sensor, episode, until, cause)] if episode and episode.announced else []


def _excess(judged: Verdict | Evidence) -> float:
    return (judged.score or 0.0) / max(judged.threshold or 0.0, 1.0)


def _alert(
    sensor: str, episode: Episode, until: int | None = None, cause: str | None = None
) -> Alert:
    kind, since, evidence = episode.kind, episode.since, episode.evidence
    message = describe(sensor, kind, since, until, evidence, cause)
    state = "open" if until is None else "closed"
    return Alert(sensor, state, kind, since, until, evidence, message)  # type: ignore[arg-type]
