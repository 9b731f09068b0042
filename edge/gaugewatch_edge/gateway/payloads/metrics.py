"""Metrics with a measurement, tags and fields: InfluxDB line protocol and Telegraf's JSON."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from .fields import joined
from .parsing import BadMessageError, Found, Sample, each, follow

# Possessive quantifiers keep the time linear in a line's length, whatever it holds.
_NAME = r"(?:[^\\, =]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^, "]++'
_LINE = re.compile(
    rf"(?P<measurement>(?:[^\\, ]|\\.)++)(?P<tags>(?:,{_NAME}={_NAME})*+) ++"
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(?P<time>-?\d{{1,20}}))?"
)
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(rf"({_NAME})=({_VALUE}),?")
_DEVICE_TAGS = ("sensor", "device", "station", "site")
_MOST_TAGS = 16  # that may name a value; the work is tags x fields


def read_influx(payload: bytes) -> Iterator[Found]:
    """Each field of each line."""
    return each(payload.split(b"\n"), _line)


def read_telegraf(tree: Any) -> Iterator[Found]:
    """One metric or a batch."""

    def read(metric: Any) -> Iterator[Sample]:
        tags, fields = metric.get("tags") or {}, follow(metric, "fields").items()
        return _metric(str(follow(metric, "name")), tags, fields, metric.get("timestamp"))

    return each(tree.get("metrics", [tree]), read)


def _line(raw: bytes) -> Iterator[Sample]:
    if not (line := raw.decode().strip()) or line.startswith("#"):
        return
    if (parts := _LINE.fullmatch(line)) is None:
        raise BadMessageError(f"{line[:60]!r} is not line protocol")
    tags = {_unescape(key): _unescape(value) for key, value in _TAG.findall(parts["tags"])}
    fields = (
        (_unescape(name), text[:-1] if re.fullmatch(r"-?\d+[iu]", text) else text.strip('"'))
        for name, text in _FIELD.findall(parts["fields"])
    )
    time = parts["time"] and int(parts["time"])
    yield from _metric(_unescape(parts["measurement"]), tags, fields, time)


def _metric(
    measurement: str, tags: dict[str, Any], fields: Iterable[tuple[str, object]], time: object
) -> Iterator[Sample]:
    """The value of any tag may stand for the device, and the measurement for a field `value`."""
    device = str(next((tags[key] for key in _DEVICE_TAGS if key in tags), measurement))
    places = [str(value) for value in list(tags.values())[:_MOST_TAGS]]
    places.sort(key=lambda place: place != device)
    series = ",".join([measurement, *(f"{key}={value}" for key, value in sorted(tags.items()))])
    for name, value in fields:
        names = (f"{measurement}.{name}", *(measurement,) * (name == "value"), name)
        finer = tuple(full for place in places for n in names for full in joined(place, n))
        yield Sample(device, name, time, value, finer, joined(measurement, name), series)


def _unescape(text: str) -> str:
    return re.sub(r"\\([, =\\])", r"\1", text) if "\\" in text else text
