"""A gateway's folder, and the real process run in it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from .processes import ServiceProcess

LAUNCHERS = Path(__file__).parent / "launchers"


class Site(ServiceProcess):
    def __init__(self, folder, bundle):
        self.folder = folder
        self.config = folder / "gateway.yaml"
        self.python = sys.executable
        self.use(bundle)

    def use(self, bundle):
        shutil.copytree(bundle, self.folder / "bundle", dirs_exist_ok=True)

    def configure(self, port, broker=(), **more):
        settings = {
            "site": "creek",
            "bundle": "bundle",
            "state_dir": "state",
            "broker": {"host": "127.0.0.1", "port": port, **dict(broker)},
            "inputs": [{"topic": "sensors/{sensor}"}],
        }
        self.config.write_text(yaml.safe_dump(settings | more))
        return self

    def _command(self, name, *arguments, launcher=()):
        program = (
            [LAUNCHERS / launcher[0], *launcher[1:]] if launcher else ["-m", "gaugewatch_edge"]
        )
        return [self.python, *map(str, [*program, name, "--config", self.config, *arguments])]

    def start(self, env=(), launcher=(), **options):
        """`launcher` is a script in LAUNCHERS, and its arguments."""
        command = self._command("run", launcher=launcher)
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | dict(env), **options
            )
        return self

    def command(self, name, *arguments):
        command = self._command(name, *arguments)
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)

    @property
    def log(self):
        return (self.folder / "log").read_text()
