"""Gather readings from many messages, to write them in one statement."""

import math
from functools import lru_cache

from sqlalchemy import Connection, bindparam, update

from gaugewatch_edge.gateway.outgoing.messages import flag_id
from gaugewatch_edge.records import Flag, Reason
from gaugewatch_edge.text import printable
from gaugewatch_edge.times import SECOND, parse_time
from gaugewatch_edge.verdict_table import VerdictTable

from ..database.readings import EARLIEST, LATEST, Row, add_readings, drop_absences, variant_of
from ..database.tables import sensor
from ..messages import FlagMessage
from .known_sites import KnownSite, KnownSites

_LONGEST_REASONS = 300
_NEWER_CHARGE = update(sensor).where(
    sensor.c.id == bindparam("own"),
    sensor.c.charge_time.is_(None) | (sensor.c.charge_time < bindparam("at")),
)

_parse_time = lru_cache(maxsize=4096)(parse_time)  # a tick's readings share theirs


class ReadingBatch:
    """Belongs to one transaction. What makes no sense raises ValueError, and is not added."""

    def __init__(self, connection: Connection, sites: KnownSites) -> None:
        self._connection, self._sites = connection, sites
        self._rows: list[Row] = []
        self._late: list[tuple[int, int, int, int]] = []
        self._charges: dict[int, tuple[int, float]] = {}

    def add_flag(self, known: KnownSite, told: FlagMessage) -> None:
        """Add what a gateway published."""
        time, value = _parse_time(told.time), told.value
        # Only the id tells a reading that never came from one that came with no value.
        absent = value is None and told.id == flag_id(known.name, told.sensor, time, None, True)
        judged = (told.expected, told.score, told.threshold, told.flag)
        self._add(known, told.sensor, time, value, absent, judged, told.reasons)

    def add_fetched(self, known: KnownSite, table: VerdictTable) -> None:
        """Add a piece of history. It is checked whole first."""
        if len(table) and not (set(table.flag.tolist()) <= set(Flag)):
            raise ValueError("it has a flag that is not 1, 2, 3, 4 or 9")
        if any(map(math.isinf, (*table.value, *table.expected, *table.score, *table.threshold))):
            raise ValueError("it has an infinite number")
        for v in table.take((table.time >= EARLIEST) & (table.time <= LATEST)):
            judged = (v.expected, v.score, v.threshold, int(v.flag))
            self._add(known, v.sensor, v.time, v.value, v.absent, judged, v.reasons)

    def write(self) -> None:
        """Hand it all to the database."""
        add_readings(self._connection, self._rows)
        drop_absences(self._connection, self._late)
        if self._charges:
            charges = [
                {"own": own, "at": time, "charge_time": time, "charge": value}
                for own, (time, value) in self._charges.items()
            ]
            self._connection.execute(_NEWER_CHARGE, charges)

    def _add(
        self,
        known: KnownSite,
        name: str,
        time: int,
        value: float | None,
        absent: bool,
        judged: tuple[float | None, float | None, float | None, int],
        reasons: tuple[str, ...],
    ) -> None:
        own = known.sensors.get(name) or self._sites.add_sensor(self._connection, known, name)
        why = ""
        if reasons:
            why = printable(";".join(reasons)[:_LONGEST_REASONS])
            if Reason.LATE in reasons and not absent:
                self._late.append((known.id, own, *_tick_around(known, time)))
        self._rows.append((known.id, time, own, variant_of(value, absent), value, *judged, why))
        if own in known.batteries and value is not None and judged[3] <= Flag.SUSPECT:
            newest = time >= self._charges.get(own, (time,))[0]
            if newest and Reason.BAD_TIME not in reasons:
                self._charges[own] = time, value


def _tick_around(known: KnownSite, time: int) -> tuple[int, int]:
    """The first and last times that a reading's tick could have."""
    seconds = known.online_status.tick_seconds if known.online_status else None
    half = round((seconds or 0) * SECOND) // 2
    return time - max(half - 1, 0), time + half
