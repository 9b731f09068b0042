"""The values in a JSON object: nested ones, those wrapped with a unit, and stored history."""

from collections.abc import Collection, Iterator
from typing import Any

from .parsing import Found, Sample
from .times import time_key, time_like_keys


def read_fields(
    tree: dict[str, Any], device: str, time: object, skip: Collection[object] = (), prefix: str = ""
) -> Iterator[Found]:
    """Each value by its dotted name. A list of objects that have times is the device's history."""
    for key, value in tree.items():
        name = prefix + key
        if name in skip:
            continue
        if isinstance(value, dict):
            yield from read_fields(value, device, time, skip, f"{name}.")
        elif isinstance(value, list) and value and all(isinstance(part, dict) for part in value):
            for entry in value:
                if when := time_key(entry) or next(time_like_keys(entry), None):
                    yield from read_fields(entry, device, entry[when] or "", (when,))
                else:
                    yield Sample(device, name, time, value)
        elif key == "value" and prefix:
            wrapper = prefix[:-1]
            yield Sample(device, name, time, value, others=(*joined(device, wrapper), wrapper))
        else:
            yield Sample(device, name, time, value)


def joined(device: str, field: str) -> tuple[str, ...]:
    """The names that a device's field goes by."""
    return (f"{device}.{field}", f"{device}_{field}") if device else ()
