"""Store alerts and events, and keep what is known of each fault, in whatever order they come."""

from contextlib import suppress
from typing import Any, get_args

from sqlalchemy import Connection, Table, insert, select, update

from gaugewatch_edge.kinds import Severity
from gaugewatch_edge.text import printable
from gaugewatch_edge.times import parse_time, parse_zone

from ..messages import NoticeMessage
from .tables import event, fault, notice, site

_WORST_FIRST = get_args(Severity)
_LONGEST_TEXT = 2000


def add_notice(
    connection: Connection, site_id: int, told: NoticeMessage, payload: bytes, now: int
) -> None:
    """One that is stored already changes nothing. A senseless one raises ValueError first."""
    until = parse_time(told.until or told.since) if told.state == "closed" else None
    said: dict[str, Any] = {"since": parse_time(told.since), "until": until}
    said["message"] = printable(told.message[:_LONGEST_TEXT])
    if told.fault and told.sensor:
        said |= {key: getattr(told, key) for key in ("sensor", "station", "kind", "severity")}
        said |= {"ending": told.ending, "heard": now}
        if seen := told.acknowledged:
            comment = printable((seen.comment or "")[:_LONGEST_TEXT])
            said |= {"acknowledged": parse_time(seen.time), "comment": comment}
    elif not told.event:
        raise ValueError("it names neither a sensor's fault nor an event")
    same = (notice.c.site_id == site_id) & (notice.c.id == told.id)
    if connection.scalar(select(notice.c.id).where(same)) is not None:
        return
    connection.execute(insert(notice).values(site_id=site_id, id=told.id, payload=payload))
    table, name = (fault, told.fault) if "sensor" in said else (event, told.event)
    _merge(connection, table, site_id, name or "", said)
    if told.zone:
        with suppress(ValueError):  # a zone that this computer lacks is no reason to lose an alert
            parse_zone(told.zone)
            connection.execute(update(site).where(site.c.id == site_id).values(zone=told.zone))


def _merge(
    connection: Connection, table: Table, site_id: int, name: str, said: dict[str, Any]
) -> None:
    """A closing outranks an opening, and severity never falls."""
    own = (table.c.site_id == site_id) & (table.c.id == name)
    known = connection.execute(select(table).where(own)).first()
    if known is None:
        connection.execute(insert(table).values(site_id=site_id, id=name, **said))
        return
    milder = table is fault and (
        _WORST_FIRST.index(said["severity"]) > _WORST_FIRST.index(known.severity)
    )
    if said["until"] is None and (known.until is not None or milder):
        said = {key: said[key] for key in ("acknowledged", "comment") if key in said}
    if said:
        connection.execute(update(table).where(own).values(said))
