"""Times, durations and zones at their edges."""

import json
from zoneinfo import available_timezones

import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.notify.decoding import decode
from gaugewatch_edge.times import parse_duration, parse_time, parse_zone

ODD_ZONES = ["__init__/x", pytest.param("a/" * 400 + "b", id="deep"), "America", ""]


@pytest.mark.parametrize("text", ["0001-01-01T00:00+10:00", "9999-12-31T23:00-10:00"])
def test_a_time_that_leaves_the_calendar_in_utc(text):
    with pytest.raises(GaugewatchError, match="outside the years 1 to 9999"):
        parse_time(text)


def test_a_duration_is_finite():
    with pytest.raises(GaugewatchError, match="too many digits"):
        parse_duration("9" * 305 + "d")


def test_every_zone_is_read():
    assert all(map(parse_zone, available_timezones()))


@pytest.mark.parametrize("name", ODD_ZONES)
def test_an_odd_zone_is_refused_and_costs_no_alert(name):
    with pytest.raises(GaugewatchError, match="is not a time zone"):
        parse_zone(name)
    alert = {"fault": "1", "state": "open", "kind": "drift", "since": "2024-05-01", "zone": name}
    assert decode("gaugewatch/creek/alerts/weir", json.dumps(alert).encode()).zone is None
