"""The demo's steps, and what it prints."""

import json
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gaugewatch_edge.commands.history import write_history
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.session import connect
from gaugewatch_edge.times import format_time, parse_time
from gaugewatch_training.simulation.case import Case, simulate, write_case

from ..models.bundles import train
from ..models.report import report
from ..terminal import say, show_table
from .fleet import show_office
from .processes import free_port, running, wait_for_port

_MARKER = ".gaugewatch-demo"
_QUIET_SECONDS = 45
_GATEWAY = """\
site: demo
bundle: bundle
state_dir: state
broker: {{host: 127.0.0.1, port: {port}, protocol: 3.1.1}}
inputs:
  - topic: sensors/{{sensor}}
"""


def run_demo(folder: Path, seed: int) -> None:
    """Run the whole system once, leaving its files in `folder`."""
    _claim(folder)
    say("1. Simulating a river with floods, and planting faults in its last week", "bold")
    case = simulate("lifelike", sensors=6, faults=5, seed=seed)
    write_case(case, folder)
    (folder / "site.yaml").write_text("defaults: {unit: m, min: 0}\n")

    say("2. Training on the three weeks before", "bold")
    train([folder / "train.csv"], folder / "bundle", folder / "site.yaml", seed=seed)

    say("3. Starting a broker and the gateway, and replaying the last week", "bold")
    alerts = []
    for alert in _alerts_from_gateway(folder, case):
        colour = "blue" if "event" in alert else "red" if alert["state"] == "open" else "green"
        step = "worse" if alert["state"] == "open" and alert.get("raised") else alert["state"]
        say(f"   {step:6} {alert.get('severity', ''):6} {alert['message']}", colour)
        if "fault" in alert:
            alerts.append(alert)

    say("4. The planted faults, beside the alerts that the subscriber received", "bold")
    _compare(case, alerts)
    say(f"The data, bundle, configuration and logs are in {folder}")
    write_history(load_config(folder / "gateway.yaml"), folder / "history.csv")
    report(
        folder / "bundle",
        [folder / "history.csv"],
        folder / "report.html",
        folder / "labels.csv",
        "Demo river",
    )

    say("5. Starting the office, and four more sites with a gateway each", "bold")
    show_office(folder / "fleet", case, folder / "bundle")


def _claim(folder: Path) -> None:
    if any(folder.glob("*")) and not (folder / _MARKER).exists():
        raise GaugewatchError(
            f"{folder}: holds files that are not the demo's; choose another folder"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).touch()
    except OSError as error:
        raise GaugewatchError(f"{folder}: cannot be written: {error.strerror}") from None
    for earlier in ("state", "fleet"):
        shutil.rmtree(folder / earlier, ignore_errors=True)


def _alerts_from_gateway(folder: Path, case: Case) -> Iterator[dict[str, Any]]:
    port = free_port()
    config = folder / "gateway.yaml"
    config.write_text(_GATEWAY.format(port=port))
    with running(f"{__package__}.broker", port, log=folder / "broker.log") as broker:
        wait_for_port(port, broker)
        messages = _subscribe(port, folder)
        next(messages)
        with running("gaugewatch_edge", "run", "--config", config, log=folder / "gateway.log"):
            next(
                body
                for branch, body in messages
                if branch == "status" and body["state"] == "online"
            )
            replay = ("replay", folder / "test.csv", "--port", port)
            with running("gaugewatch_training", *replay, log=folder / "replay.log"):
                judged = set()
                # Alerts leave the gateway before the flags of their tick, so none comes later.
                for branch, body in messages:
                    if branch in ("alerts", "events"):
                        yield body
                    elif branch == "flags":
                        judged.add(body["id"])
                    if len(judged) == case.test.values.size:
                        say(f"   {len(judged):,} readings, each with its flag")
                        return


def _subscribe(port: int, folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield once when subscribed, then each message's branch and body."""
    session, _ = connect(BrokerConfig(port=port, protocol="3.1.1"), ["gaugewatch/demo/#"])
    try:
        yield "", {}
        heard = time.monotonic()
        while time.monotonic() - heard < _QUIET_SECONDS:
            for message in session.poll(0.2):
                heard = time.monotonic()
                yield message.topic.split("/")[2], json.loads(message.payload)
            session.acknowledge()
    finally:
        session.close()
    raise GaugewatchError(f"the gateway fell silent; see the logs in {folder}")


def _compare(case: Case, alerts: list[dict[str, Any]]) -> None:
    step = case.test.times[1] - case.test.times[0]  # a drift may show only as it ends
    latest = {alert["fault"]: alert for alert in alerts}
    rows, explained = [], set()
    for fault in case.faults:
        times, sensor = case.test.times[fault.rows], case.test.sensors[fault.sensor]
        during = [
            alert
            for alert in latest.values()
            if alert["sensor"] == sensor
            and times[0] <= parse_time(alert["since"]) <= times[-1] + step
        ]
        explained |= {alert["fault"] for alert in during}
        found = (during[0]["kind"], during[0]["since"]) if during else ("missed", None)
        rows.append((sensor, fault.kind, format_time(int(times[0])), fault.length, *found))
    rows += [
        (alert["sensor"], "nothing", None, None, alert["kind"], alert["since"])
        for key, alert in latest.items()
        if key not in explained
    ]
    show_table(("sensor", "planted", "from", "ticks", "alert", "since"), rows)
