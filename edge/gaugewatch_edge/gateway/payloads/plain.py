"""The `json` format: a bare number, or JSON with configurable paths."""

from collections.abc import Iterator
from typing import Any

from ..config import InputConfig
from .parsing import BadMessageError, Sample, follow, leaves, maybe, read_json

_TIME_KEYS = ("time", "timestamp", "Time", "ts")


def read_plain(payload: bytes, entry: InputConfig, names: dict[str, str]) -> Iterator[Sample]:
    """`names` are those that the topic gave."""
    body = payload.removeprefix(b"\xef\xbb\xbf").strip()
    if not body.startswith((b"{", b"[")):
        if not body:
            raise BadMessageError("it is empty")
        yield Sample(
            names.get("device", ""), names.get("sensor", ""), None, body.decode().strip('"')
        )
        return
    tree = read_json(body)
    records = follow(tree, entry.records) if entry.records else tree
    for record in records if isinstance(records, list) else [records]:
        if not isinstance(record, dict):
            raise BadMessageError("a record is not a JSON object")
        yield from _record(record, tree, entry, names)


def _record(
    record: dict[str, Any], tree: Any, entry: InputConfig, names: dict[str, str]
) -> Iterator[Sample]:
    def find(path: str) -> Any:
        """In the record, or else once for the whole message."""
        found = maybe(record, path)
        return follow(tree, path) if found is None else found

    if entry.time:
        time = find(entry.time)
    else:
        time = next((record[key] for key in _TIME_KEYS if key in record), None)
    if time is None and (entry.time or "time" in record):
        raise BadMessageError("its time is null")
    device = str(find(entry.device)) if entry.device else names.get("device", "")
    sensor = (
        str(find(entry.sensor)) if entry.sensor else names.get("sensor") or record.get("sensor")
    )
    if entry.values or (sensor is None and not entry.value and "value" not in record):
        for name, value in leaves(follow(record, entry.values or ".")):
            if name not in (*_TIME_KEYS, entry.time, entry.device, entry.sensor):
                yield Sample(device or str(sensor or ""), name, time, value)
    else:
        yield Sample(device, str(sensor or ""), time, follow(record, entry.value or "value"))
