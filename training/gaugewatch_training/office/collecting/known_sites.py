"""The sites and sensors that have been heard, held in memory so that a flag costs no query."""

import time
from dataclasses import dataclass, field
from urllib.parse import unquote

from sqlalchemy import Connection, bindparam, insert, select, update

from gaugewatch_edge.gateway.outgoing.account import Position
from gaugewatch_edge.mqtt.topics import escape
from gaugewatch_edge.sensors.quantities import guess_quantity

from ..config import LimitsConfig
from ..database.sites import stored_statuses
from ..database.tables import sensor, site
from ..messages import LONGEST_NAME, StatusMessage

_NEW_SENSOR = insert(sensor).returning(sensor.c.id)


@dataclass(slots=True)
class KnownSite:
    """What collecting needs to know of one site."""

    id: int
    name: str
    allowance: float  # how many more flags it may send now
    counted: float  # when that was worked out
    state_name: str | None = None  # these two are as in the table `site`
    through: Position = field(default_factory=Position)
    checksum: int = 0  # of what has come since its last status
    status: StatusMessage | None = None  # the latest
    online_status: StatusMessage | None = None
    is_online: bool = False  # by what has been heard on this connection
    sensors: dict[str, int] = field(default_factory=dict)
    batteries: set[int] = field(default_factory=set)


class KnownSites:
    """It runs ahead of the database within a transaction, so drop it if that fails."""

    def __init__(self, connection: Connection, limits: LimitsConfig) -> None:
        self._limits = limits
        self._by_level: dict[str, KnownSite] = {}
        self.by_id: dict[int, KnownSite] = {}
        for row in connection.execute(select(site)):
            known = self._remember(row.id, row.name)
            known.state_name = row.state_name
            known.through = Position(row.flags_through, row.alerts_through)
            known.status, known.online_status = stored_statuses(row)
        for row in connection.execute(
            select(sensor.c.id, sensor.c.site_id, sensor.c.name, sensor.c.battery)
        ):
            self.by_id[row.site_id].sensors[row.name] = row.id
            if row.battery:
                self.by_id[row.site_id].batteries.add(row.id)

    def at(self, level: str) -> KnownSite | None:
        """The site that a level of a topic names, if it has been heard."""
        return self._by_level.get(level)

    def add(self, connection: Connection, level: str) -> KnownSite:
        """Take in a new site, or raise ValueError."""
        name = _checked(unquote(level))
        if escape(name) != level:  # or two topics, with two sets of access rules, would be one site
            raise ValueError("its site's name is not encoded as a gateway would")
        if len(self.by_id) >= self._limits.sites:
            raise ValueError(f"there are {self._limits.sites:,} sites already; raise limits.sites")
        row = {"name": name, "removed": False, "flags_through": 0, "alerts_through": 0}
        return self._remember(connection.scalar(insert(site).returning(site.c.id), row), name)

    def add_sensor(self, connection: Connection, known: KnownSite, name: str) -> int:
        """Take in a new sensor and give its id, or raise ValueError."""
        if len(known.sensors) >= self._limits.sensors:
            raise ValueError(
                f"its site has {self._limits.sensors:,} sensors already; raise limits.sensors"
            )
        row = {"site_id": known.id, "name": _checked(name), **_standing(name, known.online_status)}
        row["battery"] = guess_quantity(name) == "battery"
        known.sensors[name] = number = connection.scalar(_NEW_SENSOR, row)
        if row["battery"]:
            known.batteries.add(number)
        return number

    def spend(self, known: KnownSite, cost: int) -> None:
        """Count a message against its site's allowance, or raise ValueError."""
        now, limits = time.monotonic(), self._limits
        known.allowance = min(known.allowance + (now - known.counted) * limits.rate, limits.burst)
        known.counted = now
        if known.allowance < cost:
            raise ValueError(
                f"its site sends over {self._limits.rate:,} flags a second, or as much in other "
                "messages. If that is meant, raise limits.rate"
            )
        known.allowance -= cost

    def _remember(self, number: int, name: str) -> KnownSite:
        known = KnownSite(number, name, self._limits.burst, time.monotonic())
        self._by_level[escape(name)] = self.by_id[number] = known
        return known


def follow_roster(connection: Connection, known: KnownSite, status: StatusMessage) -> None:
    """Rename and retire a site's sensors as an online status says, if that has changed."""
    before = known.online_status or StatusMessage("online")
    if known.sensors and (before.renamed, before.retired) != (status.renamed, status.retired):
        rows = [{"own": own, **_standing(name, status)} for name, own in known.sensors.items()]
        connection.execute(update(sensor).where(sensor.c.id == bindparam("own")), rows)


def _standing(name: str, status: StatusMessage | None) -> dict[str, object]:
    present = status.renamed.get(name, name) if status else name
    return {"present_name": present, "retired": bool(status and present in status.retired)}


def _checked(name: str) -> str:
    if not 0 < len(name) <= LONGEST_NAME or "\0" in name:
        raise ValueError(f"a name must have 1 to {LONGEST_NAME} characters, and no NUL")
    return name
