"""Find the gateways that are too old for a bundle, before it is sent to them."""

import time
from collections.abc import Mapping
from contextlib import closing, suppress

import msgspec

from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.session import LinkError, connect
from gaugewatch_edge.mqtt.topics import site_topic
from gaugewatch_training.signing import why_too_old

# A retained status follows the subscription at once, so this is waited only where there is none.
_STATUS_SECONDS = 2.0


class _Abilities(msgspec.Struct):
    """The part of a status that matters here. The first release ran format 1, and did not say."""

    version: str
    bundle_format: int = 1


def too_old(broker: BrokerConfig, formats: Mapping[str, int]) -> dict[str, str]:
    """A sentence for each site whose status shows that it cannot run the format meant for it.

    A site whose status cannot be read is not listed. If it is too old, it refuses the order itself.
    """
    sites = {site_topic(site, "status"): site for site, needed in formats.items() if needed > 1}
    known: dict[str, _Abilities] = {}
    if sites:
        with suppress(LinkError):
            session, messages = connect(broker, list(sites))
            with closing(session):
                deadline = time.monotonic() + _STATUS_SECONDS
                while len(known) < len(sites) and time.monotonic() < deadline:
                    for message in messages or session.poll(0.1):
                        with suppress(msgspec.DecodeError):
                            status = msgspec.json.decode(message.payload, type=_Abilities)
                            known[sites[message.topic]] = status
                    messages = []
                    session.acknowledge()
    return {
        site: why
        for site, status in known.items()
        if (why := why_too_old(status.version, status.bundle_format, formats[site]))
    }
