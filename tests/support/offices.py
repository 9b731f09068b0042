"""An office as a real process, or as its parts in this one, and messages for it."""

import json
import re
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import yaml
from sqlalchemy import text

from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.times import SECOND, format_time, parse_time
from gaugewatch_training.commands.demo.processes import free_port
from gaugewatch_training.office.collecting.inbox import Inbox
from gaugewatch_training.office.config import load_config
from gaugewatch_training.office.database.opening import open_database
from gaugewatch_training.office.folder import StateFolder

from .processes import ServiceProcess
from .running import gaugewatch
from .waiting import until

START, STEP = parse_time("2025-03-01"), 600 * SECOND
TALKATIVE = ("talkative.py",)


class OfficeFolder:
    def __init__(self, folder, database, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.path, self.port = folder, folder / "office.yaml", free_port()
        self._least = {"state_dir": "state", "port": self.port, "database": database}
        self._engine = None
        self.configure(**settings)

    def configure(self, **settings):
        self.path.write_text(yaml.safe_dump(self._least | settings))
        self.config = load_config(self.path)
        self.state = StateFolder(self.config)
        return self

    @property
    def engine(self):
        self.state.make()
        self._engine = self._engine or open_database(self.config, migrate=True)
        return self._engine

    def rows(self, query):
        with self.engine.connect() as connection:
            return [tuple(row) for row in connection.execute(text(query))]

    def command(self, *words):
        return gaugewatch(*words, "--config", self.path)

    def pulled(self, site="creek", *options):
        out = self.folder / "pulled.csv"
        done = self.command("pull", "--site", site, "--out", out, *options)
        return out.read_text() if done.status == 0 else done.err

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._engine:
            self._engine.dispose()


class Collecting(OfficeFolder):
    """The inbox alone, with no broker."""

    inbox = None

    def restart(self):
        with self.engine.connect() as connection:
            self.inbox = Inbox(connection, self.config, self.state.signing_key())

    def take(self, *messages):
        if self.inbox is None:
            self.restart()
        with self.engine.begin() as connection:
            self.inbox.take(connection, messages)

    def orders(self):
        with self.engine.begin() as connection:
            return self.inbox.fetcher.orders(connection)


class OfficeProcess(ServiceProcess, OfficeFolder):
    def start(self):
        command = [sys.executable, "-m", "gaugewatch_training", "office", "--config", self.path]
        (self.folder / "out").write_text("")
        with (self.folder / "log").open("ab") as log, (self.folder / "out").open("ab") as out:
            self.process = subprocess.Popen(command, stdout=out, stderr=log)
        self.address = until(self._printed_address, "the office to start")[0]
        return self

    def _printed_address(self):
        assert self.process.poll() is None, self.log
        return re.search(r"http\S+(?=\n)", (self.folder / "out").read_text())

    def health(self):
        with closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET", "/healthz")
            response = connection.getresponse()
            return response.status, json.load(response)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def __exit__(self, *_):
        OfficeFolder.__exit__(self)
        ServiceProcess.__exit__(self)


def message(branch, body, site="creek", retained=False):
    payload = body if isinstance(body, bytes) else json.dumps(body).encode()
    return Received(f"gaugewatch/{site}/{branch}", payload, retained)


def verdict(tick, sensor="level", value=1.0, flag=1, reasons=()):
    return Verdict(START + round(tick * STEP), sensor, value, 1.1, 0.2, 1.5, flag, reasons)


def flag_of(judged, site="creek"):
    sent = flag_message(site, judged)
    return Received(sent.topic, sent.payload, False)


def status(site="creek", retained=False, **fields):
    return message("status", {"state": "online", "version": "0.3.0", **fields}, site, retained)


def alert(state="open", step="", site="creek", sensor="level", fault="f1", **fields):
    body = {"id": f"{fault}-{state}{step}", "fault": fault, "sensor": sensor, "state": state}
    body |= {"kind": "offset", "severity": "medium", "since": format_time(START), "message": "Off."}
    return message("alerts/level", body | fields, site)
