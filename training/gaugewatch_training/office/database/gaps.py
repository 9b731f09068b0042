"""The stretches of each gateway's messages that the office has yet to fetch."""

from msgspec import Struct
from sqlalchemy import Connection, delete, insert, select, update

from gaugewatch_edge.gateway.backfill.packing import MOST_VERDICTS
from gaugewatch_edge.gateway.outgoing.account import Position

from .tables import gap


class Gap(Struct, frozen=True):
    """What lies beyond `after`, up to and including `through`."""

    id: int
    after: Position
    through: Position


def newest_gap(connection: Connection, site_id: int) -> Gap | None:
    """It is fetched first, so that today's readings do not wait behind last year's."""
    query = select(gap).where(gap.c.site_id == site_id).order_by(gap.c.id.desc()).limit(1)
    if (row := connection.execute(query).first()) is None:
        return None
    after = Position(row.flags_after, row.alerts_after)
    return Gap(row.id, after, Position(row.flags_through, row.alerts_through))


def add_gap(connection: Connection, site_id: int, after: Position, through: Position) -> None:
    """One that follows on from a short one is joined to it, as a larger piece packs better."""
    ends = {"flags_through": through.flags, "alerts_through": through.alerts}
    last = newest_gap(connection, site_id)
    if last and last.through == after and through.flags - last.after.flags <= MOST_VERDICTS:
        connection.execute(update(gap).where(gap.c.id == last.id).values(ends))
    else:
        starts = {"flags_after": after.flags, "alerts_after": after.alerts}
        connection.execute(insert(gap).values(site_id=site_id, **starts, **ends))


def narrow_gap(connection: Connection, site_id: int, number: int, reached: Position) -> None:
    """Note that a gap is filled as far as `reached`."""
    own = (gap.c.id == number) & (gap.c.site_id == site_id)
    starts = {"flags_after": reached.flags, "alerts_after": reached.alerts}
    connection.execute(update(gap).where(own).values(starts))
    filled = (gap.c.flags_after >= gap.c.flags_through, gap.c.alerts_after >= gap.c.alerts_through)
    connection.execute(delete(gap).where(own, *filled))


def forget_gaps(connection: Connection, site_id: int) -> None:
    """Give up on them, when the state that held them is gone."""
    connection.execute(delete(gap).where(gap.c.site_id == site_id))
