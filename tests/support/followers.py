"""`gaugewatch follow`: the real process, and its file side alone in virtual time."""

import os
import subprocess
import sys

from gaugewatch_training.feeding.following.collector import Collector
from gaugewatch_training.feeding.following.naming import Topics
from gaugewatch_training.feeding.following.reading import FileFollower
from gaugewatch_training.feeding.following.state import FollowState
from gaugewatch_training.feeding.following.watcher import Watcher
from gaugewatch_training.tables.options import ReadOptions

from .processes import ServiceProcess

PATIENCE = 600


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)


class VirtualFollower:
    """`sent` has each topic, time and value that left the outbox, in order."""

    def __init__(self, folder, pattern="*.dat", topic="{sensor}", since=None, **options):
        self.files = folder / "files"
        self.files.mkdir(parents=True, exist_ok=True)
        self._folder, self._pattern, self._topic = folder, str(self.files / pattern), topic
        self._reader = FileFollower(ReadOptions(**options), folder / "excerpt", since)
        self.now, self.sent, self.state = 0.0, [], None
        self.restart()

    def restart(self):
        if self.state:
            self.state.close()
        self.state = FollowState(self._folder / "state")
        self._topics = Topics(self.state, self._topic)
        self.watcher = Watcher([self._pattern], self.state, self._folder / "state")
        self.collector = Collector(self.watcher, self._reader, self.state, self._topics, PATIENCE)

    def turn(self, seconds=1):
        """Gives what is newly sent."""
        self.now += seconds
        self.watcher.scan(self.now)
        for file in self.collector.due(self.now):
            self.collector.look_at(file, self.now)
        while behind := self.collector.furthest_behind():
            self.collector.look_at(behind, self.now)
        self._topics.settle()
        waiting = self.state.unsent(2**62, 10**9)
        self.state.confirm(waiting)
        new = [(self._topics.topic(each.series), each.time, each.value) for each in waiting]
        self.sent += new
        return new

    def settle(self):
        return self.turn() + self.turn(3)

    def values(self, topic="level"):
        return [value for own, _, value in self.sent if own == topic]


class FollowProcess(ServiceProcess):
    def __init__(self, folder, port, *options):
        self.files, self._log = folder / "files", folder / "follow.log"
        self.files.mkdir(exist_ok=True)
        self._log.touch()
        self.arguments = ["follow", self.files, "--state", folder / "follow", "--port", port]
        self.arguments += options

    def start(self, prelude="pass", **environment):
        """`prelude` is Python that is run first."""
        script = f"{prelude}\nfrom gaugewatch_training.__main__ import main\nmain()"
        command = [sys.executable, "-c", script, *map(str, self.arguments)]
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | environment
            )
        return self

    @property
    def log(self):
        return self._log.read_text()
