"""Turn a message into readings of the bundle's sensors, by the first input that its topic fits."""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from ...records import Reading
from ...times import SECOND, parse_zone
from ..config import InputConfig, SensorMapping
from ..mqtt.topics import TopicPattern
from .influx import read_influx
from .parsing import (
    MAX_BYTES,
    MAX_READINGS,
    Ago,
    BadMessageError,
    Sample,
    read_json,
    to_number,
    to_time,
)
from .plain import read_plain
from .presets import PRESETS


@dataclass(slots=True)
class Decoded:
    """What a message held."""

    readings: list[Reading] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # names that fit no sensor
    problem: str | None = None  # why all or part of it was of no use


class _Input:
    def __init__(self, entry: InputConfig, sensors: Collection[str]) -> None:
        self.pattern = TopicPattern(entry.topic)
        self._entry = entry
        self._zone = parse_zone(entry.zone)
        self._targets = {name: SensorMapping(name) for name in sensors}
        for source, target in entry.sensors.items():
            mapping = SensorMapping(target) if isinstance(target, str) else target
            if mapping.name in sensors:
                self._targets[source] = mapping
        self._missing: set[object] = set(entry.missing_values)
        for code in entry.missing_values:
            with suppress(ValueError):
                self._missing.add(float(code))

    def decode(
        self, payload: bytes, names: dict[str, str], arrival: int, retained: bool
    ) -> Decoded:
        samples = list(islice(self._samples(payload, names), MAX_READINGS + 1))
        if not 0 < len(samples) <= MAX_READINGS:
            raise BadMessageError(
                f"it holds {f'over {MAX_READINGS:,}' if samples else 'no'} values"
            )
        decoded = Decoded()
        for device, name, time, value in samples:
            device = names.get("device") or device or names.get("sensor", "")
            if (target := self._target(device, name)) is None:
                decoded.unknown.append(".".join(dict.fromkeys(filter(None, (device, name)))))
            # A retained message is of unknown age, so it cannot be timed by its arrival.
            elif not (retained and (time is None or isinstance(time, Ago))):
                try:
                    reading = Reading(
                        self._time(time, arrival), target.name, self._value(value, target)
                    )
                    decoded.readings.append(reading)
                except BadMessageError as error:
                    decoded.problem = f"{target.name}: {error}"
        return decoded

    def _samples(self, payload: bytes, names: dict[str, str]) -> Iterable[Sample]:
        if self._entry.format == "json":
            return read_plain(payload, self._entry, names)
        if self._entry.format == "influx":
            return read_influx(payload)
        return PRESETS[self._entry.format](read_json(payload))

    def _target(self, device: str, name: str) -> SensorMapping | None:
        candidates = [f"{device}.{name}", f"{device}_{name}", name] if device else [name]
        if name in ("", "value"):
            candidates.append(device)
        return next((self._targets[c] for c in candidates if c in self._targets), None)

    def _time(self, given: object, arrival: int) -> int:
        if given is None:
            return arrival
        if isinstance(given, Ago):
            return to_time(arrival / SECOND - given.seconds, "s", self._zone)
        return to_time(given, self._entry.time_unit, self._zone)

    def _value(self, given: object, target: SensorMapping) -> float | None:
        number = None if isinstance(given, str) and given in self._missing else to_number(given)
        if number is None or number in self._missing:
            return None
        scale = self._entry.scale if target.scale is None else target.scale
        offset = self._entry.offset if target.offset is None else target.offset
        if (scale, offset) != (1, 0):
            # Without the rounding, 412 mm would be 0.41200000000000003 m.
            number = float(f"{number * scale + offset:.12g}")
        return number + 0.0 if math.isfinite(number) else None


class Decoder:
    """Never raises on a message, whatever it holds."""

    def __init__(self, inputs: Sequence[InputConfig], sensors: Collection[str]) -> None:
        self._inputs = [_Input(entry, sensors) for entry in inputs]
        self.filters = [entry.pattern.filter for entry in self._inputs]

    def decode(self, topic: str, payload: bytes, arrival: int, retained: bool = False) -> Decoded:
        """Readings with no time of their own get `arrival`."""
        if len(payload) > MAX_BYTES:
            return Decoded(
                problem=f"it has {len(payload):,} bytes, over the limit of {MAX_BYTES:,}"
            )
        for entry in self._inputs:
            if (names := entry.pattern.match(topic)) is None:
                continue
            try:
                return entry.decode(payload, names, arrival, retained)
            except KeyError as error:
                return Decoded(problem=f"it has no {error}")
            except (BadMessageError, UnicodeError) as error:
                return Decoded(problem=str(error)[:200])
            except (
                TypeError,
                ValueError,
                AttributeError,
                LookupError,
                ArithmeticError,
                RecursionError,
            ):
                return Decoded(problem="it is not shaped as this input's format is")
        return Decoded(problem="its topic fits no input")
