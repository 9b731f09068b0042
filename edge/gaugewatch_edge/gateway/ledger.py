"""Run readings through the pipeline so that they, the results and the state commit together."""

import msgspec
from msgspec import Struct

from ..bundle.loading import Bundle
from ..records import Flag, Reading, Reason
from ..stream.pipeline import Pipeline, Results
from .config import GatewayConfig
from .mqtt.messages import alert_message, event_message
from .storage.store import Delivered, Store


class Counters(Struct):
    """Totals since the state was created."""

    readings: int = 0
    verdicts: int = 0
    flagged: int = 0
    alerts: int = 0
    late: int = 0
    duplicates: int = 0
    bad_messages: int = 0
    unknown_sensors: int = 0


class _Progress(Struct):
    counters: Counters
    delivered: Delivered


class Ledger:
    """The pipeline, made durable. A new ledger resumes from the store's last commit."""

    def __init__(self, config: GatewayConfig, bundle: Bundle, store: Store, now: float) -> None:
        self._site = config.site
        self._store = store
        self.pipeline = Pipeline(bundle, config.ticks.patience(bundle.spec.interval_seconds))
        self._saved_progress = store.note("progress")
        progress = _Progress(Counters(), Delivered())
        if self._saved_progress:
            progress = msgspec.json.decode(self._saved_progress, type=_Progress)
        self.counters, self.delivered = progress.counters, progress.delivered
        if state := store.note("pipeline"):
            self.pipeline.restore(state)
        for reading in store.unjudged():
            self.pipeline.add(reading, now)

    def record(self, readings: list[Reading], now: float) -> Results:
        """Store the readings and judge what is ready. On return it is all on disk."""
        with self._store.transaction():
            for reading in readings:
                if self._store.add_reading(reading):
                    self.counters.readings += 1
                    self.pipeline.add(reading, now)
                else:
                    self.counters.duplicates += 1
            self.pipeline.advance(now)
            results = self.pipeline.take()
            if results:
                self._keep(results)
            if readings or results:
                self._save_progress()
        return results

    def save_progress(self) -> None:
        """Store the counters and how far delivery has got. `record` does so along the way."""
        with self._store.transaction():
            self._save_progress()

    def _keep(self, results: Results) -> None:
        self._store.add_verdicts(results.verdicts)
        self._store.add_alerts(alert_message(self._site, alert) for alert in results.alerts)
        self._store.add_alerts(event_message(self._site, event) for event in results.events)
        self._store.set_note("pipeline", self.pipeline.save())
        self.counters.verdicts += len(results.verdicts)
        self.counters.alerts += len(results.alerts)
        for verdict in results.verdicts:
            self.counters.flagged += verdict.flag in (Flag.SUSPECT, Flag.FAIL)
            self.counters.late += Reason.LATE in verdict.reasons

    def _save_progress(self) -> None:
        progress = msgspec.json.encode(_Progress(self.counters, self.delivered))
        if progress != self._saved_progress:
            self._store.set_note("progress", progress)
            self._saved_progress = progress
