"""Take the broker's messages and the time, and commit the notices that follow from them."""

import logging
from collections.abc import Iterable, Mapping

from ..daemon.logs import RateLimitedLog
from ..mqtt.session import Received
from ..mqtt.topics import site_topic
from .config import NotifyConfig
from .decoding import Presence, decode
from .planning.planner import Planner
from .records import Audience, Fault
from .store import NotifyStore, Sighting

log = logging.getLogger(__name__)


class Inbox:
    """Once `take` returns, its messages are on disk and may be acknowledged."""

    def __init__(self, config: NotifyConfig, store: NotifyStore) -> None:
        self._store = store
        self._routes = config.routes
        self._planner = Planner(config, store.memory)
        self._complaints = RateLimitedLog(log)
        named = {*config.sites, *(site for route in config.routes for site in route.sites)}
        self._unheard = {site for site in named if not set(site) & set("*?[")}
        self._alerted: dict[str, frozenset[str]] = {}  # by site, as its status last said

    def take(
        self,
        messages: Iterable[Received],
        now: float,
        connected: bool,
        audiences: Mapping[str, Audience],
    ) -> None:
        """Call it with no messages too, to let time pass. `audiences` are by route."""
        store, planner = self._store, self._planner
        with store.transaction():
            for message in messages:
                self._take(message, now)
            standings = {
                route.name: store.outbox.standing(route, audiences[route.name], now)
                for route in self._routes
            }
            for posting in planner.advance(now, connected, standings):
                store.outbox.add(posting, audiences[posting.route].recipients, now)
            if planner.changed:
                store.save_memory()
                planner.changed = False

    def shift(self, seconds: float) -> None:
        """Follow a step of the clock."""
        with self._store.transaction():
            self._planner.shift(seconds)
            self._store.outbox.shift(seconds)
            self._store.save_memory()

    def lacking(self) -> set[str]:
        """The topics that should have a retained message, of which none has been heard."""
        topics = {site_topic(site, "status") for site in self._unheard}
        for site, sensors in self._alerted.items():
            unknown = sensors - {fault.sensor for fault in self._planner.faults.at(site)}
            topics |= {site_topic(site, "alerts", sensor) for sensor in unknown}
        return topics

    def _take(self, message: Received, now: float) -> None:
        try:
            report = decode(message.topic, message.payload)
        except ValueError as error:
            self._complaints.warning("ignored on %.200s: %.200s", message.topic, error)
            return
        if isinstance(report, Fault):
            if (sighting := self._store.sight(report)) is not Sighting.OLD:
                self._planner.take_fault(report, message.retained, sighting is Sighting.AGAIN, now)
        elif isinstance(report, Presence):
            self._unheard.discard(report.site)
            self._alerted[report.site] = report.alerted or frozenset()
            self._planner.take_status(report, message.retained, now)
        else:
            self._planner.take_clearing(report, now)
