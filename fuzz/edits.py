"""Read a fuzzer's bytes as edits to a JSON tree.

The decoders are written in C, which the fuzzer cannot see into, so changed bytes seldom get past
them. An edit keeps the tree well formed.
"""

import copy
import struct
from collections.abc import Iterator
from typing import Any

_EDIT = struct.Struct(">HBB")  # the place, what to do there, and with what
_MOST_EDITS = 8
_SIZES = (1e-320, 1e-300, 1e-100, 1e-60, 1e-12, 1e-3, 0.5, 1e5, 3e9, 1e12, 1e36, 1e60, 1e100, 1e300)
_TEXTS = ("", " ", "_site", "a/#+%", "\0\n", "\ud800", "\U0001f30a", "nan", "1", "\u0661", "level")
_TIMES = ("0001-01-01T00:00+23:59", "9999-12-31T23:59-23:59", "9999-12-31", "2024-10-27T02:30")
ODD_ZONES = ("Europe/Berlin", "+23:59", "America", "__init__/x", "a/" * 400 + "b")
ODD_VALUES: tuple[Any, ...] = (
    *(None, True, False, [], {}, [[]], [{}], [None] * 12, [0.0] * 12, {"value": 1}),
    *(0, 1, -1, 2, 3, 1000, 100_000, 2**31, 2**63 - 1, -(2**63), 2**64 - 1, 10**400),
    *(float("nan"), float("inf"), 1.7e308, -1.7e308, *_SIZES, *(-size for size in _SIZES)),
    *_TEXTS,
    *_TIMES,
    *ODD_ZONES,
    "x" * 70_000,
)
REPLACE, REMOVE, COPY, RENAME, SCALE, REPLACE_ALIKE = range(6)


def edit(place: int, action: int, choice: int) -> bytes:
    """One edit, for a seed."""
    return _EDIT.pack(place, action, choice)


def edited(tree: Any, edits: bytes) -> Any:
    """A copy of `tree` with the edits made."""
    root = [copy.deepcopy(tree)]
    whole = edits[: min(len(edits) // _EDIT.size, _MOST_EDITS) * _EDIT.size]
    for place, action, choice in _EDIT.iter_unpack(whole):
        places = list(_places(root))
        parent, key = places[place % len(places)]
        odd, action = ODD_VALUES[choice % len(ODD_VALUES)], action % 6
        if action == REMOVE and parent is not root:
            del parent[key]
        elif action == COPY:
            source, name = places[(place + choice + 1) % len(places)]
            parent[key] = copy.deepcopy(source[name])
        elif action == RENAME and isinstance(key, str) and isinstance(odd, str):
            root = _renamed(root, key, odd)
        elif action == SCALE and isinstance(parent[key], float):
            parent[key] *= 10.0 ** (choice // 2 - 64) * (-1) ** choice
        else:
            for other, name in places if action == REPLACE_ALIKE else [(parent, key)]:
                if name == key and (other is parent or isinstance(key, str)):
                    other[name] = copy.deepcopy(odd)
    return root[0]


def _places(node: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _places(node[key])


def _renamed(node: Any, old: str, new: str) -> Any:
    if isinstance(node, dict):
        return {_renamed(key, old, new): _renamed(part, old, new) for key, part in node.items()}
    if isinstance(node, list):
        return [_renamed(part, old, new) for part in node]
    return new if node == old else node
