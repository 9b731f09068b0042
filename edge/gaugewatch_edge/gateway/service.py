"""The gateway's one loop: receive, store, judge, acknowledge, publish."""

import logging
import time
from pathlib import Path

from .. import __version__
from ..bundle.loading import load_bundle
from ..errors import GaugewatchError
from ..records import Reading
from .config import GatewayConfig
from .ledger import Ledger
from .mqtt.courier import Courier
from .mqtt.dialer import Dialer
from .mqtt.messages import Message, status_message
from .mqtt.session import LinkError, Received, Session
from .payloads.decode import BadMessageError, Decoder
from .storage.store import Store

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_STATUS_SECONDS = 60.0
_FAREWELL_SECONDS = 3.0


class Gateway:
    """Runs one site until `stop` is called."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._bundle = load_bundle(Path(config.bundle))
        self._sensors = frozenset(self._bundle.spec.sensors)
        self._decoder = Decoder(config.inputs)
        try:
            Path(config.state_dir).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise GaugewatchError(f"state_dir {config.state_dir}: {error.strerror}") from None
        self._store = Store(Path(config.state_dir))
        # Seconds spent online. Ticks do not time out while their readings wait at the broker.
        self._listened = 0.0
        self._heard = 0.0
        self._ledger = Ledger(config, self._bundle, self._store, self._listened)
        client_id = config.broker.client_id or f"gaugewatch-{config.site}"
        self._dialer = Dialer(config.broker, client_id, self._decoder.filters)
        self._session: Session | None = None
        self._courier: Courier | None = None
        self._next_status = 0.0
        self._stopping = False

    def stop(self) -> None:
        """Ask `run` to return. Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        """Serve until stopped."""
        log.info("site %s, bundle %s", self._config.site, self._bundle.id)
        while not self._stopping:
            try:
                self._turn()
            except LinkError as error:
                self._hang_up(clean=False)
                self._dialer.failed(error)
        self._say_farewell()
        self._ledger.save_progress()
        self._store.close()
        log.info("stopped")

    def _turn(self) -> None:
        session = self._session = self._session or self._dialer.dial(self._status("offline"))
        if session is None:
            time.sleep(_POLL_SECONDS)
            return
        started = time.monotonic()
        received = session.poll(_POLL_SECONDS)
        if session.online:
            self._listened += time.monotonic() - started
        readings = self._decode(received)
        if readings:
            self._heard = self._listened
        else:
            self._ledger.pipeline.notice_silence(self._listened - self._heard, _wall_clock())
        for alert in self._ledger.record(readings, self._listened).alerts:
            log.info("alert %s: %s", alert.state, alert.message)
        session.acknowledge()
        if session.online:
            self._publish(session)

    def _decode(self, received: list[Received]) -> list[Reading]:
        readings, counters = [], self._ledger.counters
        for message in received:
            # A retained message is of unknown age, so it cannot be stamped on arrival.
            arrival = None if message.retained else _wall_clock()
            try:
                decoded = self._decoder.decode(message.topic, message.payload, arrival)
            except BadMessageError as error:
                counters.bad_messages += 1
                log.warning("bad message on %r: %s", message.topic, error)
                continue
            for reading in decoded:
                if reading.sensor in self._sensors:
                    readings.append(reading)
                else:
                    counters.unknown_sensors += 1
        return readings

    def _publish(self, session: Session) -> None:
        if self._courier is None:
            self._dialer.succeeded()
            self._courier = Courier(session, self._store, self._config.site, self._ledger.delivered)
            self._next_status = 0.0
        if time.monotonic() >= self._next_status:
            self._next_status = time.monotonic() + _STATUS_SECONDS
            self._courier.announce(self._status("online"))
            self._ledger.save_progress()
        self._courier.exchange()
        self._ledger.delivered = self._courier.delivered

    def _status(self, state: str) -> Message:
        return status_message(
            self._config.site,
            state,
            bundle=self._bundle.id,
            version=__version__,
            counters=self._ledger.counters,
        )

    def _say_farewell(self) -> None:
        session, courier = self._session, self._courier
        if session and courier:
            courier.announce(self._status("offline"))
            deadline = time.monotonic() + _FAREWELL_SECONDS
            try:
                while not courier.idle and time.monotonic() < deadline:
                    # Readings at QoS 0 would not come again, so they are still stored.
                    self._ledger.record(self._decode(session.poll(0.02)), self._listened)
                    session.acknowledge()
                    courier.exchange(drain=False)
            except LinkError:
                pass
            self._ledger.delivered = courier.delivered
        self._hang_up(clean=courier is not None and courier.idle)

    def _hang_up(self, clean: bool) -> None:
        if self._session:
            self._session.close(clean)
        self._session = self._courier = None


def _wall_clock() -> int:
    return time.time_ns() // 1000
