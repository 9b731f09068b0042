"""Run readings through the pipeline so that they, the results and the state commit together."""

from collections.abc import Iterator
from functools import cache, partial

import msgspec
from msgspec import structs

from ...bundle.loading import Bundle
from ...bundle.renaming import renamed
from ...mqtt.message import Message
from ...records import Alert, Flag, Reading, Reason, UnknownReading, Verdict
from ...sensors.quantities import WATER_QUANTITIES, guess_quantity
from ...stream.grid import Grid
from ...stream.pipeline import Pipeline
from ...stream.results import Results
from ...stream.site import SiteWatch
from ..config import GatewayConfig
from ..outgoing.messages import Acknowledgement, alert_message, event_message, fault_id
from ..payloads.times import is_likely
from ..storage.bundles import Deployment, store_bundle
from ..storage.schema import CorruptStateError
from ..storage.store import Store
from .configured import arrival_for, clock_offset, newcomers_for, stated_sensor, with_renames
from .logger_times import TimeCorrector
from .progress import Progress

_END_OF_TIME = 2**62
_UNREADABLE = (msgspec.DecodeError, ValueError, TypeError, KeyError, AttributeError)


class DurablePipeline:
    """Judges a site's readings, and commits each turn's readings, results and state together.

    A new one resumes from the store's last commit.

    `bundle` is None at a new site. Its sensors have the names that operators have given them since,
    and `deployed` is the same bundle as it came. `known_names` are those that a message's values
    are matched to: the bundle's sensors, and those that were renamed or retired.
    """

    def __init__(
        self,
        config: GatewayConfig,
        store: Store,
        bundle: Bundle | None,
        configured: str,
        now: float,
        deployment: Deployment | None = None,
    ) -> None:
        """`configured` is as in `StoredBundles`. `now` is as for the pipeline."""
        self.store = store
        self.deployed, self.configured = bundle, configured
        self.waiting = 0  # readings that are stored and have no verdict yet
        self.latest: dict[str, Verdict] = {}  # each sensor's, if there are metrics to show it
        self.outdated = False  # the roster has changed, so a new one must take this one's place
        self._newly_acknowledged: list[Alert] = []
        self._saved_progress = store.note("progress")
        with store.transaction():
            try:
                self.progress = msgspec.json.decode(self._saved_progress or b"{}", type=Progress)
                roster = self.progress.roster
                self.config = with_renames(config, roster.renamed)
                self.bundle = bundle and renamed(bundle, roster.renamed)
                self.trained = self.bundle.spec.sensors if self.bundle else ()
                self.known_names = (*self.trained, *roster.names)
                self.watch = self._restored_watch(now)
            except _UNREADABLE as error:
                raise CorruptStateError(f"its contents cannot be read: {error}") from None
            results = self.watch.take()
            results.alerts = self.progress.maintenance.sift(results.alerts)
            self._keep(results)  # the lookback may have been made anew, and must match
            unjudged = store.unjudged()
            for reading in unjudged:
                self.watch.resume(reading, now)
            self.waiting = len(unjudged)
            store_bundle(store, bundle, configured, deployment)
            store.take_name()
            self._trim()
            self._save_progress()
        store.release_space()
        steps = {}
        if self.bundle:
            spec = self.bundle.spec
            steps = {name: s.period * Grid.of(spec).interval for name, s in spec.scaling.items()}
        self._times = TimeCorrector(store, cache(partial(clock_offset, self.config)), steps)

    def record(
        self, readings: list[Reading], now: float, host_time: int, save: bool = False
    ) -> Results:
        """Store the readings and judge what is ready. On return it is all on disk.

        With `save`, the progress is written even if nothing was judged.
        """
        watch = self.watch
        with self.store.transaction():
            for reading in readings:
                self._add(reading, now, host_time)
            try:
                watch.advance(now, host_time)
            except msgspec.DecodeError as error:
                raise CorruptStateError(f"its lookback cannot be read: {error}") from None
            results, maintenance = watch.take(), self.progress.maintenance
            results.alerts = [
                *maintenance.release(host_time, watch.usual_lag),
                *maintenance.sift(results.alerts),
            ]
            if save or results or watch.pipeline_changed or watch.newcomers.changed:
                self._keep(results)
                self._save_progress()
            self.store.mark_filled(results.filled)
        return results

    def published_alerts(self) -> list[Alert]:
        """The open alerts, but for those whose openings are held back for maintenance."""
        hides = self.progress.maintenance.hides
        return [alert for alert in self.watch.open_alerts() if not hides(alert)]

    def acknowledge(self, alert: Alert, word: Acknowledgement) -> bool:
        """Mark an open alert as seen, unless it is. The next `record` that saves publishes that."""
        if (fault := fault_id(self.config.site, alert)) in self.progress.acknowledged:
            return False
        self.progress.acknowledged[fault] = word
        self._newly_acknowledged.append(alert)
        return True

    def save_progress(self) -> None:
        """Store the counters and how far delivery has got. `record` does so along the way."""
        with self.store.transaction():
            self._save_progress()

    def judged_since(self, time: int) -> Iterator[Reading]:
        """The stored readings that had a place in the stream, in time order."""
        name_of = self.progress.roster.name_of
        for verdict in self.store.history(time, _END_OF_TIME):
            if not (verdict.absent or Reason.BAD_TIME in verdict.reasons):
                yield Reading(verdict.time, name_of(verdict.sensor), verdict.value)

    def _restored_watch(self, now: float) -> SiteWatch:
        config, store, bundle, roster = self.config, self.store, self.bundle, self.progress.roster
        spec, pipeline, retired = None, None, frozenset(roster.retired)
        if bundle:
            spec = bundle.spec
            pipeline = Pipeline(bundle, arrival_for(config, spec, store, retired))
        watch = SiteWatch(spec, pipeline, newcomers_for(config, spec, retired), retired, now)
        watch.restore(store.note("pipeline"), store.note("newcomers"), self.judged_since)
        watch.newcomers.rename(roster.renamed, self.trained)
        return watch

    def _add(self, reading: Reading, now: float, host_time: int) -> None:
        if present := self.progress.roster.renamed.get(reading.sensor):
            reading = structs.replace(reading, sensor=present)
        if isinstance(reading, UnknownReading):
            if not (present or self._is_watched(reading)):
                if is_likely(reading.time):
                    self.store.add_unknown(reading)
                return
            reading = Reading(reading.time, reading.sensor, reading.value)
        if self.store.add_reading(reading := self._times.correct(reading, host_time)):
            self.waiting += 1
            self.watch.add(reading, now, host_time)
        else:
            self.progress.counters.duplicates += 1

    def _is_watched(self, reading: UnknownReading) -> bool:
        """A logger's further fields are mostly its own housekeeping, and are only kept."""
        name, newcomers = reading.sensor, self.watch.newcomers
        if name in newcomers.sensors or not newcomers.has_room_for(name):
            return name in newcomers.sensors
        quantity = guess_quantity(name)
        likely = quantity in WATER_QUANTITIES if reading.beside else quantity != "housekeeping"
        return likely or stated_sensor(self.config, name) is not None

    def _still_open(self, alerts: list[Alert]) -> list[Alert]:
        """A sensor may have a fault and a wrong clock. Its retained alert must be an open one."""
        ended = {a.sensor for a in {a.sensor: a for a in alerts}.values() if a.state == "closed"}
        return [a for a in self.published_alerts() if a.sensor in ended] if ended else []

    def _message(self, alert: Alert) -> Message:
        site, acknowledged = self.config.site, self.progress.acknowledged
        find = acknowledged.get if alert.state == "open" else acknowledged.pop
        zone = self.bundle.spec.provenance.zone if self.bundle else None
        station, word = self.watch.station(alert.sensor), find(fault_id(site, alert), None)
        return alert_message(site, alert, station, zone, word)

    def _keep(self, results: Results) -> None:
        store, watch = self.store, self.watch
        store.add_verdicts(results.verdicts)
        alerts = [*self._newly_acknowledged, *results.alerts, *self._still_open(results.alerts)]
        store.add_alerts(map(self._message, alerts))
        self._newly_acknowledged = []
        for verdict in results.verdicts if self.config.metrics else ():
            newest = verdict.time >= self.latest.get(verdict.sensor, verdict).time
            if newest and not (verdict.absent or Reason.BAD_TIME in verdict.reasons):
                self.latest[verdict.sensor] = verdict
        store.add_alerts(event_message(self.config.site, event) for event in results.events)
        if watch.pipeline and watch.pipeline_changed:
            store.set_note("pipeline", watch.pipeline.save())
            watch.pipeline_changed = False
        if watch.newcomers.changed:
            store.set_note("newcomers", watch.newcomers.save())
        self._trim()
        self._count(results)

    def _count(self, results: Results) -> None:
        counters, judged = self.progress.counters, len(results.verdicts)
        counters.verdicts += judged
        counters.alerts += sum(alert.is_opening for alert in results.alerts)
        for verdict in results.verdicts:
            if verdict.reasons:
                judged -= verdict.absent
                counters.flagged += verdict.flag in (Flag.SUSPECT, Flag.FAIL)
                counters.late += Reason.LATE in verdict.reasons
                counters.bad_times += Reason.BAD_TIME in verdict.reasons
        counters.readings += judged
        self.waiting -= judged

    def _trim(self) -> None:
        progress, counters = self.progress, self.progress.counters
        flags, alerts = self.store.trim(progress.delivered)
        counters.dropped_flags += flags
        counters.dropped_alerts += alerts
        undated = progress.dropped_at is None and counters.dropped_flags + counters.dropped_alerts
        if flags or alerts or undated:
            progress.dropped_at = self.watch.time or 0

    def _save_progress(self) -> None:
        progress = msgspec.json.encode(self.progress)
        if progress != self._saved_progress:
            self.store.set_note("progress", progress)
            self._saved_progress = progress
