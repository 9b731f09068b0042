"""What the planner must remember through a restart."""

from msgspec import Struct, field

from ..records import Fault, FaultChange, Outage


class OutageMemory(Struct):
    """The outages in progress. The broker's is apart, since a site may have any name."""

    sites: dict[str, Outage] = {}
    announced: set[str] = set()
    broker: Outage | None = None  # once it is announced


class Memory(Struct):
    """Changing this is a change of the state's format."""

    first_online: float | None = None
    open: dict[str, dict[str, Fault]] = {}  # by site, then id
    zones: dict[str, str] = {}  # as each site's alerts last gave it
    outages: OutageMemory = field(default_factory=OutageMemory)
    gathering: list[FaultChange] = []
    held: dict[str, list[FaultChange]] = {}  # by route, until its quiet hours end
    ended: dict[str, list[FaultChange]] = {}  # by route, for its next digest
    digested: dict[str, float] = {}  # when each route's last digest was made
