"""Store the broker's messages, each under the site that its topic names."""

import logging
from collections.abc import Sequence
from typing import Any

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import Connection

from gaugewatch_edge.daemon.logs import RateLimitedLog
from gaugewatch_edge.gateway.backfill.packing import unpack
from gaugewatch_edge.gateway.backfill.pieces import LARGEST_PIECE, Piece, read_piece
from gaugewatch_edge.gateway.outgoing.account import with_payload
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.mqtt.topics import ROOT, site_topic
from gaugewatch_edge.text import printable

from ..config import OfficeConfig
from ..database import actions
from ..database.notices import add_notice
from ..messages import AnswerMessage, FlagMessage, NoticeMessage, StatusMessage
from .batch import ReadingBatch
from .fetching import Fetcher
from .known_sites import KnownSite, KnownSites
from .statuses import take_removal, take_status

log = logging.getLogger(__name__)

_NOTICE = msgspec.json.Decoder(NoticeMessage).decode
_ANSWER = msgspec.json.Decoder(AnswerMessage).decode
# Each branch of a site's topics: the most bytes of a message, and what reads it.
_BRANCHES = {
    "flags": (8_000, msgspec.json.Decoder(FlagMessage).decode),
    "alerts": (100_000, _NOTICE),
    "events": (100_000, _NOTICE),
    "status": (500_000, msgspec.json.Decoder(StatusMessage).decode),
    "answers": (10_000, _ANSWER),
    "deployment": (10_000, _ANSWER),
    "history": (LARGEST_PIECE, read_piece),
}
FILTERS = tuple(f"{ROOT}/+/{name}" + "/+" * (name in ("flags", "alerts")) for name in _BRANCHES)

_FLAG_BYTES = 200  # a longer message counts as several flags
_SENSELESS = (ValueError, msgspec.DecodeError, RecursionError)
_TOO_OLD = "its gateway is too old to take such orders; upgrade it"


class Inbox:
    """It runs ahead of the database within a transaction, so drop it if that fails."""

    def __init__(
        self, connection: Connection, config: OfficeConfig, key: Ed25519PrivateKey
    ) -> None:
        self.sites = KnownSites(connection, config.limits)
        self.fetcher = Fetcher(connection, config.fetch, key, self.sites)
        self.to_publish: list[Message] = []  # once the transaction is committed
        self.ignored: tuple[int, str] | None = None  # when a message last was, and why
        self._complaints = RateLimitedLog(log)

    def take(self, connection: Connection, messages: Sequence[Received]) -> None:
        """One that makes no sense, or is beyond a limit, is logged and passed over."""
        batch = ReadingBatch(connection, self.sites)
        for message in messages:
            try:
                self._take(connection, batch, message)
            except _SENSELESS as error:
                why = printable(f"{message.topic:.200}: {error!s:.200}")
                self._complaints.warning("ignored on %s", why)
                self.ignored = actions.now(), why
        batch.write()

    def _take(self, connection: Connection, batch: ReadingBatch, message: Received) -> None:
        _, level, branch, *_ = message.topic.split("/")
        if branch not in _BRANCHES:
            raise ValueError("the office did not ask for it")
        payload, known, (most, read) = message.payload, self.sites.at(level), _BRANCHES[branch]
        if not payload:  # a retained message was cleared
            if known and branch == "status":
                self.sites.spend(known, 1)
                take_removal(connection, known)
            return None
        if len(payload) > most:
            raise ValueError(f"it has over {most:,} bytes")
        if known:
            self.sites.spend(known, len(payload) // _FLAG_BYTES or 1)
        elif read is _ANSWER or branch == "history":
            return None
        told: Any = read(payload)
        known = known or self.sites.add(connection, level)
        if branch == "flags":
            batch.add_flag(known, told)
        elif read is _NOTICE:
            add_notice(connection, known.id, told, payload, actions.now())
        elif branch == "status":
            return self._take_status(connection, known, told, message.retained)
        elif branch == "history":
            return self._take_piece(connection, batch, known, told, len(payload))
        else:
            return self._take_answer(connection, known, told, branch)
        if not message.retained:  # or it was not sent just now
            known.checksum = with_payload(known.checksum, payload)
        return None

    def _take_status(
        self, connection: Connection, known: KnownSite, status: StatusMessage, retained: bool
    ) -> None:
        was_online, before = known.is_online, known.through
        if take_status(connection, known, status, retained, actions.now()):
            self.fetcher.note_gap(known)
        elif known.through.flags > before.flags:
            self.fetcher.note_whole(known)
        if known.is_online and not was_online:
            self.fetcher.note_return(known)

    def _take_piece(
        self, connection: Connection, batch: ReadingBatch, known: KnownSite, piece: Piece, size: int
    ) -> None:
        if not self.fetcher.awaits(known, piece.order):
            return
        try:
            reached, verdicts = self.fetcher.check(known, piece), unpack(piece.verdicts)
            self.sites.spend(known, len(verdicts) + sum(map(len, piece.alerts)) // _FLAG_BYTES)
            batch.add_fetched(known, verdicts)
            for payload in piece.alerts:
                add_notice(connection, known.id, _NOTICE(payload), payload, actions.now())
        except _SENSELESS as error:
            why = printable(f"a piece of its history was not taken, as {error!s:.300}")
            self.fetcher.failed(connection, known, why)
            raise
        self.fetcher.filled(connection, known, reached, size)

    def _take_answer(
        self, connection: Connection, known: KnownSite, answer: AnswerMessage, branch: str
    ) -> None:
        detail = printable(answer.detail)
        if self.fetcher.awaits(known, answer.order):
            self.fetcher.failed(connection, known, f"the gateway refuses to send it, as {detail}")
        elif order := actions.unanswered_order(connection, known.id, answer.order):
            if order.action not in actions.DEPLOYMENTS and branch == "deployment":
                detail = _TOO_OLD  # it took the instruction for a deployment
            actions.note_answer(connection, order.id, answer.result, detail)
            if order.action in actions.DEPLOYMENTS and order.result != actions.REPLACED:
                # Or the gateway would download it again at every reconnection.
                self.to_publish.append(Message(site_topic(known.name, "deploy"), b"", True))
