"""Spare a slow target the inputs that come to the same thing as an earlier one."""

from hashlib import blake2b

_seen: set[bytes] = set()


def is_repeat(*parts: bytes) -> bool:
    """Whether this process has been given the same parts before."""
    key = blake2b(b"".join(blake2b(part).digest() for part in parts), digest_size=16).digest()
    known = key in _seen
    _seen.add(key)
    return known
