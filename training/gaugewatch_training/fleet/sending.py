"""Send signed orders to gateways, and gather their answers."""

import time
from collections.abc import Mapping
from contextlib import closing, suppress

import msgspec

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.deployment.orders import order_id
from gaugewatch_edge.gateway.durable.progress import InstructionAnswer
from gaugewatch_edge.gateway.storage.bundles import DeploymentAnswer
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import LinkError, connect
from gaugewatch_edge.mqtt.topics import site_topic

_TOO_OLD = "its gateway is too old to take such orders; upgrade it"


def send_orders(
    broker: BrokerConfig, orders: Mapping[str, bytes], wait: float
) -> dict[str, DeploymentAnswer]:
    """`orders` are sealed, by site.

    A site that is away has no answer, and its order is retained.
    """
    sites = {site_topic(site, "deployment"): site for site in orders}
    queue = [Message(site_topic(site, "deploy"), sealed, True) for site, sealed in orders.items()]
    answers: dict[str, DeploymentAnswer] = {}
    try:
        with closing(connect(broker, list(sites))[0]) as session:
            deadline, unconfirmed = time.monotonic() + wait, 0
            while (
                queue or unconfirmed or (len(answers) < len(orders) and time.monotonic() < deadline)
            ):
                while queue and unconfirmed < session.window:
                    session.publish(queue.pop(0))
                    unconfirmed += 1
                for message in session.poll(0.1):
                    site = sites[message.topic]
                    if site not in answers and (
                        answer := _answer_to(orders[site], message.payload)
                    ):
                        answers[site] = answer
                        # Or the gateway would download it again at every reconnection.
                        queue.append(Message(site_topic(site, "deploy"), b"", True))
                session.acknowledge()
                unconfirmed -= session.confirmations()
    except LinkError as error:
        raise GaugewatchError(f"broker {broker}: {error}") from None
    return answers


def send_instruction(
    broker: BrokerConfig, site: str, sealed: bytes, wait: float
) -> InstructionAnswer | None:
    """It is not retained, as it would take a deployment's place. The gateway's session keeps it."""
    # A gateway that is too old for instructions refuses it as a deployment.
    topics = [site_topic(site, "answers"), site_topic(site, "deployment")]
    try:
        with closing(connect(broker, topics)[0]) as session:
            session.publish(Message(site_topic(site, "deploy"), sealed))
            deadline, confirmed = time.monotonic() + wait, 0
            while not confirmed or time.monotonic() < deadline:
                for message in session.poll(0.1):
                    with suppress(msgspec.DecodeError):
                        answer = msgspec.json.decode(message.payload, type=InstructionAnswer)
                        if answer.order == order_id(sealed):
                            old = InstructionAnswer(answer.order, "refused", _TOO_OLD)
                            return answer if message.topic == topics[0] else old
                session.acknowledge()
                confirmed += session.confirmations()
    except LinkError as error:
        raise GaugewatchError(f"broker {broker}: {error}") from None
    return None


def _answer_to(sealed: bytes, payload: bytes) -> DeploymentAnswer | None:
    with suppress(msgspec.DecodeError):
        answer = msgspec.json.decode(payload, type=DeploymentAnswer)
        return answer if answer.order == order_id(sealed) else None
    return None
