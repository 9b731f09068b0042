"""The gateway's connections: one to the broker that takes its results, and one to each other."""

import hashlib
from collections.abc import Sequence

import msgspec

from ..mqtt.config import BrokerConfig
from ..mqtt.message import Message
from ..mqtt.reconnector import Reconnector
from ..mqtt.session import Session
from ..mqtt.topics import TopicPattern, site_topic
from .config import GatewayConfig, InputConfig
from .intake import Intake
from .storage.store import Store


class Link:
    """One broker, the inputs that it carries, and the session with it while there is one."""

    def __init__(
        self, broker: BrokerConfig, client_id: str, inputs: Sequence[InputConfig], *more: str
    ) -> None:
        self.inputs = inputs
        self.session: Session | None = None
        self.online = False  # as last seen by `notice_online`
        self._filters = [*(TopicPattern(entry.topic).filter for entry in inputs), *more]
        self._note = f"subscriptions {broker} {client_id}"
        self.reconnector = Reconnector(broker, client_id, self._filters)
        self._intake: Intake | None = None

    @property
    def problem(self) -> str | None:
        """Why it is not online, once an attempt has failed."""
        return self.reconnector.problem

    def connect(self, store: Store, will: Message | None) -> None:
        """Connect if it is time to, and drop what the broker still holds of earlier settings."""
        if self.session is None and self.reconnector.is_due():
            earlier = msgspec.json.decode(store.note(self._note) or b"[]")
            self.session = self.reconnector.connect(
                will, [f for f in earlier if f not in self._filters]
            )

    def notice_online(self, store: Store) -> None:
        """Take note of a session that has just come online."""
        if self.session and self.session.online and not self.online:
            self.online = True
            self.reconnector.succeeded()
            if store.note(self._note) != (filters := msgspec.json.encode(self._filters)):
                with store.transaction():
                    store.set_note(self._note, filters)

    def intake(self, sensors: Sequence[str]) -> Intake:
        """The decoder of its inputs, for a bundle with these sensors."""
        if self._intake is None or self._intake.sensors != sensors:
            self._intake = Intake(self.inputs, sensors)
        return self._intake

    def hang_up(self, clean: bool = False) -> None:
        """Unless it is `clean`, the broker publishes the will."""
        self.reconnector.abandon()
        if self.session:
            self.session.close(clean)
        self.session, self.online = None, False


def make_links(config: GatewayConfig) -> list[Link]:
    """The first is to the broker that takes the results, and brings the orders."""
    links: list[Link] = []
    for broker, inputs in config.inputs_by_broker().items():
        name, orders = f"gaugewatch-{config.site}", []
        if links:  # two logins at one broker would push each other off under one name
            name += "-" + hashlib.sha256(f"{broker} {broker.username}".encode()).hexdigest()[:6]
        elif config.deploy:
            orders = [site_topic(config.site, "deploy")]
        links.append(Link(broker, broker.client_id or name, inputs, *orders))
    return links
