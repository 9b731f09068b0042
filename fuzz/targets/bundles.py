"""bundle.json. One that loads must judge readings too.

An input is a byte that picks the family, a byte for the manner, and then edits to that family's
bundle.json, or in the manner `_RAW` the file itself. The models are never altered.
"""

import json
import math
from collections.abc import Iterable
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec

from gaugewatch_edge.bundle.loading import Bundle, open_bundle, parse_spec
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import GatewayConfig, InputConfig
from gaugewatch_edge.gateway.durable.pipeline import DurablePipeline
from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.gateway.storage.bundles import PackedBundle
from gaugewatch_edge.gateway.storage.store import Store
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.times import SECOND, parse_time

from ..edits import REPLACE_ALIKE, SCALE, edit, edited
from ..repeats import is_repeat
from ..tiny_bundles import METHODS, reusing_sessions, tiny_bundle, troubled_tick

_RAW = 0xFF
# The manner's bits. The first takes the model, with its checksum and self-test, from the family
# that the top two bits pick.
_OTHER_MODEL, _WITH_FIELD, _WITH_JUDGE, _WITH_RANGES = 1, 2, 4, 8
_CONFIG = GatewayConfig(
    site="creek", bundle="bundle", state_dir="state", inputs=(InputConfig("in/{sensor}"),)
)
_START = parse_time("2025-01-01")
_LONGEST_TOPIC = 65_535
# Tick 28 comes late, and there is a gap before the last two.
_BATCHES = (range(24), (24, 25, 26, 27, 29, 30), (28, 40, 41))


def seeds() -> Iterable[bytes]:
    """Each family's bundle as it was trained, with suspect ranges, and with edits."""
    for family, method in enumerate(METHODS):
        yield bytes([family, _RAW]) + PackedBundle.of(tiny_bundle(method)).spec
        yield bytes([family, _WITH_RANGES])
        yield bytes([family, 0]) + edit(25, SCALE, 130) + edit(60, REPLACE_ALIKE, 11)


def run(data: bytes) -> None:
    """Load the bundle, and run a gateway's pipeline on it."""
    if (bundle := load(data)) and not is_repeat(msgspec.json.encode(bundle.spec)):
        with TemporaryDirectory() as folder, closing(Store(Path(folder), 10**8)) as store:
            _judge(bundle, store)


def load(data: bytes) -> Bundle | None:
    """The bundle that an input stands for, unless it is refused."""
    family, manner = data[:2].ljust(2, b"\0")
    method = donor = METHODS[family % len(METHODS)]
    raw = data[2:]
    if manner != _RAW:
        donor = METHODS[manner >> 6] if manner & _OTHER_MODEL else method
        raw = json.dumps(edited(_mixed(method, donor, manner), raw)).encode()
    model = tiny_bundle(donor).model
    try:
        with reusing_sessions():
            return open_bundle(parse_spec(raw), model)
    except GaugewatchError as error:
        assert "bundle.json" in str(error) or "model.onnx" in str(error)
        return None


@cache
def _tree(method: str) -> dict[str, Any]:
    return msgspec.json.decode(PackedBundle.of(tiny_bundle(method)).spec)


def _mixed(method: str, donor: str, manner: int) -> dict[str, Any]:
    tree = _tree(method) | {k: _tree(donor)[k] for k in ("model", "self_test", "scores_itself")}
    if manner & _WITH_FIELD:
        tree["field"] = _tree("field")["field"]
    if manner & _WITH_JUDGE:
        tree |= {"judge": _tree("gdn-judge")["judge"], "format_version": 4}
    if manner & _WITH_RANGES:
        ranges = {"suspect_min": [0.1] * 12, "suspect_max": [None, 5.0] * 6}
        first = tree["sensors"][0]
        tree["rules"] = tree["rules"] | {first: tree["rules"][first] | ranges}
        tree["format_version"] = max(tree["format_version"], 3)
    return tree


def _judge(bundle: Bundle, store: Store) -> None:
    durable = DurablePipeline(_CONFIG, store, bundle, bundle.id, 0.0)
    # A bundle with very long ticks still has to take readings of the present day.
    step = min(Grid.of(bundle.spec).interval, 30 * 86_400 * SECOND)
    for batch in _BATCHES:
        readings = [r for n in batch for r in troubled_tick(bundle, n, _START + n * step)]
        elapsed = max(batch) * step
        durable.record(readings, elapsed / SECOND, _START + elapsed)
        durable.record([], elapsed / SECOND + 60, _START + elapsed + 60 * SECOND)
        durable.watch.accept(bundle.spec.sensors[-1])
    durable.record([], 1000 * step / SECOND, _START + 1000 * step)
    DurablePipeline(_CONFIG, store, bundle, bundle.id, 0.0)
    messages = [message for _, message in store.alerts_after(0, 1000)]
    for _, verdict in store.verdicts_after(0, 1000):
        numbers = (verdict.expected, verdict.score, verdict.threshold)
        assert all(math.isfinite(number) for number in numbers if number is not None), verdict
        messages.append(flag_message(_CONFIG.site, verdict))
    assert all(len(message.topic.encode()) <= _LONGEST_TOPIC for message in messages)
