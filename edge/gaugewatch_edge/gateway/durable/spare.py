"""A second copy of the little that a gateway must still know when its state is lost.

That is the deployed bundle, what operators have ordered, and the alerts that subscribers take to
be open. It is kept in plain files beside the state, so that the two seldom fail together.
"""

import logging
from pathlib import Path

import msgspec
from msgspec import Struct

from ...errors import GaugewatchError
from ...files import replacing
from ...mqtt.message import Message
from ..outgoing.messages import forgotten
from ..storage.bundles import StoredBundles, read_bundles
from ..storage.store import Store
from .maintenance import Maintenance
from .progress import InstructionAnswer, Progress
from .roster import Roster

log = logging.getLogger(__name__)

_BUNDLES_FILE, _REST_FILE = "spare-bundles", "spare-orders-and-alerts"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, msgspec.DecodeError)


class _Rest(Struct):
    """What the spare copy holds besides the bundles."""

    alerts: list[Message]  # the last word on each fault or event that is open or undelivered
    roster: Roster
    answers: list[InstructionAnswer]
    maintenance: dict[str, int]


class _Subject(Struct):
    """The fields of a published alert or event that say what it is about."""

    state: str
    fault: str = ""
    event: str = ""


class Spare:
    """Keeps the spare copy of one open store up to date, and fills a new store from it."""

    def __init__(self, folder: Path, store: Store) -> None:
        self._folder, self._store = folder, store
        self._read = 0  # the number of the last alert that has been looked at
        self._unsettled: dict[str, tuple[int | None, Message]] = {}  # with a closing's number
        self._written: dict[str, bytes] = {}

    def recover(self, host_time: int) -> None:
        """If the store is new, put into it what the copy has, and close the open alerts."""
        store = self._store
        if store.note("progress") is not None:
            return
        with store.transaction():
            try:
                if raw := self._content(_BUNDLES_FILE):
                    active = msgspec.msgpack.decode(raw, type=StoredBundles).active
                    if active is None or active.open():
                        store.set_note("bundles", raw)
            except _DAMAGE as error:
                log.error("%s is damaged too, so a deployment is undone: %s", _BUNDLES_FILE, error)
            try:
                if raw := self._content(_REST_FILE):
                    rest = msgspec.msgpack.decode(raw, type=_Rest)
                    store.add_alerts([forgotten(message, host_time) for message in rest.alerts])
                    work = Maintenance(rest.maintenance)
                    progress = Progress(maintenance=work, answers=rest.answers, roster=rest.roster)
                    store.set_note("progress", msgspec.json.encode(progress))
            except _DAMAGE as error:
                log.error("%s is damaged too, so open alerts stay retained: %s", _REST_FILE, error)

    def copy_bundles(self) -> None:
        """Bring the copy of the bundles up to date. Until an order comes, their folder is one."""
        stored = read_bundles(self._store)
        if stored and stored.answer:
            self._write(_BUNDLES_FILE, msgspec.msgpack.encode(stored))
            del self._written[_BUNDLES_FILE]  # it is too large to keep in memory

    def copy_rest(self, progress: Progress) -> None:
        """Bring the rest up to date. Call before alerts are published."""
        while alerts := self._store.alerts_after(self._read, 1000):
            for self._read, message in alerts:
                said = msgspec.json.decode(message.payload, type=_Subject)
                self._unsettled.pop(name := said.fault or said.event, None)
                if said.state == "open" or self._read > progress.delivered.alerts:
                    self._unsettled[name] = (None if said.state == "open" else self._read, message)
        self._unsettled = {
            name: (number, message)
            for name, (number, message) in self._unsettled.items()
            if number is None or number > progress.delivered.alerts
        }
        messages = [message for _, message in self._unsettled.values()]
        rest = _Rest(messages, progress.roster, progress.answers, progress.maintenance.until)
        self._write(_REST_FILE, msgspec.msgpack.encode(rest, order="deterministic"))

    def _content(self, name: str) -> bytes:
        path = self._folder / name
        return path.read_bytes() if path.exists() else b""

    def _write(self, name: str, content: bytes) -> None:
        """A failure is logged, and left for the next change: the state itself comes first."""
        try:
            if content != (self._written.get(name) or self._content(name)):
                for leftover in self._folder.glob(f".{name}.*.part"):
                    leftover.unlink()
                with replacing(self._folder / name) as draft:
                    draft.write_bytes(content)
        except (GaugewatchError, OSError) as error:
            log.warning("the spare copy is out of date: %s", error)
        self._written[name] = content
