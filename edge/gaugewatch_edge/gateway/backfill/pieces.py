"""The order for a stretch of a gateway's history, and the piece that answers it.

An order is sealed as a deployment is, and begins `GWH1`. A piece is `GWP1` and then
zlib-compressed MessagePack. One order brings one piece, so the office sets the pace, and can stop
and go on at any point with no memory on the gateway.
"""

import zlib

import msgspec
from msgspec import Struct

from ..outgoing.account import Position
from .packing import PackedVerdicts

ORDER_MAGIC = b"GWH1"
LARGEST_PIECE = 100_000  # bytes; AWS IoT takes 128 kB

_PIECE_MAGIC = b"GWP1"
_LARGEST_UNPACKED = 4_000_000


class HistoryOrder(Struct, frozen=True):
    """Asks for what lies beyond `after`, up to and including `through`."""

    site: str
    serial: int
    after: Position
    through: Position


class Piece(Struct, frozen=True, array_like=True):
    """All that is still stored of the start of an order's stretch, as far as `through`.

    `state` is as in an `Account`. Each alert or event is the payload that was published.
    """

    order: str
    state: str
    through: Position
    verdicts: PackedVerdicts
    alerts: list[bytes]


def write_piece(piece: Piece) -> bytes:
    """As it is published."""
    return _PIECE_MAGIC + zlib.compress(msgspec.msgpack.encode(piece), 9)


def read_piece(payload: bytes) -> Piece:
    """Undo `write_piece`, or raise ValueError."""
    if not payload.startswith(_PIECE_MAGIC):
        raise ValueError("it is no piece of history that this release can read")
    try:
        unpacker = zlib.decompressobj()
        body = unpacker.decompress(payload[len(_PIECE_MAGIC) :], _LARGEST_UNPACKED)
        if not unpacker.eof:
            raise ValueError(f"it is cut off, or unpacks to over {_LARGEST_UNPACKED:,} bytes")
        return msgspec.msgpack.decode(body, type=Piece)
    except (zlib.error, msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
