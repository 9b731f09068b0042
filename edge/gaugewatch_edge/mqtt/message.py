"""A message on its way to the broker."""

from msgspec import Struct


class Message(Struct, frozen=True):
    """Something to publish at QoS 1."""

    topic: str
    payload: bytes
    retain: bool = False
