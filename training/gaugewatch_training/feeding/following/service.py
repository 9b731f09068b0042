"""The follower's loop: list the files, read what is new, publish it, and say what is wrong."""

import logging
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gaugewatch_edge.daemon.systemd import Systemd
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_training.tables.clock.zones import LAST_TIME
from gaugewatch_training.tables.options import ReadOptions

from .collector import Collector
from .naming import Topics
from .reading import FileFollower
from .sender import Sender
from .state import FollowState
from .status import StatusPublisher
from .watcher import Watcher

log = logging.getLogger(__name__)

_LEAST_PAUSE = 1.0  # seconds between listings
_LISTING_SHARE = 0.008  # of a core; with more files, they are listed less often
_BUSY_SECONDS, _IDLE_SECONDS = 0.05, 0.5
_MOST_READINGS = 2_000_000  # in the outbox, which is about 100 MB; the rest wait in their files
_TOLD_FILES, _LONGEST_PROBLEM = 5, 600


@dataclass(frozen=True)
class FollowSettings:
    """What the command line gives."""

    patterns: Sequence[str]
    state: Path
    broker: BrokerConfig
    options: ReadOptions
    topic: str
    name: str
    patience: float  # seconds
    since: int | None


class FollowService:
    """Runs the watcher, the collector and the sender in turn. Bad settings are refused at once."""

    def __init__(self, settings: FollowSettings) -> None:
        self._state = state = FollowState(settings.state)
        self._topics = Topics(state, settings.topic)
        self._status = StatusPublisher(settings.name)
        self._sender = Sender(settings.broker, state, self._topics, self._status)
        self._watcher = Watcher(settings.patterns, state, settings.state)
        self._scratch = tempfile.TemporaryDirectory(prefix="gaugewatch-follow-")
        follower = FileFollower(
            settings.options, Path(self._scratch.name, "excerpt"), settings.since
        )
        self._collector = Collector(self._watcher, follower, state, self._topics, settings.patience)
        self._systemd = Systemd()
        self._next_listing = 0.0
        self._told: dict[str, str] = {}
        self._summary = ""
        self._stopping = False

    def stop(self) -> None:
        """End `run`. A signal handler may call this."""
        self._stopping = True

    def run(self) -> None:
        """Serve until `stop`."""
        self._systemd.send("READY=1")
        with self._scratch:
            while not self._stopping:
                self._turn()
        self._systemd.send("STOPPING=1")
        self._sender.close()
        self._state.close()

    def _turn(self) -> None:
        if time.monotonic() >= self._next_listing:
            self._list_and_read()
        is_full = self._state.size >= _MOST_READINGS
        # Readings go out in time order, so none goes before the file that is furthest behind.
        behind = None if is_full else self._collector.furthest_behind()
        through = LAST_TIME if behind is None or behind.reached is None else behind.reached
        has_unsent = self._sender.is_online and bool(self._state.unsent(through, 1))
        if behind and self._sender.is_online and not has_unsent:
            self._collector.look_at(behind, time.monotonic())
            self._settle_names()
            self._sender.turn(None, 0)
        else:
            is_idle = self._sender.is_online and not has_unsent
            wait = min(_IDLE_SECONDS, max(self._next_listing - time.monotonic(), 0))
            self._sender.turn(through, wait if is_idle or self._sender.problem else _BUSY_SECONDS)
        self._systemd.feed_watchdog()

    def _list_and_read(self) -> None:
        started = time.process_time()
        self._watcher.scan(time.monotonic())
        pause = max(_LEAST_PAUSE, (time.process_time() - started) / _LISTING_SHARE)
        due = self._collector.due(time.monotonic())
        for file in due:
            if self._stopping or self._state.size >= _MOST_READINGS:
                break
            self._collector.look_at(file, time.monotonic())
            self._sender.turn(None, 0)
            self._systemd.feed_watchdog()
        self._settle_names()
        self._report()
        # A listing that found changes has done more than list, and is no measure of the next.
        self._next_listing = time.monotonic() + (_LEAST_PAUSE if due else pause)

    def _settle_names(self) -> None:
        with self._state.transaction():
            names = self._topics.settle()
        if names:
            log.info(
                "named by station, as other files have the same columns: %s", ", ".join(names[:20])
            )

    def _report(self) -> None:
        problems, unread = {}, self._collector.problems
        if unread:
            more = f"; and {len(unread) - _TOLD_FILES:,} more files" if unread[_TOLD_FILES:] else ""
            problems["files"] = "; ".join(t[:_LONGEST_PROBLEM] for t in unread[:_TOLD_FILES]) + more
        if folders := self._watcher.absent_folders():
            problems["folder"] = (
                f"cannot list {', '.join(folders)}; check that it is there, and mounted"
            )
        if self._state.size >= _MOST_READINGS and (away := self._sender.gateways.absent()):
            problems["delivery"] = (
                f"the files wait unread until the gateway {', '.join(away)} is back"
            )
        for kind in problems.keys() - {"files"}:  # each file's was logged when it was found
            if self._told.get(kind) != problems[kind]:
                log.warning("%s", problems[kind])
        self._told = problems
        self._status.set("online", problems)
        parts = [
            f"files followed: {len(self._watcher.files):,}",
            *filter(None, [self._sender.problem]),
        ]
        if (summary := "; ".join([*parts, *problems.values()])) != self._summary:
            if not self._summary:
                log.info("%s", parts[0])
            self._summary = summary
            self._systemd.send(f"STATUS={summary}")
