"""Run readings through the pipeline so that they, the results and the state commit together."""

from collections.abc import Iterator

import msgspec
from msgspec import Struct, field

from ..bundle.loading import Bundle
from ..records import Flag, Reading, Reason
from ..stream.pipeline import Pipeline, Results
from .config import GatewayConfig
from .maintenance import Maintenance
from .mqtt.messages import alert_message, event_message
from .storage.schema import CorruptStateError
from .storage.shelf import Deployment, shelve
from .storage.store import Delivered, Store

_END_OF_TIME = 2**62


class Counters(Struct):
    """Totals since the state was created."""

    readings: int = 0
    verdicts: int = 0
    flagged: int = 0
    alerts: int = 0
    late: int = 0
    bad_times: int = 0
    duplicates: int = 0
    bad_messages: int = 0
    unknown_sensors: int = 0
    dropped_flags: int = 0
    dropped_alerts: int = 0


class Progress(Struct):
    """What is saved beside the pipeline's state."""

    counters: Counters = field(default_factory=Counters)
    delivered: Delivered = field(default_factory=Delivered)
    maintenance: Maintenance = field(default_factory=Maintenance)


class Ledger:
    """The pipeline, made durable. A new ledger resumes from the store's last commit."""

    def __init__(
        self,
        config: GatewayConfig,
        store: Store,
        bundle: Bundle,
        configured: str,
        now: float,
        deployment: Deployment | None = None,
    ) -> None:
        """`configured` is as on the shelf. `now` is as for the pipeline."""
        self._site = config.site
        self.store = store
        self.bundle = bundle
        self.configured = configured
        self.pipeline = Pipeline(bundle, config.ticks.patience(bundle.spec.interval_seconds))
        self._saved_progress = store.note("progress")
        try:
            self.progress = msgspec.json.decode(self._saved_progress or b"{}", type=Progress)
            if state := store.note("pipeline"):
                self.pipeline.restore(state, self.judged_since)
        except (msgspec.DecodeError, ValueError, TypeError, KeyError, AttributeError) as error:
            raise CorruptStateError(f"its contents cannot be read: {error}") from None
        for reading in store.unjudged():
            self.pipeline.add(reading, now)
        with store.transaction():
            shelve(store, bundle, configured, deployment)
            self._trim()
            self._save_progress()
        store.release_space()

    def record(
        self, readings: list[Reading], now: float, host_time: int, save: bool = False
    ) -> Results:
        """Store the readings and judge what is ready. On return it is all on disk.

        With `save`, the state is written even if nothing was judged.
        """
        with self.store.transaction():
            for reading in readings:
                if self.store.add_reading(reading):
                    self.pipeline.add(reading, now, host_time)
                else:
                    self.progress.counters.duplicates += 1
            self.pipeline.advance(now)
            results = self.pipeline.take()
            save = save or bool(results)
            results.alerts = self.progress.maintenance.filter(results.alerts, host_time)
            if save or results:
                self._keep(results)
                self._save_progress()
        return results

    def save_progress(self) -> None:
        """Store the counters and how far delivery has got. `record` does so along the way."""
        with self.store.transaction():
            self._save_progress()

    def judged_since(self, time: int) -> Iterator[Reading]:
        """The stored readings that had a place in the stream, in time order."""
        for verdict in self.store.history(time, _END_OF_TIME):
            if not (verdict.absent or {Reason.LATE, Reason.BAD_TIME} & set(verdict.reasons)):
                yield Reading(verdict.time, verdict.sensor, verdict.value)

    def _keep(self, results: Results) -> None:
        store, counters = self.store, self.progress.counters
        store.add_verdicts(results.verdicts)
        store.add_alerts(alert_message(self._site, alert) for alert in results.alerts)
        store.add_alerts(event_message(self._site, event) for event in results.events)
        store.set_note("pipeline", self.pipeline.save())
        self._trim()
        counters.verdicts += len(results.verdicts)
        counters.readings += len(results.verdicts)
        counters.alerts += sum(alert.state == "open" for alert in results.alerts)
        for verdict in results.verdicts:
            if verdict.reasons:
                counters.readings -= verdict.absent
                counters.flagged += verdict.flag in (Flag.SUSPECT, Flag.FAIL)
                counters.late += Reason.LATE in verdict.reasons
                counters.bad_times += Reason.BAD_TIME in verdict.reasons

    def _trim(self) -> None:
        flags, alerts = self.store.trim(self.progress.delivered)
        self.progress.counters.dropped_flags += flags
        self.progress.counters.dropped_alerts += alerts

    def _save_progress(self) -> None:
        progress = msgspec.json.encode(self.progress)
        if progress != self._saved_progress:
            self.store.set_note("progress", progress)
            self._saved_progress = progress
