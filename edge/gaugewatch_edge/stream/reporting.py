"""The pipeline's last stage: from verdicts to alerts and events, all held until they are taken."""

from collections.abc import Collection, Iterable, Mapping

from ..bundle.spec import BundleSpec
from ..records import Alert, Verdict
from .alerting.alerts import Alerter
from .alerting.episodes import AlertState
from .alerting.events import EventReporter, EventState
from .alerting.wording import SITE
from .alerting.wrong_clocks import ClockAlerter
from .coverage import Coverage
from .results import Results
from .saved import Saved, SavedReporting


class Reporting:
    """Follows the verdicts on some `sensors` for faults, silences, river events and coverage."""

    def __init__(self, spec: BundleSpec, interval: int, sensors: Collection[str]) -> None:
        self.alerter, self.coverage = Alerter.of(spec, interval), Coverage()
        self.alerter.keep_only(sensors, 0)  # so that no retired sensor sets the site's pace
        self._clocks, self._events = ClockAlerter(), EventReporter()
        self._results = Results()

    def take(self) -> Results:
        """Hand over what has been gathered since the last call."""
        results, self._results = self._results, Results()
        return results

    def open_alerts(self) -> list[Alert]:
        """The alerts that are open, with all that is known of them by now. Clocks come first."""
        return self._clocks.state + self.alerter.open_alerts()

    def add(self, verdicts: list[Verdict]) -> None:
        """Take verdicts that may open or close an alert."""
        self._results.verdicts += verdicts
        self._results.alerts += self.alerter.follow(verdicts)

    def add_aside(self, verdicts: Iterable[Verdict]) -> None:
        """Take verdicts on readings that have no place in the stream. They raise no alert."""
        self._results.verdicts += verdicts

    def follow_events(self, tick: list[Verdict], late: bool) -> None:
        """Take the verdicts of a new tick, or those that `late` readings add to an earlier one."""
        self._results.events += (self._events.follow_late if late else self._events.follow)(tick)

    def note_filled(self, sensor: str, start: int, end: int) -> None:
        """A reading has come, which may have been called missing between these times."""
        self._results.filled.append((sensor, start, end))

    def change_interval(self, sensor: str, step: int, time: int) -> None:
        """Expect a sensor's readings `step` apart from now on."""
        self._results.alerts += self.alerter.change_interval(sensor, step, time)

    def name_clocks(self, offsets: Mapping[str, int], time: int) -> None:
        """Take the sensors whose clocks' offsets have changed."""
        self._results.alerts += self._clocks.follow(offsets, time)

    def accept(self, sensor: str, until: int, through: int) -> None:
        """End a fault on an operator's word, which covers late readings `through` a time too."""
        self._results.alerts += self.alerter.accept(sensor, until, through)

    def is_hole(self, length: int) -> bool:
        """Whether the site has missed a turn, if this is the time from one tick to its next."""
        return self.alerter.silences.is_hole(length)

    def site_patience(self, since: int) -> tuple[list[str], int]:
        """The sensors that time a silence of the whole site, and the readings they may miss."""
        return self.alerter.silences.pacemakers(), self.alerter.silences.tolerated(SITE, since)

    def site_silent(self, since: int, until: int) -> None:
        """Announce that nothing has come from any sensor."""
        self._results.alerts += self.alerter.silences.silent(SITE, since, until)

    def site_heard(self, time: int, holes: Iterable[tuple[int, int]]) -> None:
        """Take a new tick, and the earlier `holes` in the record that it shows to be lasting."""
        for since, until in holes:
            self._results.alerts += self.alerter.silences.hole(SITE, since, until)
        self._results.alerts += self.alerter.silences.heard(SITE, time)

    def forget(self) -> None:
        """Drop the faults and the event that are under way, with no word."""
        self.alerter.restore(AlertState())
        self._events.restore(EventState())

    def save(self) -> SavedReporting:
        """This stage's part of the state."""
        return SavedReporting(
            alerts=self.alerter.state,
            events=self._events.state,
            clock_alerts=self._clocks.state,
            coverage=self.coverage.state,
        )

    def restore(self, saved: Saved, steps: Mapping[str, int], time: int) -> None:
        """Continue with the sensors that have `steps`. The alerts of any others close at `time`."""
        for name, step in steps.items():
            self.alerter.describe_sensor(name, step=step)
        self.alerter.restore(saved.alerts)
        self._events.restore(saved.events)
        self._clocks.restore(saved.clock_alerts)
        self.coverage.restore({n: tally for n, tally in saved.coverage.items() if n in steps})
        self.name_clocks({name: 0 for name in saved.clocks if name not in steps}, time)
        self._results.alerts += self.alerter.keep_only(steps, time)
