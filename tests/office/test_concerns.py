"""Where must someone drive this week?"""

from msgspec import structs

from gaugewatch_edge.records import Verdict
from gaugewatch_edge.times import DAY, SECOND, format_time
from gaugewatch_training.office.concerns import standing_of
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.sites import site_states
from support.offices import alert, flag_of, message, status, verdict

HOUR = 3600 * SECOND
ABLE = {"published": {"state": "a", "after": [0, 0], "through": [0, 0], "checksum": None}}


def standings(office, later=0, listening=DAY):
    with office.engine.connect() as connection:
        states = site_states(connection, now() + later)
    found = (standing_of(state, now() + later, listening, DAY) for state in states)
    return sorted(found, key=lambda standing: standing.rank)


def said(office, **options):
    return {
        s.site.name: (s.need.name.lower(), "; ".join(concern.text for concern in s.concerns))
        for s in standings(office, **options)
    }


def reading(site, ago=0, sensor="level", value=1.0, **more):
    return flag_of(structs.replace(verdict(0, sensor, value, **more), time=now() - ago), site)


def online(site, **fields):
    return [reading(site), status(site, **ABLE, **fields)]


def test_the_worst_site_comes_first(office):
    since = {"since": format_time(now() - 3 * DAY)}
    seen = {"acknowledged": {"time": format_time(now()), "comment": "Friday"}}
    office.take(
        *online("sound"),
        *online("worked on", maintenance={"level": format_time(now() + 4 * HOUR)}),
        *online("stale", stale=True),
        *online("mild"),
        alert(site="mild", **since),
        *online("seen"),
        alert(site="seen", severity="high", **since, **seen),
        *online("broken"),
        alert(site="broken", severity="high", **since),
        *online("full", problems=["the disk is full"] * 2, problem_kinds=["storage"] * 2),
        reading("old", 548 * DAY),
        status("old", **ABLE),
    )
    assert list(said(office).items()) == [
        ("old", ("visit", "No reading for 18 months")),
        ("full", ("visit", "The disk is full; The disk is full")),
        ("broken", ("visit", "level: an offset, for 3 d")),
        ("seen", ("visit", "level: an offset, for 3 d. Acknowledged: Friday")),
        ("mild", ("watch", "level: an offset, for 3 d")),
        ("stale", ("desk", "The model is stale; retrain it")),
        ("worked on", ("nothing", "Maintenance on level, for another 4 h")),
        ("sound", ("nothing", "")),
    ]


def test_only_a_reading_that_came_with_a_sound_time_is_the_last(office):
    absent = flag_of(Verdict.missing(now(), "level"))
    office.take(reading("creek", 5 * DAY), absent, reading("creek", reasons=("bad_time",)))
    assert said(office) == {"creek": ("visit", "No reading for 5 d")}


def test_a_follower_of_files_has_problems_but_is_not_expected_to_judge(office):
    told = {"problems": ["a.dat: is JSON"], "problem_kinds": ["files"]}
    office.take(status("loggernet", role="follower", **told))
    assert said(office) == {"loggernet": ("watch", "A.dat: is JSON")}


def test_a_gateway_that_is_away_for_long_needs_a_visit(office):
    office.take(*online("dead"), status("dead", state="offline"), *online("cut off"))
    assert {name: need for name, (need, _) in said(office, later=HOUR).items()} == {
        "cut off": "watch",
        "dead": "watch",
    }
    assert said(office, later=7 * HOUR) == {
        "cut off": ("visit", "Nothing from the gateway for 7 h"),
        "dead": ("visit", "The gateway has been offline for 7 h"),
    }
    assert said(office, later=7 * HOUR, listening=0)["cut off"] == ("nothing", "")


def test_a_status_has_the_last_word_on_an_alert_that_was_missed(office, monkeypatch):
    office.take(*online("creek"), alert(severity="high"))
    later = now() + HOUR
    monkeypatch.setattr("gaugewatch_training.office.database.actions.now", lambda: later)
    office.take(status(open_alerts={"flow": "flatline"}, **ABLE))
    assert [fault.sensor for fault in standings(office)[0].site.faults] == ["flow"]


def test_a_battery_shows_its_latest_sound_reading(office):
    office.take(
        reading("creek", HOUR, "BattV", 12.1),
        reading("creek", 0, "BattV", -9999.0, flag=4),
        alert(sensor="BattV", kind="low_battery"),
    )
    office.take(reading("creek", DAY, "BattV", 13.0))
    [standing] = standings(office)
    assert (standing.site.batteries, standing.concerns[0].topic) == ({"BattV": 12.1}, "battery")


def test_a_site_whose_status_is_cleared_leaves_the_page_and_keeps_its_rows(office):
    office.take(*online("creek"), message("status", b""))
    assert (said(office), office.rows("SELECT count(*) FROM readings")) == ({}, [(1,)])
