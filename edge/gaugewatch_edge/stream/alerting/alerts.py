"""Turn runs of verdicts into alerts: as a fault opens, as its severity rises, and as it closes."""

from collections.abc import Collection, Iterable, Mapping

from ...bundle.spec import BundleSpec
from ...kinds import ACCEPTABLE
from ...records import Alert, Flag, Reason, Verdict
from .diagnosis import diagnose, kind_of, telling
from .episodes import CLOSE_AFTER, GLARING, OPEN_AFTER, AlertState, Announcer, Episode
from .silences import SilenceAlerter
from .wording import SITE, Ending

_ENDINGS = {Reason.ACCEPTED: Ending.ACCEPTED, Reason.AFTER_DRIFT: Ending.STEPPED_BACK}


class Alerter:
    """Opens and closes alerts from every sensor's verdicts.

    A sensor has at most one open fault or silence.
    """

    def __init__(
        self,
        units: Mapping[str, str],
        severities: Mapping[str, str],
        steps: Mapping[str, int] | None = None,
    ) -> None:
        """`steps` has the usual time from each sensor's reading to its next."""
        self._announcer = Announcer(units, severities, steps or {})
        self.restore(AlertState())

    @classmethod
    def of(cls, spec: BundleSpec, interval: int) -> "Alerter":
        """For a bundle's sensors, on a grid whose ticks are `interval` apart."""
        steps = {name: spec.scaling[name].period * interval for name in spec.sensors}
        return cls(spec.units, spec.severities, steps)

    def restore(self, state: AlertState) -> None:
        """Continue from an earlier `state`."""
        self.state = self._announcer.state = state
        self.silences = SilenceAlerter(self._announcer)

    def describe_sensor(self, sensor: str, unit: str | None = None, step: int = 0) -> None:
        """Add a sensor, or change its unit or the usual time between its readings."""
        if unit is not None:
            self._announcer.units[sensor] = unit
        if step:
            self._announcer.steps[sensor] = step

    def follow(self, verdicts: Iterable[Verdict]) -> list[Alert]:
        """Take verdicts. A sensor's are in time order, but for a backlog that it sends last."""
        alerts: list[Alert] = []
        faults, silent = self.state.faults, self.state.silences
        for verdict in verdicts:
            if verdict.flag == Flag.MISSING:
                alerts += self.silences.missing(verdict)
                continue
            if verdict.sensor in silent:
                if self.silences.outlasts(verdict):
                    continue
                alerts += self.silences.heard(verdict.sensor, verdict.time)
            # A low battery's readings are true, and so pass.
            bad = verdict.flag >= Flag.SUSPECT or Reason.LOW_BATTERY in verdict.reasons
            if bad and kind_of(verdict):
                alerts += self._flagged(verdict)
            elif verdict.sensor in faults:
                alerts += self._good(verdict)
        return alerts

    def change_interval(self, sensor: str, step: int, time: int) -> list[Alert]:
        """Expect a sensor's readings `step` apart. A silence that this explains is closed."""
        step_of, alerts = self._announcer.step, []
        before = {name: step_of(name) for name in (sensor, SITE)}
        self.describe_sensor(sensor, step=step)
        for name in (name for name, earlier in before.items() if step_of(name) > earlier):
            alerts += self.silences.end(name, time, Ending.INTERVAL)
            self.silences.forget_losses(name)
        return alerts

    def accept(self, sensor: str, until: int, through: int) -> list[Alert]:
        """End a fault on an operator's word, which covers late readings `through` a time too."""
        self.state.accepted[sensor] = through
        return self._close(sensor, until, Ending.OPERATOR)

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now."""
        episodes = [*self.state.faults.items(), *self.state.silences.items()]
        return [self._announcer.as_open(name, each) for name, each in episodes if each.announced]

    def keep_only(self, sensors: Collection[str], until: int) -> list[Alert]:
        """Stop expecting all other sensors and close their alerts; with none left, the site's."""
        steps, kept = self._announcer.steps, {*sensors, SITE} if sensors else set()
        self._announcer.steps = {name: steps[name] for name in steps if name in kept}
        return [
            alert
            for episodes in (self.state.faults, self.state.silences)
            for sensor in sorted(set(episodes) - kept)
            for alert in self._announcer.end(
                episodes, sensor, max(until, episodes[sensor].since), Ending.RETIRED
            )
        ]

    def hand_over(self, sensors: Collection[str], other: "Alerter") -> None:
        """Let another alerter go on with these sensors' episodes."""
        for ours, theirs in (
            (self.state.faults, other.state.faults),
            (self.state.silences, other.state.silences),
        ):
            theirs |= {name: ours.pop(name) for name in sensors if name in ours}

    def _announce(self, verdict: Verdict, episode: Episode) -> list[Alert]:
        """A fault takes the place of a recurring silence that is waiting for its end."""
        sensor = verdict.sensor
        ended = self.silences.end(sensor, verdict.time, Ending.RECOVERED)
        return ended + self._announcer.announce(sensor, episode)

    def _close(self, sensor: str, until: int, ending: Ending) -> list[Alert]:
        return self._announcer.end(self.state.faults, sensor, until, ending)

    def _flagged(self, verdict: Verdict) -> list[Alert]:
        answered = self.state.accepted.get(verdict.sensor, 0)
        if Reason.LATE in verdict.reasons and verdict.time <= answered:
            return []
        episode = self._announcer.extend(self.state.faults, verdict)
        episode.good, episode.recovered = 0, None
        episode.failed |= verdict.flag == Flag.FAIL and verdict.reasons[0] != Reason.AFTER_GAP
        due = episode.announced or episode.failed
        enough = due or sum(telling(episode.votes).values()) >= OPEN_AFTER
        return self._announce(verdict, episode) if enough else []

    def _good(self, verdict: Verdict) -> list[Alert]:
        sensor, episode = verdict.sensor, self.state.faults[verdict.sensor]
        if Reason.LATE in verdict.reasons and verdict.time < episode.last:
            return []
        recovered = episode.count_good(verdict.time)
        if not episode.announced and Reason.EVENT in verdict.reasons and episode.good == 1:
            return self._close(sensor, verdict.time, Ending.RECOVERED)
        glaring = not episode.announced and episode.excess >= GLARING
        alerts = self._announce(verdict, episode) if glaring else []
        for reason, ending in _ENDINGS.items():
            if reason in verdict.reasons and diagnose(episode.votes) in ACCEPTABLE:
                return alerts + self._close(sensor, verdict.time, ending)
        if episode.good >= CLOSE_AFTER:
            alerts += self._close(sensor, recovered, Ending.RECOVERED)
        return alerts
