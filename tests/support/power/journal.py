"""Build journal.c, and read what it records."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

_PUBLISH, _PUBACK = 3, 4


@dataclass(frozen=True)
class Step:
    call: str
    path: Path
    number: int  # the offset of a write, or the size after a truncation
    data: bytes


def build(folder):
    library, source = folder / "journal.so", Path(__file__).with_suffix(".c")
    options = ["-shared", "-fPIC", "-U_FORTIFY_SOURCE"]
    subprocess.run(["cc", *options, "-o", library, source], check=True)
    return library


class Journal:
    """That of one process at a time."""

    def __init__(self, library, root):
        self._library, self._root = library, root
        self._file = root.with_name("journal")

    def begin(self, kill=None):
        """The environment for the next process. `kill` is as JOURNAL_KILL."""
        self._file.write_bytes(b"")
        names = {"LD_PRELOAD": self._library, "JOURNAL_ROOT": self._root}
        names |= {"JOURNAL_FILE": self._file, "JOURNAL_KILL": kill}
        return {name: str(value) for name, value in names.items() if value}

    def steps(self):
        steps = []
        with self._file.open("rb") as file:
            while line := file.readline():
                call, path, number, size = line.decode().split("\t")
                steps.append(Step(call, Path(path), int(number), file.read(int(size))))
        return steps


class Told:
    """What a process has told the broker. paho sends each packet with a call of its own."""

    def __init__(self):
        self.acknowledged = set()  # Mosquitto numbers a session's messages from 1
        self.flags = {}
        self.alerts = set()
        self.bundle = None

    def follow(self, step):
        kind = step.data[0] >> 4 if step.call == "send" else None
        if kind == _PUBACK:
            self.acknowledged.add(int.from_bytes(step.data[2:4]))
        elif kind == _PUBLISH and b"/flags/" in step.data:
            flag = json.loads(_payload(step.data, b"id"))
            assert self.flags.setdefault(flag["id"], flag) == flag
        elif kind == _PUBLISH and b"/alerts/" in step.data:
            self.alerts.add(_payload(step.data, b"id"))
        elif kind == _PUBLISH and b"/status" in step.data:
            self.bundle = json.loads(_payload(step.data, b"state"))["bundle"]


def _payload(packet, first_key):
    return packet[packet.index(b'{"%s"' % first_key) :]
