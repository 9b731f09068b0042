"""What gateways of any release publish, as typed records. Nothing in them is taken on trust."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from gaugewatch_edge.gateway.outgoing.account import Account
from gaugewatch_edge.kinds import Severity

LONGEST_NAME = 500  # characters; four bytes each must fit one of PostgreSQL's index rows

# PostgreSQL cannot store a NUL.
Name = Annotated[str, Meta(min_length=1, max_length=LONGEST_NAME, pattern="^[^\0]*$")]
Word = Annotated[str, Meta(max_length=100, pattern="^[^\0]*$")]


class FlagMessage(Struct, gc=False):
    """A reading and its verdict. Its names are checked when they are first seen, for speed."""

    time: str
    sensor: str
    flag: Literal[1, 2, 3, 4, 9]
    id: str = ""
    value: float | None = None
    expected: float | None = None
    score: float | None = None
    threshold: float | None = None
    reasons: tuple[str, ...] = ()


class Acknowledged(Struct):
    """An operator's word on an alert."""

    time: str
    comment: str | None = None


class NoticeMessage(Struct):
    """An alert, which has a `fault`, or else a river's `event`."""

    id: Word
    state: Literal["open", "closed"]
    since: str
    until: str | None = None
    message: str = ""
    event: Word | None = None
    fault: Word | None = None
    sensor: Name | None = None
    station: Name | None = None
    zone: Word | None = None
    kind: Word = "other"
    severity: Severity = "medium"
    ending: Word | None = None
    acknowledged: Acknowledged | None = None


class StatusMessage(Struct, frozen=True, omit_defaults=True):
    """A gateway's word on itself. What an older one does not say is None, where that matters."""

    state: Literal["online", "offline"]
    running: bool = False
    role: Word = "gateway"  # `gaugewatch follow` tells of itself in the same form
    version: Word | None = None
    bundle: Word | None = None
    bundle_format: int = 1
    last_tick: Word | None = None
    open_alerts: dict[Name, Word] | None = None
    maintenance: dict[Name, Word] = {}
    stale: bool = False
    problems: tuple[str, ...] = ()
    problem_kinds: tuple[Word, ...] = ()
    new_sensors: dict[Name, int] = {}
    retired: tuple[Name, ...] = ()
    renamed: dict[Name, Name] = {}
    takes_orders: bool | None = None
    tick_seconds: Annotated[float, Meta(gt=0, le=10**8)] | None = None
    published: Account | None = None


class AnswerMessage(Struct):
    """What became of a signed order."""

    order: Word
    result: Literal["done", "refused", "installed", "rolled back"]
    detail: str = ""
