"""Decide when to ask each gateway for the next piece of what the office lacks."""

import time
from collections import Counter
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import Connection, select, update

from gaugewatch_edge.gateway.backfill.pieces import ORDER_MAGIC, HistoryOrder, Piece
from gaugewatch_edge.gateway.deployment.orders import order_id, seal
from gaugewatch_edge.gateway.outgoing.account import Position
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.topics import site_topic
from gaugewatch_edge.times import parse_duration

from ..config import FetchConfig
from ..database.actions import now
from ..database.gaps import Gap, narrow_gap, newest_gap
from ..database.tables import gap, site
from .known_sites import KnownSite, KnownSites

_ORDERS_A_TURN = 5
# An outage shows in a status or two. A site that goes on lacking does not bridge its flags, and is
# fetched from less often, in larger pieces.
_PROMPT_ROUNDS = 3
_FIRST_WAIT, _LONGEST_WAIT = 120.0, 6 * 3600.0  # seconds, for an answer
_UNANSWERED = (
    "the gateway has not answered. Check that the brokers pass on its `deploy` and `history` topics"
)


@dataclass
class _Turn:
    """Where one site stands. Times are monotonic."""

    due: float = 0.0
    wait: float = _FIRST_WAIT
    order: str | None = None  # the one that is unanswered
    gap: Gap | None = None  # that it asks for
    lacks: bool = True


class Fetcher:
    """One piece at a time for each site, with a pause after it that depends on its size."""

    def __init__(
        self, connection: Connection, config: FetchConfig, key: Ed25519PrivateKey, sites: KnownSites
    ) -> None:
        self._config, self._key, self._sites = config, key, sites
        lacking = connection.scalars(select(gap.c.site_id).distinct())
        self._turns = {site_id: _Turn() for site_id in lacking}
        self._rounds: Counter[int] = Counter()  # of fetching all, since a site's flags came whole

    def note_gap(self, known: KnownSite) -> None:
        """The site lacks something new."""
        self._turns.setdefault(known.id, _Turn()).lacks = True

    def note_whole(self, known: KnownSite) -> None:
        """The flags of the site's latest account have all come by themselves."""
        del self._rounds[known.id]

    def note_return(self, known: KnownSite) -> None:
        """The site is online again, and an order or its answer may have been lost meanwhile."""
        if (turn := self._turns.get(known.id)) and turn.wait > _FIRST_WAIT:
            self._turns[known.id] = _Turn(order=turn.order, gap=turn.gap, due=time.monotonic() + 1)

    def orders(self, connection: Connection) -> list[Message]:
        """Those that are due. An older gateway, or one with no key, is never asked."""
        clock, messages = time.monotonic(), list[Message]()
        for site_id, turn in self._turns.items() if self._config.enabled else ():
            known = self._sites.by_id[site_id]
            able = known.is_online and known.status and known.status.takes_orders
            if able and turn.lacks and turn.due <= clock and len(messages) < _ORDERS_A_TURN:
                messages += self._ask(connection, known, turn, clock)
        return messages

    def awaits(self, known: KnownSite, order: str) -> bool:
        """Whether this is the site's unanswered order."""
        return known.id in self._turns and self._turns[known.id].order == order

    def check(self, known: KnownSite, piece: Piece) -> Position:
        """How far a piece fills the gap that was asked for. Raises ValueError if not at all."""
        asked = self._turns[known.id].gap
        assert asked
        flags = min(max(piece.through.flags, asked.after.flags), asked.through.flags)
        alerts = min(max(piece.through.alerts, asked.after.alerts), asked.through.alerts)
        if piece.state != known.state_name or Position(flags, alerts) == asked.after:
            raise ValueError("it holds nothing of what was asked for")
        return Position(flags, alerts)

    def filled(
        self, connection: Connection, known: KnownSite, reached: Position, size: int
    ) -> None:
        """Take note of a piece that has been stored."""
        asked = self._turns[known.id].gap
        assert asked
        narrow_gap(connection, known.id, asked.id, reached)
        lacks = newest_gap(connection, known.id) is not None
        self._rounds[known.id] += not lacks
        pause = size / self._config.bytes_per_second
        if not lacks and self._rounds[known.id] >= _PROMPT_ROUNDS:
            pause = max(pause, parse_duration(self._config.every))
        self._turns[known.id] = _Turn(time.monotonic() + pause, lacks=lacks)
        _report(connection, known, None)

    def failed(self, connection: Connection, known: KnownSite, why: str) -> None:
        """The answer was a refusal, or of no use. The site is asked again in time."""
        self._turns[known.id].order = None
        _report(connection, known, why)

    def _ask(
        self, connection: Connection, known: KnownSite, turn: _Turn, clock: float
    ) -> list[Message]:
        if turn.order and turn.wait > _FIRST_WAIT:
            _report(connection, known, _UNANSWERED)
        turn.gap, turn.order = newest_gap(connection, known.id), None
        if turn.gap is None:
            turn.lacks = False
            return []
        order = HistoryOrder(known.name, now(), turn.gap.after, turn.gap.through)
        sealed = seal(order, self._key, ORDER_MAGIC)
        turn.order, turn.due = order_id(sealed), clock + turn.wait
        turn.wait = min(2 * turn.wait, _LONGEST_WAIT)
        return [Message(site_topic(known.name, "deploy"), sealed)]


def _report(connection: Connection, known: KnownSite, problem: str | None) -> None:
    connection.execute(update(site).where(site.c.id == known.id).values(fetch_problem=problem))
