"""A signed order: `GWD1`, an Ed25519 signature, then the order as zlib-compressed MessagePack.

The signature covers the first four bytes and the compressed order, and is checked before
anything is unpacked. An operator's instruction begins `GWI1`, and is otherwise the same.
"""

import hashlib
import zlib
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from ...errors import GaugewatchError

MAX_ORDER_BYTES = 3_000_000
_MAX_UNPACKED_BYTES = 20_000_000
_MAGIC = b"GWD1"
_HEAD = len(_MAGIC) + 64

_Signed = TypeVar("_Signed")


class DeploymentOrder(msgspec.Struct, frozen=True):
    """`serial` must rise from one order to the next. `older` allows a bundle of older data."""

    site: str
    serial: Annotated[int, msgspec.Meta(ge=0)]
    action: Literal["install", "rollback"]
    files: dict[str, bytes] = msgspec.field(default_factory=dict)
    older: bool = False


def order_id(sealed: bytes) -> str:
    """A short name for these very bytes."""
    return hashlib.sha256(sealed).hexdigest()[:16]


def seal(order: msgspec.Struct, key: Ed25519PrivateKey, magic: bytes = _MAGIC) -> bytes:
    """Sign an order."""
    body = zlib.compress(msgspec.msgpack.encode(order), 9)
    return magic + key.sign(magic + body) + body


def check_order_size(sealed: bytes) -> None:
    """Refuse an order that no gateway would take."""
    if len(sealed) > MAX_ORDER_BYTES:
        raise GaugewatchError(
            f"the order has {len(sealed):,} bytes, over the limit of {MAX_ORDER_BYTES:,}"
        )


def unseal(sealed: bytes, key: Ed25519PublicKey) -> DeploymentOrder:
    """Open a deployment."""
    return unseal_as(sealed, key, _MAGIC, DeploymentOrder)


def unseal_as(sealed: bytes, key: Ed25519PublicKey, magic: bytes, sort: type[_Signed]) -> _Signed:
    """Check an order's size and signature, and open it."""
    check_order_size(sealed)
    if len(sealed) <= _HEAD or not sealed.startswith(magic):
        raise GaugewatchError("it is not a signed order")
    try:
        key.verify(sealed[len(magic) : _HEAD], magic + sealed[_HEAD:])
        unpacker = zlib.decompressobj()
        body = unpacker.decompress(sealed[_HEAD:], _MAX_UNPACKED_BYTES)
        if not unpacker.eof and len(body) < _MAX_UNPACKED_BYTES:
            raise GaugewatchError("it cannot be read: it was cut off before it was signed")
        if not unpacker.eof:
            raise GaugewatchError(f"it unpacks to over the limit of {_MAX_UNPACKED_BYTES:,} bytes")
        return msgspec.msgpack.decode(body, type=sort)
    except InvalidSignature:
        raise GaugewatchError(
            "its signature is wrong: another key, or altered, or cut off"
        ) from None
    except (zlib.error, msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise GaugewatchError(f"it cannot be read: {error}") from None


def load_public_key(path: Path) -> Ed25519PublicKey:
    """Read a PEM file."""
    try:
        key = load_pem_public_key(path.read_bytes())
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise GaugewatchError(f"{path}: not an Ed25519 public key; `gaugewatch keygen` makes one")
    return key
