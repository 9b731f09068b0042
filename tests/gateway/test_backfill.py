"""The pieces of history that a gateway sends on the office's order."""

import json
import zlib
from contextlib import closing

import msgspec
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import given
from hypothesis import strategies as st

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.gateway.backfill.packing import pack, unpack
from gaugewatch_edge.gateway.backfill.pieces import ORDER_MAGIC, HistoryOrder, read_piece
from gaugewatch_edge.gateway.backfill.sender import HistorySender
from gaugewatch_edge.gateway.deployment.orders import seal
from gaugewatch_edge.gateway.outgoing.account import Position
from gaugewatch_edge.gateway.storage.store import Store
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.verdict_table import VerdictTable
from gaugewatch_training.signing import public_text
from gaugewatch_training.tables.reader import read_files
from support.running import judge

KEY = Ed25519PrivateKey.generate()
NUMBERS = st.one_of(
    st.none(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(10**7), 10**7).map(lambda whole: whole / 1000),
)
VERDICTS = st.builds(
    Verdict,
    st.integers(-(2**56), 2**58),
    st.sampled_from(["a", "b/+", "\U0001f30a"]),
    *[NUMBERS] * 4,
    st.sampled_from([1, 2, 3, 4, 9]),
    st.sampled_from([(), ("late",), ("offset", "late")]),
    st.booleans(),
)


def by_sensor(verdicts):
    return sorted(verdicts, key=lambda verdict: verdict.sensor)


@given(st.lists(VERDICTS, max_size=30))
def test_packing_changes_no_number(verdicts):
    assert by_sensor(unpack(pack(VerdictTable.of(verdicts)))) == by_sensor(verdicts)


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path, 10**8)) as opened:
        yield opened


@pytest.fixture
def sender(tmp_path):
    (tmp_path / "deploy.pub").write_text(public_text(KEY))
    return HistorySender("creek", tmp_path / "deploy.pub")


def fetch(sender, store, after, through, most_bytes=10**6):
    """The payloads that take a stretch to its end."""
    payloads = []
    while after != through:
        order = seal(HistoryOrder("creek", 1, after, through), KEY, ORDER_MAGIC)
        payloads.append(sender.answer(order, store, most_bytes).payload)
        after = read_piece(payloads[-1]).through
    return payloads


def verdicts_in(payloads):
    return by_sensor(v for payload in payloads for v in unpack(read_piece(payload).verdicts))


def test_a_real_river_takes_under_ten_bytes_a_reading(data, herbert_folder, sender, store):
    table = read_files([data / "herbert/test.csv"]).rows(slice(1500))
    with store.transaction():
        store.add_verdicts(judge(load_bundle(herbert_folder), table).verdicts)
    stored = [verdict for _, verdict in store.verdicts_after(0, 10**6)]
    payloads = fetch(sender, store, Position(), Position(len(stored), 0))
    assert (len(payloads), verdicts_in(payloads)) == (3, by_sensor(stored))
    assert sum(map(len, payloads)) < 10 * len(stored)


def test_a_stretch_comes_whole_in_pieces_that_the_broker_takes(sender, store):
    verdicts = [Verdict(n, "level", n**0.5, None, None, None, 1, ()) for n in range(900)]
    alerts = [Message("topic", b"alert %d" % n, True) for n in range(40)]
    with store.transaction():
        store.add_verdicts(verdicts)
        store.add_alerts(alerts)
    payloads = fetch(sender, store, Position(100, 5), Position(800, 30), 1000)
    assert max(map(len, payloads)) < 1000
    assert verdicts_in(payloads) == verdicts[100:800]
    sent = [alert for payload in payloads for alert in read_piece(payload).alerts]
    assert sent == [alert.payload for alert in alerts[5:30]]


def test_what_is_no_longer_stored_is_passed_over(sender, store):
    [payload] = fetch(sender, store, Position(), Position(10**9, 10**6))
    assert verdicts_in([payload]) == []


@pytest.mark.parametrize(
    ("site", "key", "cause"),
    [("creek", Ed25519PrivateKey.generate(), "signature is wrong"), ("weir", KEY, "site 'weir'")],
)
def test_only_its_own_signed_order_is_answered(sender, store, site, key, cause):
    order = seal(HistoryOrder(site, 1, Position(), Position(5, 0)), key, ORDER_MAGIC)
    answer = sender.answer(order, store, 10**6)
    assert answer.topic == "gaugewatch/creek/answers"
    assert cause in json.loads(answer.payload)["detail"]


@pytest.mark.parametrize(
    "payload",
    [
        b"{}",
        b"GWP1" + zlib.compress(bytes(10**7)),
        b"GWP1" + zlib.compress(msgspec.msgpack.encode([1, 2]))[:-3],
    ],
    ids=["other", "vast", "cut off"],
)
def test_a_damaged_piece_is_refused(payload):
    with pytest.raises(ValueError, match=r"no piece|cut off, or unpacks"):
        read_piece(payload)
