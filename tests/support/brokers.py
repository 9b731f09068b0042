"""A private broker on a free loopback port."""

import getpass
import os
import shutil
import subprocess
import sys

from gaugewatch_training.commands.demo.processes import free_port, wait_for_port


class Broker:
    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.process = None
        name = os.environ.get("GAUGEWATCH_MOSQUITTO", "mosquitto")
        self.mosquitto = shutil.which(name) or shutil.which(name, path="/usr/sbin")

    def start(self, *settings, whole=None):
        command = [sys.executable, "-m", "gaugewatch_training.commands.demo.broker", str(self.port)]
        if self.mosquitto:
            lines = [f"user {getpass.getuser()}", "max_queued_messages 0", "set_tcp_nodelay true"]
            lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
            if whole:
                lines = [lines[0], whole]
            (self.folder / "mosquitto.conf").write_text("\n".join([*lines, *settings, ""]))
            command = [self.mosquitto, "-c", str(self.folder / "mosquitto.conf")]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for_port(self.port, self.process)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(20)
            self.process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
