"""The `json` format: a bare number, or JSON with configurable paths."""

from collections.abc import Iterator
from typing import Any

from ..config import InputConfig
from .fields import read_fields
from .parsing import BadMessageError, Found, Sample, each, follow, maybe, read_json
from .times import time_key, time_like_keys


def read_plain(payload: bytes, entry: InputConfig, names: dict[str, str]) -> Iterator[Found]:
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
    shared: dict[str, str] = {}
    tree_key = None
    if entry.records and not entry.time and isinstance(tree, dict):
        tree_key = time_key(tree, entry.time_format)
    yield from each(
        records if isinstance(records, list) else [records],
        lambda record: _record(record, tree, entry, names, tree_key, shared),
    )


def _record(
    record: Any,
    tree: Any,
    entry: InputConfig,
    names: dict[str, str],
    tree_key: str | None,
    shared: dict[str, str],
) -> Iterator[Found]:
    """The message's own time key, and the names that it gives by path, are worked out only once."""
    if not isinstance(record, dict):
        raise BadMessageError("a record is not a JSON object")
    key = entry.time or time_key(record, entry.time_format) or tree_key
    time = None
    if not entry.stamp_on_arrival:
        if key and (entry.time or key not in record):
            time = follow(tree, key) if (own := maybe(record, key)) is None else own
        else:
            time = record.get(key)
        if time is None and (entry.time or key == "time"):
            raise BadMessageError("its time is null")
        if key is None and (likely := next(time_like_keys(record), None)):
            yield BadMessageError(
                f"it was stamped on arrival, though {likely[:40]!r} looks like a time; set "
                "`time` to that key, or set `stamp_on_arrival: true`"
            )
    device = _name(entry.device, record, tree, shared) if entry.device else names.get("device", "")
    sensor = (
        _name(entry.sensor, record, tree, shared)
        if entry.sensor
        else names.get("sensor") or record.get("sensor")
    )
    if entry.values or (sensor is None and not entry.value and "value" not in record):
        fields, skip = follow(record, entry.values or "."), (key, entry.device, entry.sensor)
        yield from read_fields(fields, device or str(sensor or ""), time, skip)
    else:
        yield Sample(device, str(sensor or ""), time, follow(record, entry.value or "value"))


def _name(path: str, record: Any, tree: Any, shared: dict[str, str]) -> str:
    """In the record, or else once for the whole message."""
    if (own := maybe(record, path)) is not None:
        return str(own)
    if path not in shared:
        shared[path] = str(follow(tree, path))
    return shared[path]
