"""`check`: test the configuration, bundle and broker, and show what the topics map to."""

import os
import secrets
import time
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path

import msgspec

from ..bundle.loading import load_bundle
from ..errors import GaugewatchError
from ..gateway.config import GatewayConfig
from ..gateway.durable.configured import stated_sensor, unmatched_loggers
from ..gateway.durable.roster import Roster
from ..gateway.host.control import Request, ask
from ..gateway.intake import unknown_targets
from ..gateway.payloads.decode import Decoder
from ..gateway.status import Status
from ..mqtt.config import BrokerConfig
from ..mqtt.message import Message
from ..mqtt.session import LinkError, Received, connect
from ..mqtt.topics import ROOT, TopicPattern, site_topic
from ..text import counted, printable
from ..times import format_duration, format_time, parse_duration
from . import service_user
from .operate import describe_shares

_MOST_TOPICS = 2000
_ECHO_SECONDS = 5.0


def check(config: GatewayConfig, arguments: Namespace) -> int:
    """Test the configuration, bundle and broker, then listen. Safe beside a running gateway."""
    seconds = parse_duration(arguments.listen)
    _say(f"ok  configuration: site {config.site}")
    sensors = _check_bundle(config)
    if config.deploy:
        from ..gateway.deployment.orders import load_public_key

        load_public_key(Path(config.deploy.public_key))
    state = Path(config.state_dir)
    nearest = next(folder for folder in (state, *state.parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise GaugewatchError(f"state_dir {state}: this user cannot write there")
    _check_as_service(arguments.config, config)
    roster, heard = Roster(), set[str]()
    with suppress(GaugewatchError):  # a running gateway may have another bundle, or other names
        running = _ask_status(state)
        roster = Roster(set(running.retired), running.renamed)
        sensors = tuple(dict.fromkeys((*map(roster.name_of, sensors), *running.judged)))
    for broker, inputs in config.inputs_by_broker().items():
        decoder = Decoder(inputs, (*sensors, *roster.names))
        try:
            if broker == config.broker:
                _round_trip(broker, config.site)
            if inputs:
                heard |= _show(decoder, _listen(broker, decoder.filters, seconds), roster)
        except LinkError as error:
            raise GaugewatchError(f"broker {broker}: {error}") from None
    if silent := [name for name in sensors if name not in heard and name not in roster.retired]:
        _say(f"--  not heard: {', '.join(silent)}. To wait for them, pass a longer --listen")
    _show_running(state)
    return 0


def _check_bundle(config: GatewayConfig) -> tuple[str, ...]:
    """Check the configured bundle against the other settings, and give its sensors."""
    if config.bundle is None:
        _say("--  no bundle here: unless one was deployed, only limits and silence are watched")
        return ()
    bundle = load_bundle(Path(config.bundle))
    sensors = bundle.spec.sensors
    every = format_duration(bundle.spec.interval_seconds)
    _say(f"ok  bundle {bundle.id}: {counted(len(sensors), 'sensor')}, a tick every {every}")
    # A name that is not in the bundle is most likely a slip, unless it is declared as a new one.
    if unknown := [
        name for name in unknown_targets(config.inputs, sensors) if not stated_sensor(config, name)
    ]:
        raise GaugewatchError(
            f"inputs map names to {', '.join(unknown)}, which the bundle lacks; if that is a new "
            "sensor or a new name, list it under `sensors`"
        )
    if unmatched := unmatched_loggers(config, (*sensors, *config.sensors)):
        raise GaugewatchError(unmatched)
    return sensors


def _check_as_service(path: Path, config: GatewayConfig) -> None:
    """Settings that lie elsewhere than the service's may be for a gateway that root runs itself."""
    if (account := service_user.service_account()) is None:
        return
    if not (denied := service_user.denied_files(account, path, config)):
        _say(f"ok  the user {account.pw_name} can use its files")
    elif path.absolute().is_relative_to(service_user.SETTINGS):
        raise GaugewatchError(
            f"{'; '.join(denied)}. The service runs as that user, so give it access with chown or "
            "chmod, to the folders above too"
        )
    else:
        _say(f"--  as a service this would fail: {'; '.join(denied)}")


def _ask_status(state: Path) -> Status:
    return msgspec.convert(ask(state, Request("status")), Status)


def _show_running(state: Path) -> None:
    """Say how much of each sensor's readings a running gateway judges, and what its trouble is."""
    try:
        found = _ask_status(state)
    except GaugewatchError as error:
        _say(f"--  the share of readings that are judged is not known: {error}")
        return
    for line in describe_shares(found):
        _say(f"{'ok ' if line.startswith(('100%', '99%')) else '-- '} {line}")
    for problem in found.problems:
        _say(f"bad {problem}")


def _show(decoder: Decoder, messages: dict[str, Received], roster: Roster) -> set[str]:
    """Say what each topic maps to, and give the sensors that were heard."""
    heard = set()
    for topic, message in sorted(messages.items()):
        decoded = decoder.decode(topic, message.payload, time.time_ns() // 1000)
        for name, reading in {roster.name_of(r.sensor): r for r in decoded.readings}.items():
            heard.add(name)
            _say(f"ok  {topic} -> {name} = {reading.value} at {format_time(reading.time)}")
        if decoded.unknown:
            names = list(dict.fromkeys(name.removesuffix(".value") for name in decoded.unknown))
            _say(f"--  {topic}: no sensor for {', '.join(names[:10])} in a bundle yet")
        if decoded.problem:
            _say(f"bad {topic}: {decoded.problem}")
    return heard


def _round_trip(broker: BrokerConfig, site: str) -> None:
    """Some brokers acknowledge what they throw away, so a message is listened for as well."""
    probe = Message(site_topic(site, "check"), b'{"probe": "%s"}' % secrets.token_hex(8).encode())
    try:
        session, listening = connect(broker, [probe.topic])[0], True
    except LinkError:  # perhaps only the subscription was refused
        session, listening = connect(broker)[0], False
    with closing(session):
        session.publish(probe)
        deadline = time.monotonic() + _ECHO_SECONDS
        while time.monotonic() < deadline:
            if any(message.payload == probe.payload for message in session.poll(0.1)):
                _say(f"ok  broker {broker}: what the gateway publishes can be heard")
                return
            for _, refusal in session.answers():
                if refusal:
                    raise LinkError(f"publishing to {site_topic(site, '#')} is refused: {refusal}")
                if not listening:
                    _say(
                        f"--  broker {broker}: not proved, as this login may not read {probe.topic}"
                    )
                    return
    raise LinkError(
        f"a message to {probe.topic} did not come back, so results may be thrown away. Let this "
        "login read and write that topic. If this broker only carries readings, as The Things "
        "Stack does, name it under the input's own `broker`, and another for the results"
    )


def _listen(broker: BrokerConfig, filters: list[str], seconds: float) -> dict[str, Received]:
    """Each topic's latest message."""
    # Joining a shared subscription would take readings away from the running gateway.
    filters = [TopicPattern(text).unshared for text in filters]
    session, received = connect(broker, filters)
    _say(f"ok  broker {broker}; listening to {', '.join(filters)} for {seconds:g} s")
    latest: dict[str, Received] = {}
    with closing(session):
        deadline = time.monotonic() + seconds
        while received or time.monotonic() < deadline:
            for message in received:
                if len(latest) < _MOST_TOPICS and not message.topic.startswith(f"{ROOT}/"):
                    latest[message.topic] = message
            session.acknowledge()
            received = session.poll(0.1) if time.monotonic() < deadline else []
    return latest


def _say(text: str) -> None:
    print(printable(text), flush=True)
