"""Turn a message into readings of the bundle's sensors, by the first input that its topic fits."""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import partial
from itertools import islice

from ...mqtt.topics import TopicPattern
from ...records import Reading, TwofoldReading, UnknownReading
from ...stream.alerting.wording import SITE, is_usable_name
from ...times import SECOND, format_time, parse_zone
from ..config import InputConfig, SensorMapping
from .fields import joined
from .metrics import read_influx
from .parsing import (
    MAX_BYTES,
    MAX_READINGS,
    UNREADABLE,
    Ago,
    BadMessageError,
    Found,
    NoPayloadError,
    Sample,
    explain,
    quoted,
    read_json,
    to_number,
    within_size,
)
from .plain import read_plain
from .presets import PRESETS
from .series import Matched, SeriesWatch
from .times import is_likely, second_time, to_time

_SMALL_BYTES = 2048  # a message and topic of this size cannot spell out to much
_UNTIMED = (Ago, type(None))


@dataclass(slots=True)
class Decoded:
    """What a message held."""

    readings: list[Reading] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # names that fit no sensor
    kept: list[UnknownReading] = field(default_factory=list)  # their numbers, for a later training
    problem: str | None = None  # why all or part of it was of no use


def _whole_name(device: str, sample: Sample) -> str:
    return (f"{device}.{sample.field}" if device != sample.field else device).strip(".")


def _own_name(device: str, sample: Sample) -> str:
    """The name under which a value is kept if it fits no sensor."""
    return next(iter(sample.finer), _whole_name(device, sample).removesuffix(".value"))


class _Input:
    def __init__(self, entry: InputConfig, sensors: Collection[str]) -> None:
        self.pattern = TopicPattern(entry.topic)
        self._entry = entry
        self._zone = parse_zone(entry.zone)
        self._zone_changes = self._zone.utcoffset(None) is None
        self._targets = {name: SensorMapping(name) for name in sensors}
        self._awaited: dict[str, SensorMapping] = {}  # mapped to sensors that the bundle lacks
        for source, mapping in entry.mappings.items():
            (self._targets if mapping.name in sensors else self._awaited)[source] = mapping
        self._awaited_names = {mapping.name for mapping in self._awaited.values()}
        self._missing: set[object] = set(entry.missing_values)
        for code in entry.missing_values:
            with suppress(ValueError):
                self._missing.add(float(code))
        self._series = SeriesWatch()
        # Where `sensors` picks among a device's measurements, the device's name alone is not one.
        self._picked = {source.partition(".")[0] for source in entry.sensors if "." in source}
        # Where it spells out which of the series that fit a sensor's name is meant, no other is.
        self._spelt_out = {
            target.name
            for source, target in self._targets.items()
            if source.endswith(f".{target.name}") or source.replace(".", "_", 1) == target.name
            if source != target.name and target.name not in entry.sensors
        }

    def decode(
        self, topic: str, payload: bytes, names: dict[str, str], arrival: int, retained: bool
    ) -> Decoded:
        parts = self._samples(payload, names)
        if len(topic) + len(payload) > _SMALL_BYTES:
            parts = within_size(parts, topic)
        samples = list(islice(parts, MAX_READINGS + 1))
        if not 0 < len(samples) <= MAX_READINGS:
            raise BadMessageError(
                f"it holds {f'over {MAX_READINGS:,}' if samples else 'no'} values"
            )
        decoded, matches = Decoded(), []
        strangers: list[Reading] = []
        for sample in samples:
            if isinstance(sample, BadMessageError):
                decoded.problem = str(sample)
                continue
            device = names.get("device") or sample.device or names.get("sensor", "")
            name = self._name(device, sample, self._targets)
            untimed = self._entry.stamp_on_arrival or isinstance(sample.time, _UNTIMED)
            whole = _whole_name(device, sample)
            if name == f"{device}_{sample.field}" and (clash := self._series.claim(name, whole)):
                name, decoded.problem = None, clash
            if name is None:
                decoded.unknown.append(whole)
            # A retained message is of unknown age, so it cannot be timed by its arrival.
            if retained and untimed:
                continue
            if name is None and whole.removesuffix(".value") == SITE:
                decoded.problem = f"a sensor cannot be called {SITE}; map it to another name"
                continue
            target = self._stranger(device, sample) if name is None else self._targets[name]
            if target is None:
                continue
            try:
                reading = self._reading(sample, target, arrival)
            except BadMessageError as error:
                decoded.problem = f"{target.name}: {error}"
                continue
            if not (untimed or is_likely(reading.time)):
                decoded.problem = (
                    f"{target.name}: its time {quoted(sample.time)} is read as "
                    f"{format_time(reading.time)}; check its clock, time_unit and time_format"
                )
            if name is None:
                strangers.append(reading)
            else:
                series = f"{topic} {whole.removesuffix('.value')} {sample.series}"
                matches.append(Matched(reading, name, series.strip()))
        decoded.readings, merged = self._series.sift(matches)
        for found in strangers:
            beside = bool(matches) and found.sensor not in self._awaited_names
            decoded.kept.append(UnknownReading(found.time, found.sensor, found.value, beside))
        decoded.problem = merged or decoded.problem
        return decoded

    def _samples(self, payload: bytes, names: dict[str, str]) -> Iterable[Found]:
        if self._entry.format == "json":
            return read_plain(payload, self._entry, names)
        if self._entry.format == "influx":
            return read_influx(payload)
        return PRESETS[self._entry.format](read_json(payload))

    def _stranger(self, device: str, sample: Sample) -> SensorMapping | None:
        """For a number of no known sensor: the name that it is kept under, which would find it."""
        source, name = self._name(device, sample, self._awaited), _own_name(device, sample)
        target = SensorMapping(name) if source is None else self._awaited[source]
        with suppress(BadMessageError):
            if is_usable_name(name) and self._value(sample.value, target) is not None:
                return target
        return None

    def _reading(self, sample: Sample, target: SensorMapping, arrival: int) -> Reading:
        time, value = (
            self._time(sample.time, arrival, self._zone),
            self._value(sample.value, target),
        )
        second = None
        if self._zone_changes:
            second = second_time(time, self._zone, partial(self._time, sample.time, arrival))
        if second is None:
            return Reading(time, target.name, value)
        return TwofoldReading(time, target.name, value, second)

    def _name(self, device: str, sample: Sample, known: Collection[str]) -> str | None:
        """The first of a value's names that is `known`."""
        candidates = [*sample.finer, *joined(device, sample.field), sample.field]
        passed_over = sample.series and device in self._picked and device not in self._entry.sensors
        if sample.field in ("", "value") and not passed_over:
            candidates.append(device)
        for name in (*candidates, *sample.others):
            if name in known and (name not in self._spelt_out or name == _own_name(device, sample)):
                return name
        return None

    def _time(self, given: object, arrival: int, zone: tzinfo) -> int:
        entry = self._entry
        if given is None or entry.stamp_on_arrival:
            return arrival
        if isinstance(given, Ago):
            return to_time(arrival / SECOND - given.seconds, "s", zone, arrival)
        return to_time(given, entry.time_unit, zone, arrival, entry.time_format)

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
                return entry.decode(topic, payload, names, arrival, retained)
            except NoPayloadError:
                return Decoded()
            except UNREADABLE as error:
                return Decoded(problem=explain(error))
        return Decoded(problem="its topic fits no input")
