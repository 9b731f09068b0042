"""Messages from the broker to the office, from their bytes to the pages that show them.

An input is up to six messages, with `APART` between them. Each begins with a byte that picks a
sound message, and one that says what the rest is: edits to it, or bytes to send in its place.
"""

import json
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
from sqlalchemy import Engine, delete, select

from gaugewatch_edge.gateway.backfill.packing import pack
from gaugewatch_edge.gateway.backfill.pieces import Piece
from gaugewatch_edge.gateway.deployment.orders import order_id
from gaugewatch_edge.gateway.outgoing.account import Position
from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_edge.times import SECOND, format_time, parse_time
from gaugewatch_edge.verdict_table import VerdictTable
from gaugewatch_training.office.collecting.collector import Collector
from gaugewatch_training.office.collecting.inbox import Inbox
from gaugewatch_training.office.config import OfficeConfig
from gaugewatch_training.office.database.opening import open_database
from gaugewatch_training.office.database.readings import EARLIEST, LATEST, stored_verdicts
from gaugewatch_training.office.database.tables import metadata, site
from gaugewatch_training.office.folder import StateFolder
from gaugewatch_training.office.pages.application import make_application
from gaugewatch_training.office.pages.parts import Parts
from gaugewatch_training.office.pulling import write_record
from gaugewatch_training.office.work.jobs import Jobs

from ..edits import edited
from ..quiet import unlogged

APART = b"\xfe\xfe\xfe"
EDITS, BYTES = range(2)

_ORDER = "0123456789abcdef"  # stands for the id of the office's order, which is new each time
_START = parse_time("2025-03-01")
_TIME = format_time(_START)
_VERDICTS = [
    Verdict(_START + 600 * n * SECOND, name, 12.5 - n, 12.1, 0.2, 1.5, Flag.PASS, reasons)
    for n, (name, reasons) in enumerate([("battery", ()), ("level", ("late",))] * 2)
]
_ALERT = {
    **{"id": "f-open", "fault": "f", "state": "open", "sensor": "level", "station": "Weir"},
    **{"kind": "offset", "severity": "high", "since": _TIME, "zone": "UTC", "message": "Off."},
    "acknowledged": {"time": _TIME, "comment": "Seen"},
}
_STATUS = {
    **{"state": "online", "version": "0.3.0", "bundle": "b", "last_tick": _TIME},
    **{"tick_seconds": 600.0, "takes_orders": True, "stale": True, "role": "gateway"},
    **{"open_alerts": {"level": "offset"}, "maintenance": {"level": "2999-01-01"}},
    **{"renamed": {"a": "level"}, "retired": ["b"], "new_sensors": {"c": 3}},
    **{"problems": ["Full"], "problem_kinds": ["storage"]},
    "published": {"state": "ab", "after": [4, 1], "through": [4, 1], "checksum": 0},
}
_PIECE = Piece(
    _ORDER, "ab", Position(4, 1), pack(VerdictTable.of(_VERDICTS)), [json.dumps(_ALERT).encode()]
)
# Each message's branch of the site's topics, and its content.
SOUND: tuple[tuple[str, Any], ...] = (
    *(("flags/x", json.loads(flag_message("creek", v).payload)) for v in _VERDICTS[:2]),
    ("alerts/level", _ALERT),
    ("alerts/level", _ALERT | {"id": "f-closed", "state": "closed", "until": _TIME}),
    ("events", {"id": "e-open", "event": "e", "state": "open", "since": _TIME, "message": "Up."}),
    ("status", _STATUS),
    ("status", {"state": "offline"}),
    ("answers", {"order": _ORDER, "result": "refused", "detail": "No"}),
    ("history", msgspec.msgpack.decode(msgspec.msgpack.encode(_PIECE))),
)
_ALL_TIME = f"first={EARLIEST // 1000}&last={LATEST // 1000}"
_SITE_PAGES = ("", "?span=all", "/model", "/record", f"/series?sensor=level&{_ALL_TIME}")


class FuzzedOffice:
    """An office's inbox and pages, with no broker. It empties its database before each input."""

    def __init__(self, config: OfficeConfig, engine: Engine) -> None:
        self._config, self._engine, self._folder = config, engine, StateFolder(config)
        self._key = key = self._folder.signing_key()
        collector, jobs = Collector(config, engine, key, "-"), Jobs(self._folder.path / "work", "-")
        app = make_application(Parts(config, engine, self._folder, key, collector, jobs, "token"))
        app.testing = True  # an exception is raised, and not answered with 500
        self._browser = app.test_client()
        self._browser.get("/?token=token")

    def take(self, data: bytes) -> None:
        """The messages come to an office that has just asked their gateway for its history."""
        with self._engine.begin() as connection:
            for table in reversed(metadata.sorted_tables):
                connection.execute(delete(table))
            inbox = Inbox(connection, self._config, self._key)
            inbox.take(connection, [_received("status", json.dumps(_STATUS).encode())])
            [sent] = inbox.fetcher.orders(connection)
            parts = (part for part in data.split(APART)[:6] if len(part) >= 2)
            inbox.take(connection, [_message(part, order_id(sent.payload)) for part in parts])
        with self._engine.connect() as connection:
            Inbox(connection, self._config, self._key)  # as after a restart
            [own] = connection.scalars(select(site.c.id))
            verdicts = stored_verdicts(connection, own, retired=True, bad_times=True)
            write_record(verdicts, self._folder.path / "pulled.csv")
        for path in ("/", *(f"/sites/{own}{page}" for page in _SITE_PAGES)):
            assert self._browser.get(path).status_code == 200, path


def seeds() -> Iterable[bytes]:
    """Each sound message in both forms, and all of them in turn."""
    for place, (branch, tree) in enumerate(SOUND):
        yield bytes([place, EDITS])
        yield bytes([place, BYTES]) + _encoded(branch, tree)
    yield APART.join(bytes([place, EDITS]) for place in (0, 1, 2, 4, 8, 6))


def run(data: bytes) -> None:
    """One that the database refused would come again for ever, so none may raise."""
    with unlogged():
        _office()[0].take(data)


@cache
def _office() -> tuple[FuzzedOffice, TemporaryDirectory[str]]:
    folder = TemporaryDirectory()
    config = OfficeConfig(folder.name)
    return FuzzedOffice(config, open_database(config, migrate=True)), folder


def _message(part: bytes, order: str) -> Received:
    (branch, tree), rest = SOUND[part[0] % len(SOUND)], part[2:]
    body = rest if part[1] % 2 == BYTES else _encoded(branch, edited(tree, rest))
    body = body.replace(_ORDER.encode(), order.encode())
    return _received(branch, b"GWP1" + zlib.compress(body, 1) if branch == "history" else body)


def _received(branch: str, payload: bytes) -> Received:
    return Received(f"gaugewatch/creek/{branch}", payload, False)


def _encoded(branch: str, tree: Any) -> bytes:
    with suppress(OverflowError, UnicodeError, TypeError):  # its format cannot say it
        return msgspec.msgpack.encode(tree) if branch == "history" else json.dumps(tree).encode()
    return b""
