"""A message within the limits costs little, however many of its values share a long part."""

import json
import time

import pytest

from gaugewatch_edge.gateway.config import InputConfig
from gaugewatch_edge.gateway.payloads.decode import Decoder

NOW = 1_714_557_600_000_000
LONG, ONES, MANY = "x" * 60_000, [1] * 40_000, 9000
FIELDS, LEVELS = dict.fromkeys(map(str, range(MANY)), 1), [{"level": 1}] * MANY
ROWS, TOO_LONG = {"records": "rows"}, "too long for so many values"
CASES = {
    "prefix": ({}, {LONG: FIELDS}, TOO_LONG),
    "measurement": ({"format": "influx"}, f"{LONG},a=b " + ",".join(["f=1"] * MANY), TOO_LONG),
    "written time": (ROWS, {"ts": LONG, "rows": LEVELS}, TOO_LONG),
    "counted time": (ROWS, {"ts": 10**4000, "rows": LEVELS}, TOO_LONG),
    "list as time": (ROWS, {"ts": ONES, "rows": LEVELS}, "a list is not a time"),
    "list as laid-out time": (
        ROWS | {"time_format": "%d/%m/%Y %H:%M"},
        {"ts": ONES, "rows": LEVELS},
        "a list is not a time",
    ),
    "list as value": ({}, {"level": [{}] * MANY}, "a list is not a number"),
    "list as device": (ROWS | {"device": "id"}, {"id": ONES, "rows": [{}] * MANY}, "no values"),
    "keys beside records": (ROWS, FIELDS | {"rows": [{}] * 2 * MANY}, "no values"),
    "base value": ({"format": "senml"}, [{"bv": ONES}, *[{"v": []}] * MANY], "its bv, a list"),
    "base time": ({"format": "senml"}, [{"bt": ONES}, *[{"v": 1, "t": []}] * MANY], "its bt"),
    "observation": (
        {"format": "geojson"},
        {"properties": {"observationNames": [ONES], "observations": {k: [1] for k in FIELDS}}},
        TOO_LONG,
    ),
}


def decode(entry, body, topic="in/a"):
    text = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"))
    return Decoder([InputConfig("in/{device}", **entry)], ["level"]).decode(
        topic, text.encode(), NOW
    )


@pytest.mark.parametrize("case", CASES)
def test_a_shared_part_is_not_paid_for_by_each_value(case):
    entry, body, problem = CASES[case]
    started = time.process_time()
    assert problem in decode(entry, body).problem
    assert time.process_time() - started < 2


def test_the_topic_is_shared_too():
    assert TOO_LONG in decode({}, FIELDS, f"in/{LONG}").problem


def test_a_full_message_with_many_tags_is_read():
    tags = ",".join(f"tag{n}=a-tag-of-a-usual-length-{n}" for n in range(16))
    fields = ",".join(["level=1", *(f"another_field_{n}=1" for n in range(99))])
    lines = [f"river,{tags} {fields} {NOW + n}000" for n in range(100)]
    decoded = decode({"format": "influx"}, "\n".join(lines))
    assert (len(decoded.readings), decoded.problem) == (100, None)


def test_senml_does_not_join_a_value_to_its_base():
    decoded = decode({"format": "senml"}, [{"bv": "2", "n": "level", "v": "1"}])
    assert (decoded.readings, decoded.problem) == ([], "its bv, '2', is not a number")
