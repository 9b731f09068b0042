"""Turn a message into readings, by the input whose topic it fits."""

import math
from collections.abc import Sequence

import msgspec

from ...records import Reading
from ...times import parse_time, parse_zone
from ..config import InputConfig
from ..mqtt.topics import TopicPattern


class BadMessageError(Exception):
    """A message that holds no usable reading. The text says why."""


class _Payload(msgspec.Struct):
    value: float | None
    time: str | None = None


class Decoder:
    """Reads `{"time": ..., "value": ...}` and bare numbers."""

    def __init__(self, inputs: Sequence[InputConfig]) -> None:
        self._inputs = [(TopicPattern(entry.topic), parse_zone(entry.zone)) for entry in inputs]
        self.filters = [pattern.filter for pattern, _ in self._inputs]

    def decode(self, topic: str, payload: bytes, arrival: int | None) -> list[Reading]:
        """Readings with no time of their own get `arrival`, or are dropped if that is None."""
        for pattern, zone in self._inputs:
            if (names := pattern.match(topic)) is None:
                continue
            try:
                if payload.lstrip().startswith(b"{"):
                    fields = msgspec.json.decode(payload, type=_Payload)
                else:
                    number = float(payload)
                    fields = _Payload(number if math.isfinite(number) else None)
                time = arrival if fields.time is None else parse_time(fields.time, zone)
            except (ValueError, OverflowError, RecursionError, msgspec.DecodeError) as error:
                raise BadMessageError(str(error)[:200]) from None
            return [] if time is None else [Reading(time, names["sensor"], fields.value)]
        raise BadMessageError("the topic fits no input")
