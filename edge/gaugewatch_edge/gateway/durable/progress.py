"""What a gateway saves beside the pipeline's state. Changing it changes the state's format."""

from msgspec import Struct, field

from ..outgoing.messages import Acknowledgement
from ..storage.store import Delivered
from .maintenance import Maintenance
from .roster import Roster


class Counters(Struct):
    """Totals since the state was created."""

    readings: int = 0
    verdicts: int = 0
    flagged: int = 0
    alerts: int = 0
    late: int = 0
    bad_times: int = 0
    duplicates: int = 0
    bad_messages: int = 0
    unknown_sensors: int = 0
    dropped_flags: int = 0
    dropped_alerts: int = 0


class InstructionAnswer(Struct, frozen=True):
    """What became of a signed instruction."""

    order: str
    result: str  # done or refused
    detail: str
    serial: int = 0
    action: str = ""
    target: str = ""


class Progress(Struct):
    """A gateway's counters, how far it has delivered, and what operators have ordered.

    It is stored as one note.
    """

    counters: Counters = field(default_factory=Counters)
    delivered: Delivered = field(default_factory=Delivered)
    maintenance: Maintenance = field(default_factory=Maintenance)
    acknowledged: dict[str, Acknowledgement] = {}  # by the id of an open fault
    answers: list[InstructionAnswer] = []  # the latest, by serial
    roster: Roster = field(default_factory=Roster)
    dropped_at: int | None = None  # the site's time when something undelivered was last dropped
