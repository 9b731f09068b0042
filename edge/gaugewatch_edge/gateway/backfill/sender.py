"""Answer a signed order for history with one piece of it."""

from pathlib import Path

from ...errors import GaugewatchError
from ...mqtt.message import Message
from ...mqtt.topics import site_topic
from ...verdict_table import VerdictTable
from ..deployment.orders import load_public_key, order_id, unseal_as
from ..durable.progress import InstructionAnswer
from ..outgoing.account import Position
from ..outgoing.messages import answer_message
from ..storage.store import Store
from .packing import MOST_VERDICTS, pack
from .pieces import LARGEST_PIECE, ORDER_MAGIC, HistoryOrder, Piece, write_piece

_VERDICTS_TO_AN_ALERT = 50  # in one piece


class HistorySender:
    """Serves one site. An order changes nothing, so one that comes again is answered again."""

    def __init__(self, site: str, public_key: str) -> None:
        self._site = site
        self._key = load_public_key(Path(public_key))

    @staticmethod
    def is_for_it(sealed: bytes) -> bool:
        """Whether an order asks for history."""
        return sealed.startswith(ORDER_MAGIC)

    def answer(self, sealed: bytes, store: Store, most_bytes: int) -> Message:
        """A piece of at most `most_bytes`, or a refusal on the `answers` topic."""
        name = order_id(sealed)
        try:
            order = unseal_as(sealed, self._key, ORDER_MAGIC, HistoryOrder)
            if order.site != self._site:
                raise GaugewatchError(f"it is for the site {order.site!r}")
        except GaugewatchError as error:
            refusal = InstructionAnswer(name, "refused", str(error)[:500], action="history")
            return answer_message(self._site, refusal)
        topic, count = site_topic(self._site, "history"), MOST_VERDICTS
        room = min(most_bytes - len(topic.encode()), LARGEST_PIECE)
        while len(payload := write_piece(_piece(name, order, store, count))) > room and count > 1:
            count //= 2
        return Message(topic, payload)


def _piece(name: str, order: HistoryOrder, store: Store, most: int) -> Piece:
    after, through, most_alerts = order.after, order.through, 1 + most // _VERDICTS_TO_AN_ALERT
    verdicts = store.standing_verdicts(after.flags, through.flags, most)
    alerts = store.alerts_after(after.alerts, most_alerts)
    alerts = [(number, message) for number, message in alerts if number <= through.alerts]
    reached = Position(
        verdicts[-1][0] if len(verdicts) == most else through.flags,
        alerts[-1][0] if len(alerts) == most_alerts else through.alerts,
    )
    packed = pack(VerdictTable.of([verdict for _, verdict in verdicts]))
    return Piece(name, store.name, reached, packed, [message.payload for _, message in alerts])
