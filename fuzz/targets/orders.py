"""Deployments and instructions, from the sealed bytes to their effect on a gateway.

An input is up to three orders, with `_APART` between them. Each begins with a byte that says how
much of the sealing is done for it, and whether it is an instruction.
"""

import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE
from gaugewatch_edge.gateway.config import GatewayConfig, InputConfig
from gaugewatch_edge.gateway.deployment.receiver import DeploymentReceiver
from gaugewatch_edge.gateway.deployment.remote import MAGIC, InstructionReceiver
from gaugewatch_edge.gateway.durable.progress import Progress
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.outgoing.messages import answer_message, deployment_message
from gaugewatch_edge.gateway.storage.bundles import PackedBundle
from gaugewatch_edge.gateway.storage.schema import STATE_FILE
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.times import SECOND, parse_time

from ..edits import ODD_VALUES, REPLACE, edit, edited
from ..quiet import unlogged
from ..repeats import is_repeat
from ..tiny_bundles import reusing_sessions, tiny_bundle, troubled_tick

_APART = b"\xfe\xfe\xfe"
# The rest is: the sealed bytes; what is to be signed; what is to be compressed and signed; or a
# byte that picks a sound order, and edits to it.
_SEALED, _COMPRESSED, _PACKED, _EDITS = range(4)
_INSTRUCTION = 4
_KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))
_SITE, _RUNNING, _SENT = "creek", "gdn+", "field"
_NOW = parse_time("2025-01-01")
_TICKS = 23  # that the gateway has judged, which leaves it with open alerts


class _Gateway:
    def __init__(self, state: bytes = b"") -> None:
        self._folder = TemporaryDirectory()
        folder, bundle = Path(self._folder.name), tiny_bundle(_RUNNING)
        key = folder / "deploy.pub"
        key.write_bytes(
            _KEY.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        )
        (folder / SPEC_FILE).write_bytes(PackedBundle.of(bundle).spec)
        (folder / MODEL_FILE).write_bytes(bundle.model)
        (folder / STATE_FILE).write_bytes(state)
        config = GatewayConfig(
            site=_SITE, bundle=str(folder), state_dir=str(folder), inputs=(InputConfig("in"),)
        )
        self._supervisor = PipelineSupervisor(config)
        assert self._supervisor.open(0.0)
        self._deployments = DeploymentReceiver(_SITE, str(key), self._supervisor)
        self._instructions = InstructionReceiver(_SITE, str(key))

    def run_in(self) -> bytes:
        """Judge some readings, stop, and give the state."""
        durable = self._supervisor.durable
        assert durable.bundle
        bundle, step = durable.bundle, Grid.of(durable.bundle.spec).interval
        ticks = (troubled_tick(bundle, n, _NOW - (_TICKS - n) * step) for n in range(_TICKS))
        durable.record([reading for tick in ticks for reading in tick], 0.0, _NOW)
        self._supervisor.close()
        with self._folder as folder:
            return Path(folder, STATE_FILE).read_bytes()

    def take(self, sealed: bytes) -> bool:
        """As the gateway's loop does. Says whether the state may have changed."""
        durable = self._supervisor.durable
        if self._instructions.is_for_it(sealed):
            before = msgspec.json.encode(durable.progress.maintenance)
            told = self._instructions.take(sealed, durable, _NOW)
            answer_message(_SITE, told)
            assert told.detail
            if told.result == "refused":
                assert msgspec.json.encode(durable.progress.maintenance) == before
            if not told.action:
                return False
            durable.record([], 0.0, _NOW, save=bool(told.serial))
            saved = msgspec.json.decode(durable.store.note("progress") or b"", type=Progress)
            assert told.result == "refused" or saved.answers == durable.progress.answers
            self._supervisor.follow_roster(0.0)
            return True
        last = self._deployments.last_answer()
        answer = self._deployments.take(sealed, 0.0, _NOW)
        deployment_message(_SITE, answer)
        assert answer.detail
        running = self._supervisor.durable.bundle
        assert running and answer.bundle == running.id
        assert answer.result != "refused" or self._supervisor.durable is durable
        assert self._deployments.take(sealed, 0.0, _NOW) == answer
        return self._deployments.last_answer() != last

    def close(self) -> None:
        self._supervisor.close()
        self._folder.cleanup()


# Most inputs change nothing, and leave their gateway for the next.
_untouched: list[_Gateway] = []


def seeds() -> Iterable[bytes]:
    """Each sound order at each stage of sealing, and some that follow one another."""
    for place, order in enumerate(_sound_orders()):
        sort = _INSTRUCTION * ("instruction" in order)
        yield bytes([_EDITS, place])
        yield bytes([_EDITS, place]) + edit(2, REPLACE, ODD_VALUES.index(2**63 - 1))
        if not order.get("files"):
            packed = msgspec.msgpack.encode(order | {"newer": [[{}]]})
            yield bytes([_PACKED + sort]) + packed
            yield bytes([_COMPRESSED + sort]) + zlib.compress(packed, 0)
            yield bytes([_SEALED]) + _sealed(bytes([_PACKED + sort]) + packed)
    yield bytes([_PACKED]) + b"\x81\xa1x" + b"\x91" * 2000  # lists within lists
    yield _APART.join(bytes([_EDITS, place]) for place in (0, 1, 4))
    yield _APART.join(bytes([_EDITS, place]) for place in (3, 2, 3))


def run(data: bytes) -> None:
    """Give the orders to a gateway that has taken none before."""
    orders = [_sealed(part) for part in data.split(_APART)[:3] if part]
    if is_repeat(*orders):
        return
    with unlogged(), reusing_sessions():
        gateway, changed = _untouched.pop() if _untouched else _Gateway(_state()), True
        try:
            changes = [gateway.take(order) for order in orders]
            changed = any(changes)
        finally:
            if changed:
                gateway.close()
            else:
                _untouched.append(gateway)


@cache
def _state() -> bytes:
    return _Gateway().run_in()


@cache
def _sound_orders() -> list[dict[str, Any]]:
    """bundle.json is a tree here, so that edits reach into it."""
    sent = tiny_bundle(_SENT)
    spec = msgspec.json.decode(PackedBundle.of(sent).spec)
    instructions = (
        {"action": "accept", "target": sent.spec.sensors[0]},
        {"action": "maintenance", "target": "site", "seconds": 3600.0},
        {"action": "acknowledge", "target": sent.spec.sensors[0], "comment": "seen"},
    )
    files = {MODEL_FILE: sent.model, SPEC_FILE: spec}
    return [
        {"site": _SITE, "serial": 5, "action": "install", "older": False, "files": files},
        {"site": _SITE, "serial": 6, "action": "rollback"},
        *({"site": _SITE, "serial": _NOW - SECOND, "instruction": told} for told in instructions),
    ]


def _sealed(part: bytes) -> bytes:
    stage, body, is_instruction = part[0] % 4, part[1:], bool(part[0] & _INSTRUCTION)
    if stage == _SEALED:
        return body
    if stage == _EDITS and body:
        order = _sound_orders()[body[0] % len(_sound_orders())]
        is_instruction, body = "instruction" in order, _packed(edited(order, body[1:]))
    if stage != _COMPRESSED:
        body = zlib.compress(body, 1)
    magic = MAGIC if is_instruction else b"GWD1"
    return magic + _KEY.sign(magic + body) + body


def _packed(order: Any) -> bytes:
    with suppress(LookupError, TypeError, ValueError):  # the edits have left no such file
        order["files"][SPEC_FILE] = msgspec.json.encode(order["files"][SPEC_FILE])
    try:
        return msgspec.msgpack.encode(order)
    except (OverflowError, UnicodeError):  # MessagePack cannot say it
        return b""
