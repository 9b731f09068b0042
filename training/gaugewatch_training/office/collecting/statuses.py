"""Store a gateway's status, and work out from its account what the office lacks."""

import msgspec
from sqlalchemy import Connection, bindparam, insert, update

from gaugewatch_edge.gateway.outgoing.account import Account, Position
from gaugewatch_edge.text import printable

from ..database.gaps import add_gap, forget_gaps
from ..database.tables import site, status_change
from ..messages import StatusMessage
from .known_sites import KnownSite, follow_roster

_LONGEST_PROBLEMS = 10_000
_UPDATE = update(site).where(site.c.id == bindparam("own"))


def take_status(
    connection: Connection, known: KnownSite, status: StatusMessage, retained: bool, now: int
) -> bool:
    """Gives whether it shows a new gap."""
    known.is_online = status.state == "online"
    if retained and status == known.status:  # the broker has only said it again
        return False
    main, text = _main_parts(status), msgspec.json.encode(status).decode()
    if known.status is None or _main_parts(known.status) != main:
        connection.execute(insert(status_change), {"site_id": known.id, "time": now, **main})
    row = {"own": known.id, "status": text, "heard": now, "removed": False, **main}
    known.status, lacks = status, False
    if known.is_online:
        follow_roster(connection, known, status)
        known.online_status, row["online_status"] = status, text
    if status.published:
        lacks = _settle(connection, known, status.published)
        row |= {"flags_through": known.through.flags, "alerts_through": known.through.alerts}
        row["state_name"] = known.state_name
    connection.execute(_UPDATE, row)
    return lacks


def take_removal(connection: Connection, known: KnownSite) -> None:
    """A site whose retained status is cleared leaves the fleet's page. Its rows stay."""
    known.status, known.is_online = None, False
    connection.execute(_UPDATE, {"own": known.id, "removed": True})


def _settle(connection: Connection, known: KnownSite, account: Account) -> bool:
    """The office lacks what came before the account, and all of it if the checksums differ."""
    if account.state != known.state_name:
        forget_gaps(connection, known.id)
        known.state_name, known.through = account.state, Position()
    held = known.through
    unsure = account.after if account.checksum == known.checksum else account.through
    known.through, known.checksum = account.through, 0
    end = Position(max(held.flags, unsure.flags), max(held.alerts, unsure.alerts))
    if end != held:
        add_gap(connection, known.id, held, end)
    return end != held


def _main_parts(status: StatusMessage) -> dict[str, object]:
    problems = printable("; ".join(status.problems)[:_LONGEST_PROBLEMS])
    main = {"state": status.state, "version": status.version, "bundle": status.bundle}
    return {**main, "problems": problems}
