"""InfluxDB line protocol."""

import re
from collections.abc import Iterator

from .parsing import BadMessageError, Sample
from .presets import tagged_device

# Possessive quantifiers keep the time linear in a line's length, whatever it holds.
_NAME = r"(?:[^\\, =]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^, "]++'
_LINE = re.compile(
    rf"(?P<measurement>(?:[^\\, ]|\\.)++)(?P<tags>(?:,{_NAME}={_NAME})*+) ++"
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(?P<time>-?\d{{1,20}}))?"
)
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(rf"({_NAME})=({_VALUE}),?")


def read_influx(payload: bytes) -> Iterator[Sample]:
    """Each field of each line."""
    for line in map(str.strip, payload.decode().split("\n")):
        if not line or line.startswith("#"):
            continue
        if (parts := _LINE.fullmatch(line)) is None:
            raise BadMessageError(f"{line[:60]!r} is not line protocol")
        tags = {_unescape(key): _unescape(value) for key, value in _TAG.findall(parts["tags"])}
        device = tagged_device(_unescape(parts["measurement"]), tags)
        for name, text in _FIELD.findall(parts["fields"]):
            value = text[:-1] if re.fullmatch(r"-?\d+[iu]", text) else text.strip('"')
            yield Sample(device, _unescape(name), parts["time"] and int(parts["time"]), value)


def _unescape(text: str) -> str:
    return re.sub(r"\\([, =\\])", r"\1", text)
