"""What a message says."""

import pytest
from msgspec import structs

from gaugewatch_edge.gateway.outgoing.messages import alert_message
from gaugewatch_edge.kinds import FAULTS
from gaugewatch_edge.records import Alert, Evidence
from gaugewatch_edge.stream.alerting.wording import Ending
from gaugewatch_edge.times import DAY, SECOND, parse_time
from support.notifiers import alert


def test_a_fault_says_what_where_when_the_evidence_and_what_to_check(virtual):
    notifier = virtual()
    notifier.tell(alert(zone="Australia/Brisbane"))
    assert notifier.text().splitlines() == [
        "weir_level: an offset",
        "Since Mon 4 Mar 11:10 AEST.",
        "Read 1.92 m where 0.4123 m was expected; bridge_level did not move with it.",
        "",
        "What to check",
        "Check if the sensor was moved, cleaned or recalibrated, and take a reference reading.",
        "",
        "Where: weir, herbert. Severity: high.",
    ]


@pytest.mark.parametrize(
    ("settings", "zone", "shown"),
    [
        ({}, None, "Mon 4 Mar 01:10 UTC"),
        ({"zone": "America/Denver"}, None, "Sun 3 Mar 18:10 MST"),
        ({"zone": "America/Denver"}, "+10:00", "Mon 4 Mar 11:10 UTC+10:00"),
        ({"sites": {"herbert": {"zone": "America/Lima"}}}, "UTC", "Sun 3 Mar 20:10 UTC-05"),
        ({"start": "2025-06-01T00:00Z"}, None, "Mon 4 Mar 2024 01:10 UTC"),
    ],
)
def test_the_zone_is_the_sites_then_the_alerts_then_the_files(virtual, settings, zone, shown):
    notifier = virtual(**settings)
    notifier.tell(alert(zone=zone))
    assert f"Since {shown}." in notifier.text()


def test_a_sonde_that_fails_whole_gets_one_piece_of_advice(virtual):
    notifier = virtual()
    notifier.tell(*(alert(f"weir_{kind}", kind=kind) for kind in ("drift", "erratic", "offset")))
    assert notifier.text().count("Check") == 1
    assert "out of the water" in notifier.text()


def test_every_kind_and_ending_that_a_gateway_sends_has_words_of_its_own(virtual):
    notifier, since = virtual(routes=[{"limit": {"messages": 99}}]), parse_time("2024-03-04T01:00Z")
    seen = Evidence(since, 1000.12, 1000.31, "m", 9.0, 3.0, 4)
    sent = Alert("probe", "open", "", since, None, seen, "", "high")

    def told(**fields):
        fields["since"] = since + DAY * len(notifier.titles())
        fields["until"] = fields["since"] + 10_800 * SECOND if "state" in fields else None
        message = alert_message("herbert", structs.replace(sent, **fields), None, None)
        notifier.tell((message.topic, message.payload))
        return notifier.text()

    for kind, words in FAULTS.items():
        text = told(kind=kind)
        assert text.startswith(f"probe: {words}\n")
        assert ("Compare it with its neighbours" in text) == (kind == "other")
    assert "Read 1000.12 m where 1000.3 m was expected." in text
    text = told(kind="clock", sensors=("probe", "sonde"), offset_seconds=-3600)
    assert "About 1 hour behind, for probe and sonde." in text
    closing = {"state": "closed", "kind": "drift"}
    for ending in Ending:
        assert "The alert is closed" not in told(**closing, ending=ending.name.lower())
    assert "for 3 hours. The alert is closed." in told(**closing)
