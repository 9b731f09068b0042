"""One connection to the broker, driven from the caller's own loop."""

import select
import socket
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from msgspec import Struct, structs
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from .config import BrokerConfig
from .login import Login, load_login
from .message import Message

_HANDSHAKE_SECONDS = 15.0
# Some brokers that lack MQTT 5 never answer its login, so that attempt is kept short.
_PROBE_SECONDS = 2.0
# The most that one `poll` takes in, which bounds a commit and the memory held before it.
_BATCH_MESSAGES = 1000
_BATCH_BYTES = 4_000_000
# Asked of an MQTT 5 broker. It then sends a burst at once, where its queue would drop the excess.
_RECEIVE_MAXIMUM = 60_000
# Over twice the largest order, so that one too large is refused aloud and not dropped.
_LARGEST_PACKET = 8_000_000
_NEVER_EXPIRES = 0xFFFFFFFF
_FILTERS_AT_ONCE = 8  # the most that AWS IoT takes in one SUBSCRIBE
_PUBLISH_OVERHEAD = 10  # bytes of a packet, at most, besides its topic and payload


class LinkError(Exception):
    """The connection failed or ended. The text says why."""


class ProtocolRefusedError(LinkError):
    """The broker may not speak this version of MQTT."""


class SubscriptionRefusedError(LinkError):
    """This login may not listen to one of the filters."""


class WillRefusedError(LinkError):
    """The broker does not take a will that is retained, or one at QoS 1."""

    def __init__(self, limits: "Limits") -> None:
        super().__init__("the broker refused the last will")
        self.limits = limits


class Limits(Struct, frozen=True):
    """What a broker takes. Only under MQTT 5 does it say."""

    retain: bool = True
    qos: int = 1
    packet_bytes: int = 2**28


class Received(Struct, frozen=True):
    """A message from the broker."""

    topic: str
    payload: bytes
    retained: bool


class Session:
    """A connection that is never reopened.

    A fresh paho client for each connection leaves no queued message to be sent twice, and no
    acknowledgement to be sent on the wrong connection. With no thread of its own, it cannot die
    while the process lives on.
    """

    def __init__(
        self,
        login: Login,
        version5: bool,
        filters: Sequence[str] = (),
        client_id: str | None = None,
        will: Message | None = None,
        limits: Limits | None = None,
        dropped: Sequence[str] = (),
    ) -> None:
        """Start to connect. With a `client_id`, the broker keeps messages while we are away.

        The will keeps to `limits`. `dropped` are filters that the broker may hold from before.
        """
        self.limits = limits or Limits()
        self._dropped = dropped
        self._awaited: dict[int | None, Sequence[str]] = {}  # unanswered changes of subscription
        self.online = False  # logged in and subscribed
        self.window = 200  # how many messages may await the broker's answer
        self._filters = list(dict.fromkeys(filters))
        self._version5 = version5
        self._secure = login.context is not None
        self._answered = False
        self._probing = version5 and login.broker.protocol == "auto"
        self._failure: LinkError | None = None
        self._received: list[Received] = []
        self._received_bytes = 0
        self._unacknowledged: list[tuple[int, int]] = []
        self._answers: list[tuple[int, str | None]] = []
        self._client = self._open(login, client_id, will)
        self._opened = time.monotonic()

    def poll(self, timeout: float) -> list[Received]:
        """Exchange what is waiting, blocking up to `timeout` for the first of it."""
        client = self._client
        for _ in range(_BATCH_MESSAGES):
            link: Any = client.socket()
            if link is None or self._failure:
                break
            buffered = hasattr(link, "pending") and link.pending()  # TLS hides these from select
            writing = [link] if client.want_write() else []
            readable, writable, _ = select.select([link], writing, [], 0 if buffered else timeout)
            try:
                if writable:
                    client.loop_write()
                if readable or buffered:
                    client.loop_read()
            except Exception as error:  # paho's parser raises many kinds on a stranger's bytes
                self._fail(LinkError(f"the answer is not MQTT ({error!r})"))
            full = len(self._received) >= _BATCH_MESSAGES or self._received_bytes >= _BATCH_BYTES
            if full or not (readable or buffered):
                break
            timeout = 0
        client.loop_misc()
        waited = time.monotonic() - self._opened
        if self._probing and not self._answered and waited > _PROBE_SECONDS:
            self._fail(ProtocolRefusedError("no answer to the login"))
        if not self.online and waited > _HANDSHAKE_SECONDS:
            self._fail(LinkError(f"no answer within {_HANDSHAKE_SECONDS:g} s"))
        received, self._received, self._received_bytes = self._received, [], 0
        # Messages at QoS 0 will not come again, so they are handed over before any failure.
        if not received and (self._failure or client.socket() is None):
            raise self._failure or LinkError("the connection was lost")
        return received

    @staticmethod
    def wait_for_any(sessions: Sequence["Session"], timeout: float) -> None:
        """Block until one of them has something to do, or for `timeout`."""
        links: list[Any] = [session._client.socket() for session in sessions]
        if all(link and not (hasattr(link, "pending") and link.pending()) for link in links):
            writing = [k for k, s in zip(links, sessions, strict=True) if s._client.want_write()]
            select.select(links, writing, [], timeout)

    def acknowledge(self) -> None:
        """Tell the broker that everything received so far is safe."""
        for mid, qos in self._unacknowledged:
            self._client.ack(mid, qos)
        self._unacknowledged.clear()

    def publish(self, message: Message) -> int:
        """Send a message, as surely as the broker allows. The number comes back from `answers`."""
        if not self.fits(message):
            raise LinkError(
                f"it takes packets of up to {self.limits.packet_bytes:,} bytes, and the message on "
                f"{message.topic} has {len(message.payload):,}"
            )
        retain = message.retain and self.limits.retain
        return self._client.publish(message.topic, message.payload, self.limits.qos, retain).mid

    @property
    def most_bytes(self) -> int:
        """What the broker takes in one message's topic and payload together."""
        return self.limits.packet_bytes - _PUBLISH_OVERHEAD

    def fits(self, message: Message) -> bool:
        """Whether the broker takes a message of this size."""
        return len(message.topic.encode()) + len(message.payload) <= self.most_bytes

    def answers(self) -> list[tuple[int, str | None]]:
        """The messages answered since the last call, each with the reason if it was refused."""
        answers, self._answers = self._answers, []
        return answers

    def confirmations(self) -> int:
        """How many messages were taken since the last call. A refusal is an error."""
        answers = self.answers()
        if refusal := next((reason for _, reason in answers if reason), None):
            raise LinkError(f"the broker refused a message: {refusal}")
        return len(answers)

    def close(self, clean: bool = True) -> None:
        """Hang up. Unless it is `clean`, the broker publishes the will."""
        if clean:
            self._client.disconnect()
        if link := self._client.socket():
            with suppress(OSError):
                link.close()

    def _open(self, login: Login, name: str | None, will: Message | None) -> paho.Client:
        broker = login.broker
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=name or "",
            clean_session=None if self._version5 else name is None,
            protocol=paho.MQTTv5 if self._version5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        if login.context:
            client.tls_set_context(login.context)
        if broker.username:
            client.username_pw_set(broker.username, login.password)
        if will:
            client.will_set(
                will.topic, will.payload, self.limits.qos, will.retain and self.limits.retain
            )
        options: dict[str, Any] = {}
        if self._version5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = _NEVER_EXPIRES if name else 0
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.MaximumPacketSize = _LARGEST_PACKET
            options = {"clean_start": name is None, "properties": properties}
        try:
            client.connect(*broker.address, broker.keepalive, **options)
            link: Any = client.socket()
            if link is not None:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            raise LinkError(f"its certificate is not trusted: {error.verify_message}") from None
        except (OSError, UnicodeError) as error:
            raise LinkError(getattr(error, "strerror", None) or str(error)) from None
        return client

    def _fail(self, failure: LinkError) -> None:
        self._failure = self._failure or failure

    def _on_connect(
        self, client: paho.Client, _: Any, __: Any, code: ReasonCode, props: Any
    ) -> None:
        self._answered = True
        if code == "Retain not supported" and self.limits.retain:
            self._fail(WillRefusedError(structs.replace(self.limits, retain=False)))
        elif code == "QoS not supported" and self.limits.qos:
            self._fail(WillRefusedError(structs.replace(self.limits, qos=0)))
        if code.is_failure:
            kind = ProtocolRefusedError if code == "Unsupported protocol version" else LinkError
            self._fail(kind(f"the broker refused the login: {code}"))
            return
        self.window = min(self.window, getattr(props, "ReceiveMaximum", self.window))
        self.limits = Limits(
            bool(getattr(props, "RetainAvailable", True)),
            min(getattr(props, "MaximumQoS", 1), 1),
            getattr(props, "MaximumPacketSize", Limits().packet_bytes),
        )
        for topic in self._dropped:
            self._awaited[client.unsubscribe(topic)[1]] = ()
        for start in range(0, len(self._filters), _FILTERS_AT_ONCE):
            some = self._filters[start : start + _FILTERS_AT_ONCE]
            self._awaited[client.subscribe([(topic, 1) for topic in some])[1]] = some
        self.online = not self._awaited

    def _on_unsubscribe(self, client: Any, _: Any, mid: int, __: Any, ___: Any) -> None:
        self._on_subscribe(client, None, mid, [], None)

    def _on_subscribe(self, _: Any, __: Any, mid: int, codes: list[ReasonCode], ___: Any) -> None:
        for topic, code in zip(self._awaited.pop(mid, ()), codes, strict=False):
            if code.is_failure:
                problem = f"the broker refused the subscription to {topic}: {code}"
                self._fail(SubscriptionRefusedError(problem))
        self.online = self._failure is None and not self._awaited

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._received.append(Received(topic, bytes(message.payload), message.retain))
        self._received_bytes += len(message.payload)
        self._unacknowledged.append((message.mid, message.qos))

    def _on_publish(self, _: Any, __: Any, mid: int, code: ReasonCode, ___: Any) -> None:
        self._answers.append((mid, str(code) if code.is_failure else None))

    def _on_disconnect(self, _: Any, __: Any, flags: Any, code: ReasonCode, ___: Any) -> None:
        if not self._answered:
            hint = "the client certificate" if self._secure else "whether it needs TLS"
            self._fail(ProtocolRefusedError(f"the broker hung up at the login; check {hint}"))
        elif flags.is_disconnect_packet_from_server or code == "Keep alive timeout":
            self._fail(LinkError(f"the connection was lost: {code}"))
        else:
            self._fail(LinkError("the connection was lost"))


def connect(broker: BrokerConfig, filters: Sequence[str] = ()) -> tuple[Session, list[Received]]:
    """Open a short-lived session and wait until it is online. Also gives what came meanwhile."""
    login, version5 = load_login(broker), broker.protocol != "3.1.1"
    while True:
        session, early = Session(login, version5, filters), []
        try:
            while not session.online:
                early += session.poll(0.2)
        except LinkError as error:
            session.close(clean=False)
            if not (
                isinstance(error, ProtocolRefusedError) and version5 and broker.protocol == "auto"
            ):
                raise
            version5 = False
        else:
            return session, early
