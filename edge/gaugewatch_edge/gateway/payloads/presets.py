"""The JSON payloads of network servers, loggers and agents."""

from collections.abc import Callable, Iterator
from typing import Any

from .parsing import Ago, Sample, follow, leaves, maybe

# RFC 8428, 4.5.3: smaller times are relative to now.
_SENML_ABSOLUTE = 2**28


def things_stack(tree: Any) -> Iterator[Sample]:
    """An uplink of The Things Stack 3."""
    device, time = follow(tree, "end_device_ids.device_id"), maybe(tree, "received_at")
    for name, value in leaves(follow(tree, "uplink_message.decoded_payload")):
        yield Sample(str(device), name, time, value)


def chirpstack(tree: Any) -> Iterator[Sample]:
    """An uplink event of ChirpStack 4."""
    device = maybe(tree, "deviceInfo.deviceName") or follow(tree, "deviceInfo.devEui")
    for name, value in leaves(follow(tree, "object")):
        yield Sample(str(device), name, maybe(tree, "time"), value)


def csijson(tree: Any) -> Iterator[Sample]:
    """A Campbell Scientific table."""
    station = str(maybe(tree, "head.environment.station_name") or "")
    names = [str(field["name"]) for field in follow(tree, "head.fields")]
    for row in follow(tree, "data"):
        for name, value in zip(names, row["vals"], strict=True):
            yield Sample(station, name, row["time"], value)


def geojson(tree: Any) -> Iterator[Sample]:
    """A Campbell Scientific table as a GeoJSON feature."""
    table = maybe(tree, "Properties") or follow(tree, "properties")
    for time, values in follow(table, "observations").items():
        for name, value in zip(follow(table, "observationNames"), values, strict=True):
            yield Sample(str(table.get("loggerID", "")), str(name), time, value)


def senml(tree: Any) -> Iterator[Sample]:
    """A SenML pack (RFC 8428). The base name stands for the device."""
    base = {"bn": "", "bt": 0, "bv": 0}
    for record in tree:
        base |= {key: record[key] for key in base if key in record}
        if "v" in record:
            seconds = base["bt"] + record.get("t", 0)
            time = Ago(-float(seconds)) if seconds < _SENML_ABSOLUTE else seconds
            value = (
                record["v"] + base["bv"] if base["bv"] and record["v"] is not None else record["v"]
            )
            yield Sample(str(base["bn"]).rstrip(":/._-"), str(record.get("n", "")), time, value)


def telegraf(tree: Any) -> Iterator[Sample]:
    """Telegraf's JSON, one metric or a batch."""
    for metric in tree.get("metrics", [tree]):
        device = tagged_device(follow(metric, "name"), metric.get("tags") or {})
        for name, value in follow(metric, "fields").items():
            yield Sample(device, name, metric.get("timestamp"), value)


def tagged_device(measurement: object, tags: dict[str, Any]) -> str:
    """The tag that names a metric's source, or failing that its measurement."""
    named = (tags[key] for key in ("sensor", "device", "station", "site") if key in tags)
    return str(next(named, measurement))


PRESETS: dict[str, Callable[[Any], Iterator[Sample]]] = {
    "ttn": things_stack,
    "chirpstack": chirpstack,
    "csijson": csijson,
    "geojson": geojson,
    "senml": senml,
    "telegraf": telegraf,
}
