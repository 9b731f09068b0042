"""A gateway's account of what it has published, by which a subscriber can tell what it lacks."""

import zlib
from typing import Annotated

from msgspec import Meta, Struct

_Number = Annotated[int, Meta(ge=0, le=2**62)]


class Position(Struct, frozen=True, array_like=True):
    """A place in a gateway's verdicts, and one in its alerts and events. Each count from 1."""

    flags: _Number = 0
    alerts: _Number = 0


class Account(Struct, frozen=True):
    """What was published between the status before and the one that holds this.

    `state` names the gateway's stored state; a new one counts from the start again. There is no
    `checksum` where the broker refused some of it.
    """

    state: Annotated[str, Meta(pattern="^[0-9a-f]{1,32}$")]
    after: Position
    through: Position
    checksum: int | None


def with_payload(checksum: int, payload: bytes) -> int:
    """A checksum starts at 0, and does not depend on the order of its messages."""
    return (checksum + zlib.crc32(payload)) & 0xFFFFFFFF
