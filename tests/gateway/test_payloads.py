"""Every format, on samples written from its specification."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaugewatch_edge.gateway.config import InputConfig
from gaugewatch_edge.gateway.payloads.decode import Decoder
from gaugewatch_edge.records import Reading
from gaugewatch_edge.settings import convert_settings
from gaugewatch_edge.times import SECOND, parse_time

ISO, EPOCH = "2024-05-01T10:00:00Z", 1714557600
TIME, NOW = parse_time(ISO), parse_time("2024-05-01T10:01:00Z")
FIELDS = {"level": 1.5, "ph": 7.25, "battery": 3.6}
BOTH = [Reading(TIME, "weir_level", 1.5), Reading(TIME, "ph", 7.25)]


def decode(payload, topic="in/ph", retained=False, **entry):
    entry = convert_settings({"topic": "in/+"} | entry, InputConfig, "test")
    raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return Decoder([entry], {"weir_level", "ph"}).decode(topic, raw, NOW, retained)


SAMPLES = {
    "json": {"Time": ISO, "weir_level": 1.5, "ph": "7.25"},
    "ttn": {
        "end_device_ids": {"device_id": "weir"},
        "received_at": "2024-05-01T10:00:00.000000123Z",
        "uplink_message": {"decoded_payload": FIELDS},
    },
    "chirpstack": {
        "time": ISO,
        "deviceInfo": {"deviceName": "weir", "devEui": "0a"},
        "object": FIELDS,
    },
    "csijson": {
        "head": {"environment": {"station_name": "weir"}, "fields": [{"name": n} for n in FIELDS]},
        "data": [{"time": "2024-05-01T10:00:00", "no": 4, "vals": [1.5, 7.25, "NAN"]}],
    },
    "geojson": {
        "Properties": {
            "loggerID": "weir",
            "observationNames": ["level", "ph", "remark"],
            "observations": {"2024-05-01T10:00:00.0Z": [1.5, 7.25, "fine"]},
        }
    },
    "senml": [
        {"bn": "weir:", "bt": EPOCH - 5, "bv": 1, "n": "level", "t": 5, "v": 0.5},
        {"n": "ph", "t": 5, "v": 6.25},
    ],
    "telegraf": {
        "metrics": [
            {"name": "m", "tags": {"station": "weir"}, "fields": FIELDS, "timestamp": EPOCH}
        ]
    },
    "influx": b'# note\nriver,place=a\\ b,station=weir level=1.5,note="x, y=1",ph=7.25,n=3i %d\n'
    % (EPOCH * 10**9),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format(name):
    decoded = decode(SAMPLES[name], format=name)
    assert (decoded.readings, decoded.problem) == (BOTH, None)


@pytest.mark.parametrize(
    "time",
    [
        ISO,
        "2024-05-01 20:00:00",
        "2024-05-01T12:00+02:00",
        EPOCH,
        float(EPOCH),
        str(EPOCH),
        EPOCH * 10**3,
        EPOCH * 10**9,
    ],
)
def test_each_way_of_writing_a_time(time):
    decoded = decode(
        {"t": {"at": time}, "d": [{"id": "ph", "v": 7.25}]},
        records="d",
        time="t.at",
        sensor="id",
        value="v",
        zone="Australia/Brisbane",
    )
    assert decoded.readings == BOTH[1:]


@pytest.mark.parametrize(
    "payload", [b"nan", b"None", b"-7999", b"Ice", b'{"value": NaN}', b'{"value": null}']
)
def test_missing_codes_give_a_reading_with_no_value(payload):
    decoded = Decoder(
        [InputConfig("in/{sensor}", missing_values=("-7999.0", "Ice"), scale=2)], {"ph"}
    )
    assert decoded.decode("in/ph", payload, NOW).readings == [Reading(NOW, "ph", None)]


def test_names_are_mapped_and_values_converted():
    sensors = {
        "weir.mm": {"name": "weir_level", "scale": -0.001, "offset": 1.912},
        "weir.acid": "ph",
    }
    payload = {"time": ISO, "dev": "weir", "data": {"mm": 412, "acid": 725, "volts": 3}}
    decoded = decode(payload, device="dev", values="data", scale=0.01, sensors=sensors)
    assert (decoded.readings, decoded.unknown) == (BOTH, ["weir.volts"])


def test_a_relative_senml_time_counts_from_arrival_unless_retained():
    pack = [{"n": "ph", "t": -60, "v": 7.25}]
    assert decode(pack, format="senml").readings == [Reading(NOW - 60 * SECOND, "ph", 7.25)]
    assert decode(pack, format="senml", retained=True).readings == []


def test_one_bad_field_does_not_cost_the_others():
    decoded = decode({"time": ISO, "weir_level": "deep", "ph": 7.25})
    assert (decoded.readings, decoded.problem) == (BOTH[1:], "weir_level: 'deep' is not a number")


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b" " * 300_000, "over the limit of 262,144"),
        (b"[" * 33 + b"]" * 33, "nested more than 32"),
        ([{"a": 1, "b": 2}] * 5001, "over 10,000 values"),
        ({"sensor": "ph", "val": 1}, "no 'value'"),
        ({"sensor": "ph", "value": True}, "True is not a number"),
        ({"sensor": "ph", "value": 1, "time": 10**40}, "is not a time"),
    ],
)
def test_a_problem_is_named(payload, cause):
    assert cause in decode(payload).problem


def test_brackets_in_text_are_not_nesting():
    assert decode({"time": ISO, "ph": 7.25, "note": '\\"' + "[" * 99}).readings == BOTH[1:]


ODD = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=4,
)


def mutate(tree, draw):
    """Replace one part of a sample, at any depth."""
    if not (isinstance(tree, dict | list) and tree and draw(st.integers(0, 5))):
        return draw(ODD)
    tree, key = (
        tree.copy(),
        draw(st.sampled_from(list(tree) if isinstance(tree, dict) else range(len(tree)))),
    )
    tree[key] = mutate(tree[key], draw)
    return tree


@settings(max_examples=600)
@given(st.sampled_from(list(SAMPLES)), st.data())
def test_no_message_raises_or_gives_an_unusable_reading(name, data):
    sample = SAMPLES[name]
    if isinstance(sample, bytes) or not data.draw(st.integers(0, 4)):
        raw = sample if isinstance(sample, bytes) else json.dumps(sample).encode()
        cut = data.draw(st.integers(0, len(raw)))
        payload = (
            raw[:cut] + data.draw(st.binary(max_size=4)) + raw[cut + data.draw(st.integers(0, 3)) :]
        )
    else:
        payload = mutate(sample, data.draw)
    for reading in decode(payload, format=name).readings:
        assert reading.sensor in ("weir_level", "ph")
        assert type(reading.time) is int and abs(reading.time) < 2**62
        assert reading.value is None or abs(reading.value) < float("inf")
