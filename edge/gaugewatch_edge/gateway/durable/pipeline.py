"""Run readings through the pipeline so that they, the results and the state commit together."""

from collections.abc import Iterator

import msgspec

from ...bundle.loading import Bundle
from ...records import Alert, Flag, Reading, Reason, UnknownReading, Verdict
from ...stream.pipeline import Pipeline
from ...stream.results import Results
from ..config import GatewayConfig
from ..mqtt.messages import Acknowledgement, Message, alert_message, event_message, fault_id
from ..storage.bundles import DeploymentAnswer, store_bundle
from ..storage.schema import CorruptStateError
from ..storage.store import Store
from .logger_times import TimeCorrector
from .loggers import arrival_for, clock_offsets, unmatched_loggers
from .progress import Progress

_END_OF_TIME = 2**62


class DurablePipeline:
    """The pipeline, made durable. A new one resumes from the store's last commit."""

    def __init__(
        self,
        config: GatewayConfig,
        store: Store,
        bundle: Bundle,
        configured: str,
        now: float,
        deployment: DeploymentAnswer | None = None,
    ) -> None:
        """`configured` is as in `StoredBundles`. `now` is as for the pipeline."""
        self.store = store
        self.bundle = bundle
        self.configured = configured
        self.config = config
        self._heard = now
        self.waiting = 0  # readings that are stored and have no verdict yet
        self.latest: dict[str, Verdict] = {}  # each sensor's, if there are metrics to show it
        self._newly_acknowledged: list[Alert] = []
        spec = bundle.spec
        self.unmatched = unmatched_loggers(config, spec.sensors)
        self._saved_progress = store.note("progress")
        with store.transaction():
            self.pipeline = Pipeline(bundle, arrival_for(config, spec, store))
            try:
                self.progress = msgspec.json.decode(self._saved_progress or b"{}", type=Progress)
                if state := store.note("pipeline"):
                    self.pipeline.restore(state, self.judged_since)
            except (msgspec.DecodeError, ValueError, TypeError, KeyError, AttributeError) as error:
                raise CorruptStateError(f"its contents cannot be read: {error}") from None
            if self.pipeline.changed:  # the lookback has been made anew, and must match
                self._keep(self.pipeline.take())
            unjudged = store.unjudged()
            for reading in unjudged:
                self.pipeline.add(reading, now)
            self.waiting = len(unjudged)
            store_bundle(store, bundle, configured, deployment)
            self._trim()
            self._save_progress()
        store.release_space()
        steps = {n: spec.scaling[n].period * self.pipeline.grid.interval for n in spec.sensors}
        self._times = TimeCorrector(store, clock_offsets(config, spec.sensors), steps)

    def record(
        self, readings: list[Reading], now: float, host_time: int, save: bool = False
    ) -> Results:
        """Store the readings and judge what is ready. On return it is all on disk.

        With `save`, the state is written even if nothing was judged.
        """
        with self.store.transaction():
            for reading in readings:
                self._add(reading, now, host_time)
            self.pipeline.notice_silence(now - self._heard, host_time)
            try:
                self.pipeline.advance(now)
            except msgspec.DecodeError as error:
                raise CorruptStateError(f"its lookback cannot be read: {error}") from None
            results = self.pipeline.take()
            save = save or bool(results) or self.pipeline.changed
            results.alerts = self.progress.maintenance.filter(
                results.alerts, host_time, self.pipeline.usual_lag
            )
            if save or results:
                self._keep(results)
                self._save_progress()
            self.store.mark_filled(results.filled)
        return results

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
        for verdict in self.store.history(time, _END_OF_TIME):
            if not (verdict.absent or Reason.BAD_TIME in verdict.reasons):
                yield Reading(verdict.time, verdict.sensor, verdict.value)

    def _add(self, reading: Reading, now: float, host_time: int) -> None:
        if isinstance(reading, UnknownReading):
            self.store.add_unknown(reading)
            return
        self._heard = now
        if self.store.add_reading(reading := self._times.correct(reading, host_time)):
            self.waiting += 1
            self.pipeline.add(reading, now, host_time)
        else:
            self.progress.counters.duplicates += 1

    def _still_open(self, alerts: list[Alert]) -> list[Alert]:
        """A sensor may have a fault and a wrong clock. Its retained alert must be an open one."""
        ended = {a.sensor for a in {a.sensor: a for a in alerts}.values() if a.state == "closed"}
        if not ended:
            return []
        held = self.progress.maintenance.held
        return [
            a for a in self.pipeline.open_alerts() if a.sensor in ended and a.sensor not in held
        ]

    def _message(self, alert: Alert) -> Message:
        site, acknowledged = self.config.site, self.progress.acknowledged
        find = acknowledged.get if alert.state == "open" else acknowledged.pop
        return alert_message(site, alert, self.bundle.spec, find(fault_id(site, alert), None))

    def _keep(self, results: Results) -> None:
        store, counters = self.store, self.progress.counters
        store.add_verdicts(results.verdicts)
        alerts = [*self._newly_acknowledged, *results.alerts, *self._still_open(results.alerts)]
        store.add_alerts(map(self._message, alerts))
        self._newly_acknowledged = []
        for verdict in results.verdicts if self.config.metrics else ():
            newest = verdict.time >= self.latest.get(verdict.sensor, verdict).time
            if newest and not (verdict.absent or Reason.BAD_TIME in verdict.reasons):
                self.latest[verdict.sensor] = verdict
        store.add_alerts(event_message(self.config.site, event) for event in results.events)
        store.set_note("pipeline", self.pipeline.save())
        self._trim()
        counters.verdicts += len(results.verdicts)
        judged = len(results.verdicts)
        counters.alerts += sum(alert.state == "open" for alert in results.alerts)
        for verdict in results.verdicts:
            if verdict.reasons:
                judged -= verdict.absent
                counters.flagged += verdict.flag in (Flag.SUSPECT, Flag.FAIL)
                counters.late += Reason.LATE in verdict.reasons
                counters.bad_times += Reason.BAD_TIME in verdict.reasons
        counters.readings += judged
        self.waiting -= judged

    def _trim(self) -> None:
        flags, alerts = self.store.trim(self.progress.delivered)
        self.progress.counters.dropped_flags += flags
        self.progress.counters.dropped_alerts += alerts

    def _save_progress(self) -> None:
        progress = msgspec.json.encode(self.progress)
        if progress != self._saved_progress:
            self.store.set_note("progress", progress)
            self._saved_progress = progress
