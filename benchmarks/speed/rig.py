"""A private Mosquitto, a process under test, and a client that feeds it and counts its flags."""

import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import Session, connect
from gaugewatch_edge.records import Reading
from gaugewatch_edge.times import format_time
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.commands.demo.processes import running

from ..mosquitto import mosquitto

_AHEAD = 2000  # readings sent and not yet flagged
_GIVE_UP_SECONDS = 60


class Rig:
    """`sizes` has the topic and payload bytes of the latest message on each branch."""

    def __init__(self, session: Session, folder: Path) -> None:
        self.session, self.folder = session, folder
        self.pid = self.flags = 0
        self.start_seconds = 0.0
        self.sizes: dict[str, int] = {}
        self._sent, self._heard = 0, time.monotonic()

    def listen(self) -> None:
        """Take what has come."""
        for message in self.session.poll(0.05):
            branch, self._heard = message.topic.split("/")[2], time.monotonic()
            self.flags += branch == "flags"
            self.sizes[branch] = len(message.topic) + len(message.payload)
        self.session.acknowledge()
        self.session.answers()
        if time.monotonic() - self._heard > _GIVE_UP_SECONDS:
            raise RuntimeError(f"no flags came; {self.flags} of {self._sent} so far")

    def feed(self, readings: Iterable[Reading]) -> float:
        """Send readings, and give the seconds from the last of them to the last flag."""
        self._heard = time.monotonic()
        for reading in readings:
            while self._sent - self.flags >= _AHEAD:
                self.listen()
            payload = f'{{"time":"{format_time(reading.time)}","value":{reading.value}}}'
            self.session.publish(Message(f"sensors/{reading.sensor}", payload.encode()))
            self._sent += 1
        sent = time.perf_counter()
        while self.flags < self._sent:
            self.listen()
        return time.perf_counter() - sent


@contextmanager
def rig(bundle: Bundle, bare: bool = False, settings: str = "") -> Iterator[Rig]:
    """Start the gateway, or the bare client in its place, and wait until it is online."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=".")))
        port = stack.enter_context(mosquitto(folder))
        write_bundle(bundle, folder / "bundle")
        (folder / "gateway.yaml").write_text(
            f"site: bench\nbundle: bundle\nstate_dir: state\nbroker: {{port: {port}}}\n"
            f"inputs: [{{topic: 'sensors/{{sensor}}'}}]\n{settings}"
        )
        session = stack.enter_context(
            closing(connect(BrokerConfig(port=port), ["gaugewatch/#"])[0])
        )
        command = ("gaugewatch_edge", "run", "--config", folder / "gateway.yaml")
        words = (f"{__package__}.bare", port, folder / "bundle") if bare else command
        made, started = Rig(session, folder), time.perf_counter()
        made.pid = stack.enter_context(running(*words, log=folder / "log")).pid
        while "status" not in made.sizes:
            made.listen()
        made.start_seconds = time.perf_counter() - started
        yield made
