"""The gateway's one loop: receive, store, judge, acknowledge, publish."""

import logging
import time
from contextlib import ExitStack, closing, suppress
from itertools import starmap
from pathlib import Path
from typing import Any

from msgspec import structs

from ..daemon.systemd import Systemd
from ..errors import GaugewatchError
from ..mqtt.message import Message
from ..mqtt.session import LinkError, Received, Session
from ..mqtt.topics import site_topic
from ..records import Reading
from .config import GatewayConfig
from .deployment.instructions import Instruction, carry_out
from .durable.supervisor import STORAGE_ERRORS, PipelineSupervisor
from .host.control import ControlSocket, Request
from .links import Link, make_links
from .outgoing.messages import answer_message, deployment_message
from .outgoing.pace import Pace
from .outgoing.publisher import OutboxPublisher
from .problems import Problem
from .status import Status, read_status
from .storage.bundles import DeploymentAnswer

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_STATUS_SECONDS = 300.0
_FAREWELL_SECONDS = 3.0
_DISK_RETRY_SECONDS = 2.0
_LOGGED = ("dropped", "interval", "untrained", "stale")  # problems that nothing else logs


class Gateway:
    """Runs one site until `stop` is called."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._orders_topic = site_topic(config.site, "deploy")
        self._links = make_links(config)
        self._output, self._pace = self._links[0], Pace()
        self._supervisor = PipelineSupervisor(config)
        self._metrics = None
        if config.metrics:
            from .host.metrics import MetricsServer  # http.server is slow to import

            self._metrics = MetricsServer(config.metrics)
        self._receiver = self._instructions = self._history = None
        if config.deploy:
            from .backfill.sender import HistorySender  # cryptography costs memory
            from .deployment.receiver import DeploymentReceiver
            from .deployment.remote import InstructionReceiver

            self._history = HistorySender(config.site, config.deploy.public_key)
            self._instructions = InstructionReceiver(config.site, config.deploy.public_key)
            self._receiver = DeploymentReceiver(
                config.site, config.deploy.public_key, self._supervisor
            )
        self._answers: list[DeploymentAnswer] = []
        self._replies: list[Message] = []  # to instructions
        self._history_order: bytes | None = None  # the latest, as the office asks one at a time
        self._answered_for: str | None = None  # the bundle that the retained answer names
        self._systemd = Systemd()
        self._publisher: OutboxPublisher | None = None
        self._unstored: list[Reading] = []
        # Seconds spent online. Ticks do not time out while their readings wait at the broker.
        self._listened = 0.0
        self._next_look = self._next_status = self._next_disk_try = 0.0
        self._status = self._announced = Status("offline", config.site)
        self._stopping = self._reloading = False

    def stop(self) -> None:
        """Ask `run` to return. Safe in a signal handler."""
        self._stopping = True

    def reload(self) -> None:
        """Ask for the configured bundle to be read again. Safe in a signal handler."""
        self._reloading = True

    def run(self) -> None:
        """Serve until stopped."""
        with ExitStack() as stack:
            stack.callback(self._supervisor.close)
            if self._supervisor.open(self._listened):
                log.info("site %s, bundle %s", self._config.site, self._running_id() or "none yet")
            control = stack.enter_context(closing(ControlSocket(Path(self._config.state_dir))))
            self._systemd.send("READY=1")
            while not self._stopping:
                try:
                    self._turn()
                    control.serve(self._obey)
                except STORAGE_ERRORS as error:
                    self._stand_down(error)
                # Only here, so that a hang anywhere in the turn starves it.
                self._systemd.feed_watchdog()
            self._systemd.send("STOPPING=1")
            with suppress(GaugewatchError, *STORAGE_ERRORS):
                self._look()
                self._say_farewell(storing=True)
                self._supervisor.durable.save_progress()
        log.info("stopped")

    def _turn(self) -> None:
        if not self._storage_works():
            time.sleep(_POLL_SECONDS)
            return
        if self._reloading:
            self._reloading = False
            with suppress(GaugewatchError):  # the supervisor has reported it
                self._obey(Request("reload"))
        if time.monotonic() >= self._next_look:
            self._look()
        store = self._supervisor.durable.store
        for link in self._links:
            if link.session is None:
                link.connect(store, self._will() if link is self._output else None)
        self._listen()
        try:
            self._publish()
        except LinkError as error:
            self._lose(self._output, error)

    def _listen(self) -> None:
        """Wait a moment for messages, and take in those that have come."""
        durable, started = self._supervisor.durable, time.monotonic()
        if sessions := [link.session for link in self._links if link.session]:
            Session.wait_for_any(sessions, 0 if durable.watch.rerunning else _POLL_SECONDS)
        else:
            time.sleep(_POLL_SECONDS)
        for link in self._links:
            try:
                if link.session:
                    received = link.session.poll(0)
                    link.notice_online(self._supervisor.durable.store)
                    now = time.monotonic()
                    if any(other.online and other.inputs for other in self._links):
                        self._listened += now - started
                    started = now
                    self._take_in(link, received)
            except LinkError as error:
                self._lose(link, error)

    def _lose(self, link: Link, error: LinkError) -> None:
        link.hang_up()
        link.reconnector.failed(error)
        if link is self._output:
            self._publisher = None

    def _storage_works(self) -> bool:
        """After a failed write, stay away from the broker until the same readings go through."""
        if self._supervisor.can_write:
            return self._supervisor.open(self._listened)
        if time.monotonic() < self._next_disk_try:
            return False
        self._next_disk_try = time.monotonic() + _DISK_RETRY_SECONDS
        if not self._supervisor.open(self._listened):
            return False
        self._record(save=True)
        self._supervisor.recovered()
        return True

    def _take_in(self, link: Link, received: list[Received]) -> None:
        durable = self._supervisor.durable
        intake = link.intake(durable.known_names)
        self._unstored += intake.readings(received, _host_time(), durable.progress.counters)
        self._record()
        for message in received if link is self._output else ():
            if message.topic == self._orders_topic and message.payload:
                self._take_order(message.payload)
        if link.session:
            link.session.acknowledge()

    def _take_order(self, sealed: bytes) -> None:
        if self._history and self._history.is_for_it(sealed):
            self._history_order = sealed
        elif self._instructions and self._instructions.is_for_it(sealed):
            answer = self._instructions.take(sealed, self._supervisor.durable, _host_time())
            self._record(save=bool(answer.serial))
            self._replies.append(answer_message(self._config.site, answer))
        elif self._receiver:
            self._answers.append(self._receiver.take(sealed, self._listened, _host_time()))

    def _record(self, save: bool = False) -> None:
        results = self._supervisor.durable.record(
            self._unstored, self._listened, _host_time(), save
        )
        self._unstored = []
        for alert in results.alerts:
            step = f"raised to {alert.severity}" if alert.is_rise else alert.state
            log.info("alert %s: %s", step, alert.message)
        self._supervisor.follow_roster(self._listened)
        self._supervisor.back_up()

    def _running_id(self) -> str:
        bundle = self._supervisor.durable.bundle
        return bundle.id if bundle else ""

    def _publish(self) -> None:
        session, durable = self._output.session, self._supervisor.durable
        if not (session and session.online):
            return
        if self._publisher is None:
            self._publisher = OutboxPublisher(
                session, durable.store, self._config.site, durable.progress.delivered, self._pace
            )
            self._next_status, self._answered_for = 0.0, None
            self._look()
        if self._receiver and not self._answers and self._answered_for != self._running_id():
            self._answers += filter(None, [self._receiver.last_answer()])
        for answer in self._answers:
            self._publisher.announce(deployment_message(self._config.site, answer))
        self._answered_for = self._answers[-1].bundle if self._answers else self._running_id()
        for reply in self._replies:
            self._publisher.announce(reply)
        self._answers, self._replies = [], []
        if self._history and self._history_order and self._publisher.idle:  # news goes first
            order, self._history_order = self._history_order, None
            self._publisher.announce(self._history.answer(order, durable.store, session.most_bytes))
        try:
            self._publisher.exchange()
        finally:
            durable.progress.delivered = self._publisher.delivered

    def _look(self) -> Status:
        """Bring the status up to date, and publish it if it is due or has news."""
        self._next_look = time.monotonic() + 1
        state = "online" if self._publisher and all(k.online for k in self._links) else "offline"
        status = read_status(state, self._config.site, self._supervisor.durable, self._problems())
        if (status.state, status.problems) != (self._status.state, self._status.problems):
            self._systemd.send(f"STATUS={'; '.join((state, *status.problems))}")
        for kind, text in zip(status.problem_kinds, status.problems, strict=True):
            if kind in _LOGGED and kind not in self._status.problem_kinds:
                log.warning("%s", text)
        self._status = status
        if self._metrics:
            self._metrics.show(status, self._supervisor.durable.latest)
        if self._publisher and (
            time.monotonic() >= self._next_status or status.has_news(self._announced)
        ):
            account = self._publisher.account() if state == "online" else None
            self._publisher.announce(structs.replace(status, published=account).message())
            self._announced, self._next_status = status, time.monotonic() + _STATUS_SECONDS
            self._supervisor.durable.save_progress()
        return status

    def _problems(self) -> list[Problem]:
        """Those of the service itself: its disk, its brokers and its metrics."""
        found: list[tuple[str, str | None]] = list(self._supervisor.problems.items())
        found += [("broker" if k is self._output else "input", k.problem) for k in self._links]
        found += [
            ("delivery", self._publisher.problem if self._publisher else None),
            ("delivery", self._pace.problem),
            ("metrics", self._metrics.problem if self._metrics else None),
        ]
        return [Problem(kind, text) for kind, text in found if text]

    def _obey(self, request: Request) -> Any:
        if request.command == "status":
            return self._look() if self._supervisor.can_write else self._offline(running=True)
        if request.command == "reload":
            self._systemd.reloading()
            try:
                return self._supervisor.reload(self._listened)
            finally:
                self._systemd.send("READY=1")
        told = Instruction(
            request.command, request.sensor, request.seconds, request.comment, request.new_name
        )
        done = carry_out(told, self._supervisor.durable, _host_time(), _host_time())
        self._record(save=True)
        log.info("operator: %s", done)
        return done

    def _offline(self, running: bool) -> Status:
        problems = starmap(Problem, self._supervisor.problems.items())
        status = structs.replace(self._status, state="offline", running=running)
        return status.with_problems(problems)

    def _will(self) -> Message:
        """The broker may publish it months from now, so it names no alert or problem."""
        status = structs.replace(self._offline(running=False), open_alerts={}, maintenance={})
        return status.with_problems(()).message()

    def _stand_down(self, error: Exception) -> None:
        """Leave unacknowledged messages with the broker, and say why."""
        self._supervisor.failed(error)
        self._next_disk_try = time.monotonic() + _DISK_RETRY_SECONDS
        self._say_farewell(storing=False)
        if self._metrics:
            self._metrics.show(self._offline(running=True), {})

    def _say_farewell(self, storing: bool) -> None:
        session, publisher = self._output.session, self._publisher
        if session and publisher:
            publisher.announce(self._offline(running=not storing).message())
            deadline = time.monotonic() + _FAREWELL_SECONDS
            with suppress(LinkError):
                while not publisher.idle and time.monotonic() < deadline:
                    received = session.poll(0.02)
                    if storing:  # readings at QoS 0 would not come again
                        self._take_in(self._output, received)
                    publisher.exchange(drain=False)
            if storing:
                self._supervisor.durable.progress.delivered = publisher.delivered
        for link in self._links:
            link.hang_up(
                clean=link is not self._output or (publisher is not None and publisher.idle)
            )
        self._publisher = None


def _host_time() -> int:
    return time.time_ns() // 1000
