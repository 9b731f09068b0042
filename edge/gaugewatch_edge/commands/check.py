"""`check`: test the configuration, bundle and broker, and show what the topics map to."""

import os
import time
from argparse import Namespace
from pathlib import Path

from ..bundle.loading import load_bundle
from ..errors import GaugewatchError
from ..gateway.config import GatewayConfig
from ..gateway.intake import unknown_targets
from ..gateway.mqtt.messages import Message
from ..gateway.mqtt.session import LinkError, Received, connect
from ..gateway.mqtt.topics import ROOT, site_topic
from ..gateway.payloads.decode import Decoder
from ..text import printable
from ..times import format_duration, format_time, parse_duration

_MOST_TOPICS = 2000


def check(config: GatewayConfig, arguments: Namespace) -> int:
    """Test the configuration, bundle and broker, then listen. Safe beside a running gateway."""
    seconds = parse_duration(arguments.listen)
    _say(f"ok  configuration: site {config.site}")
    bundle = load_bundle(Path(config.bundle))
    sensors = bundle.spec.sensors
    every = format_duration(bundle.spec.interval_seconds)
    _say(f"ok  bundle {bundle.id}: {len(sensors)} sensors, a tick every {every}")
    if unknown := unknown_targets(config.inputs, sensors):
        raise GaugewatchError(f"inputs map names to {', '.join(unknown)}, which the bundle lacks")
    if config.deploy:
        from ..gateway.deployment.orders import load_public_key

        load_public_key(Path(config.deploy.public_key))
    state = Path(config.state_dir)
    nearest = next(folder for folder in (state, *state.parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise GaugewatchError(f"state_dir {state}: this user cannot write there")
    decoder = Decoder(config.inputs, sensors)
    try:
        messages = _listen(config, decoder.filters, seconds)
    except LinkError as error:
        raise GaugewatchError(f"broker {config.broker}: {error}") from None

    heard = set()
    for topic, message in sorted(messages.items()):
        decoded = decoder.decode(topic, message.payload, time.time_ns() // 1000)
        for reading in {reading.sensor: reading for reading in decoded.readings}.values():
            heard.add(reading.sensor)
            _say(
                f"ok  {topic} -> {reading.sensor} = {reading.value} at {format_time(reading.time)}"
            )
        if decoded.unknown:
            _say(
                f"--  {topic}: no sensor for {', '.join(list(dict.fromkeys(decoded.unknown))[:10])}"
            )
        if decoded.problem:
            _say(f"bad {topic}: {decoded.problem}")
    if silent := [name for name in sensors if name not in heard]:
        _say(f"--  not heard: {', '.join(silent)}. To wait for them, pass a longer --listen")
    return 0


def _listen(config: GatewayConfig, filters: list[str], seconds: float) -> dict[str, Received]:
    """Each topic's latest message."""
    session, received = connect(config.broker, filters)
    _say(f"ok  broker {config.broker}; listening to {', '.join(filters)} for {seconds:g} s")
    latest: dict[str, Received] = {}
    try:
        session.publish(Message(site_topic(config.site, "check"), b"{}"))
        deadline = time.monotonic() + seconds
        while received or time.monotonic() < deadline:
            for message in received:
                if len(latest) < _MOST_TOPICS and not message.topic.startswith(f"{ROOT}/"):
                    latest[message.topic] = message
            session.acknowledge()
            received = session.poll(0.1) if time.monotonic() < deadline else []
            for _, refusal in session.answers():
                if refusal:
                    raise LinkError(
                        f"publishing to {site_topic(config.site, '#')} is refused: {refusal}"
                    )
    finally:
        session.close()
    return latest


def _say(text: str) -> None:
    print(printable(text), flush=True)
