"""The JSON of a gateway's flags, alerts and river events. Times are ISO 8601, in UTC."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

Time = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]


class FlagPayload(Struct):
    """The verdict on one reading. `flag` is the QARTOD code, and `id` is the same if sent again."""

    id: str
    time: Time
    sensor: str
    value: float | None
    expected: float | None
    score: float | None
    threshold: float | None
    flag: int
    reasons: tuple[str, ...]


class EvidencePayload(Struct):
    """A fault's worst reading so far, and its number of bad `readings`."""

    time: Time
    observed: float | None
    expected: float | None
    unit: str
    score: float | None
    threshold: float | None
    readings: int
    neighbours: tuple[str, ...]


class AcknowledgementPayload(Struct):
    """An operator's word that an alert has been seen."""

    time: Time
    comment: str


class AlertPayload(Struct, kw_only=True):
    """A fault that opens, rises in severity, is acknowledged or closes. Those share `fault`."""

    id: str
    fault: str
    site: str
    sensor: str
    state: Literal["open", "closed"]
    kind: str
    since: Time
    until: Time | None
    evidence: EvidencePayload
    message: str
    severity: str
    sensors: tuple[str, ...] | UnsetType = UNSET  # these two are a wrong clock's
    offset_seconds: int | UnsetType = UNSET
    ending: str | None
    raised: bool
    intermittent: bool
    station: str | None
    zone: str | None
    acknowledged: AcknowledgementPayload | UnsetType = UNSET


class EventPayload(Struct):
    """A change that neighbours share, such as a flood, as it starts or ends. Both share `event`."""

    id: str
    event: str
    site: str
    state: Literal["open", "closed"]
    since: Time
    until: Time | None
    sensors: tuple[str, ...]
    message: str
