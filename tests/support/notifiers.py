"""Alerts to give a notifier, and a notifier as a process or on a virtual clock."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import yaml

from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.mqtt.topics import site_topic
from gaugewatch_edge.notify.config import load_config
from gaugewatch_edge.notify.delivery.formats import as_text
from gaugewatch_edge.notify.delivery.sender import RouteSender
from gaugewatch_edge.notify.inbox import Inbox
from gaugewatch_edge.notify.records import Audience, Failure
from gaugewatch_edge.notify.store import NotifyStore
from gaugewatch_edge.times import SECOND, parse_time

from .processes import ServiceProcess
from .waiting import until


def alert(sensor="weir_level", state="open", site="herbert", **fields):
    """A topic and payload as from a gateway that names no station, zone or ending."""
    evidence = {"observed": 1.92, "expected": 0.41234, "unit": "m", "neighbours": ["bridge_level"]}
    fault = fields.get("fault", f"fault of {sensor}")
    payload = {
        "id": f"{fault}-{state}",
        "fault": fault,
        "site": site,
        "sensor": sensor,
        "state": state,
        "kind": "offset",
        "severity": "high",
        "since": "2024-03-04T01:10:00Z",
        "until": "2024-03-04T01:55:00Z" if state == "closed" else None,
        "evidence": evidence,
        "message": "A sentence that is not to be used.",
    }
    return site_topic(site, "alerts", sensor), json.dumps(payload | fields).encode()


def status(state, site="herbert", **fields):
    return site_topic(site, "status"), json.dumps({"state": state, "site": site} | fields).encode()


def write_config(folder, **settings):
    path = folder / "notify.yaml"
    path.write_text(yaml.safe_dump({"state_dir": "notify-state", **settings}))
    return path


class NotifierProcess(ServiceProcess):
    def __init__(self, folder, port, routes, **settings):
        broker = {"host": "127.0.0.1", "port": port}
        self.config = write_config(folder, broker=broker, routes=routes, **settings)
        self.command = [sys.executable, "-m", "gaugewatch_edge", "notify", "--config", self.config]
        self._log = folder / "notify.log"
        self._log.touch()

    @property
    def log(self):
        return self._log.read_text()

    def start(self, **environment):
        before = self.log.count("online at")
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, env=os.environ | environment
            )
        until(lambda: self.log.count("online at") > before or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self


class VirtualNotifier:
    """The durable core, with no broker and no Apprise. `refuses` says which deliveries fail.

    `audiences` may give a route several recipients, or make it an on-call service's. `sent` has
    each route's notices, and `deliveries` has them all with their times, routes and recipients.
    """

    def __init__(self, folder, start="2024-03-04T02:00Z", routes=({},), audiences=(), **settings):
        routes = [{"name": "all", "to": "json://127.0.0.1", **route} for route in routes]
        self.config = load_config(write_config(folder, routes=routes, **settings))
        self.audiences = {route["name"]: Audience() for route in routes} | dict(audiences)
        self.now = parse_time(start) / SECOND
        self.connected = True
        self.refuses = lambda route, notice: False
        self.fails_for = lambda recipient: None
        self.tries = 0
        self.sent = {route["name"]: [] for route in routes}
        self.deliveries = []
        self.store = None
        self.restart()

    def restart(self):
        if self.store:
            self.store.close()
        self.store = NotifyStore(Path(self.config.state_dir))
        self.inbox = Inbox(self.config, self.store)
        self.store.outbox.readdress(self.audiences)
        self._senders = [
            RouteSender(route, partial(self._send, route.name), self.store)
            for route in self.config.routes
        ]
        self.hear()

    def hear(self, *messages, retained=False):
        received = [Received(topic, payload, retained) for topic, payload in messages]
        self.inbox.take(received, self.now, self.connected, self.audiences)
        for sender in self._senders:
            while sender.advance(self.now) or sender.busy:
                sender.finish(self.now, 30)

    def set_clock(self, by):
        """As the service does when it finds that the clock has stepped."""
        self.now += by
        self.inbox.shift(by)
        self.hear()

    def wait(self, seconds=10, step=None):
        for _ in range(round(seconds / (step or seconds))):
            self.now += step or seconds
            self.hear()

    def wait_until(self, time):
        self.wait(parse_time(time) / SECOND - self.now)

    def tell(self, *messages, retained=False):
        self.hear(*messages, retained=retained)
        self.wait()

    def titles(self, route="all"):
        return [notice.title for notice in self.sent[route]]

    def text(self, route="all"):
        return as_text(self.sent[route][-1])

    def _send(self, route, notice, recipient):
        self.tries += 1
        if self.refuses(route, notice):
            return Failure("the server answered 500")
        if failure := self.fails_for(recipient):
            return failure
        self.sent[route].append(notice)
        self.deliveries.append((self.now, route, recipient, notice))
        return None
