"""What the office stores of the broker's messages."""

import json
import random
import zlib
from datetime import UTC, datetime

import msgspec
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from fuzz.edits import edited
from fuzz.targets import office as fuzzing
from gaugewatch_edge.gateway.backfill.packing import pack
from gaugewatch_edge.gateway.backfill.pieces import ORDER_MAGIC, HistoryOrder, Piece, write_piece
from gaugewatch_edge.gateway.deployment.orders import order_id, unseal_as
from gaugewatch_edge.gateway.outgoing.account import Position, with_payload
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.times import format_time
from gaugewatch_edge.verdict_table import VerdictTable
from gaugewatch_training.office.concerns import standing_of
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.sites import site_states
from gaugewatch_training.office.database.tables import metadata
from support.offices import START, STEP, alert, flag_of, message, status, verdict

GAPS = "SELECT flags_after, flags_through FROM gap ORDER BY id"


def lines(office, *options):
    return office.pulled("creek", *options).splitlines()[1:]


def test_the_migrations_make_the_tables_that_the_code_uses(office):
    with office.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_of_a_later_release_is_refused(office):
    with office.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '7'"))
    for done in (office.command("office"), office.command("pull", "--site", "a", "--out", "f")):
        assert (done.status, "has version 7" in done.err) == (2, True)


def test_each_reading_is_stored_once_and_exactly(office):
    readings = [verdict(0, value=0.1 + 0.2), verdict(0, value=7.0, flag=2, reasons=("repeated",))]
    readings += [
        verdict(1, "=a,b", -1e300, 4, ("impossible", "late")),
        verdict(2, value=None, flag=9),
    ]
    office.take(*map(flag_of, readings + readings))
    office.restart()
    office.take(*map(flag_of, readings))
    assert lines(office) == [
        "2025-03-01T00:00:00Z,level,0.30000000000000004,1.1,0.2,1.5,1,",
        "2025-03-01T00:00:00Z,level,7.0,1.1,0.2,1.5,2,repeated",
        """2025-03-01T00:10:00Z,"'=a,b",-1e+300,1.1,0.2,1.5,4,impossible;late""",
        "2025-03-01T00:20:00Z,level,,1.1,0.2,1.5,9,",
    ]


def test_a_late_reading_takes_the_place_of_its_absence_alone(office):
    absent = [Verdict.missing(START + tick * STEP, "level") for tick in range(3)]
    blank = verdict(1.2, value=None, flag=9, reasons=("missing",))
    office.take(status(tick_seconds=600), *map(flag_of, [*absent, blank]))
    office.take(flag_of(verdict(0.9, reasons=("late",))))
    assert [line[11:16] for line in lines(office)] == ["00:00", "00:09", "00:12", "00:20"]


def test_names_follow_the_gateway_as_its_history_does(office):
    wrong = verdict(9000, "new", reasons=("bad_time",))
    office.take(*map(flag_of, [verdict(0, "old"), verdict(0, "gone"), verdict(1, "new"), wrong]))
    office.take(status(renamed={"old": "new"}, retired=["gone"]), status(state="offline"))
    assert [line.split(",")[1] for line in lines(office)] == ["new", "new"]
    assert [line.split(",")[1] for line in lines(office, "--all")] == ["gone", "new", "new", "new"]
    assert len(lines(office, "--since", "2025-03-01 00:05", "--until", "2025-03-01")) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_faults_messages_may_come_in_any_order(office, seed):
    seen = {"time": format_time(START), "comment": "On Friday"}
    told = [alert(), alert(step="-high", severity="high")] * 2
    told += [alert(step="-seen", acknowledged=seen)]
    random.Random(seed).shuffle(told)
    office.take(*told)
    query = "SELECT severity, ending, comment FROM faults"
    assert office.rows(query) == [("high", None, "On Friday")]
    office.take(alert("closed", severity="high", ending="recovered"), alert(step="-again"))
    assert office.rows(query) == [("high", "recovered", "On Friday")]
    assert office.rows("SELECT count(*) FROM notice") == [(5,)]


def test_the_views_are_as_documented(office, root):
    event = {"id": "e-open", "event": "e", "state": "open", "since": format_time(START)}
    office.take(flag_of(verdict(0.25)), alert(), message("events", event), status(), status())
    [(time, *rest)] = office.rows("SELECT time, site, sensor, value, flag FROM readings")
    moment = datetime.fromisoformat(time) if isinstance(time, str) else time
    assert (moment, rest) == (datetime(2025, 3, 1, 0, 2, 30, tzinfo=UTC), ["creek", "level", 1, 1])
    manual = (
        (root / "docs/data-officer/office.md")
        .read_text()
        .split("## SQL views")[1]
        .split("\n## ")[0]
    )
    views = [line.split("`")[1::2] for line in manual.splitlines() if line.startswith("| `")]
    assert len(views) == 6
    with office.engine.connect() as connection:
        for name, *columns in views:
            found = connection.execute(text(f"SELECT * FROM {name}"))
            assert (list(found.keys()), len(found.all())) == (columns, int(name != "actions"))


def test_a_topic_writes_only_its_own_sites_rows(office):
    office.take(flag_of(verdict(0)), alert(), status())
    before = [office.rows(f"SELECT * FROM {view}") for view in ("readings", "faults", "gateways")]
    claims = json.loads(alert("closed").payload) | {"site": "creek"}
    office.take(
        message("alerts/level", claims, "weir"),
        message("status", {"state": "offline", "site": "creek"}, "weir"),
        message("status", {"state": "offline"}, "%63reek"),
        message("flags/level", flag_of(verdict(1)).payload, "%63reek"),
    )
    for view, rows in zip(("readings", "faults", "gateways"), before, strict=True):
        assert office.rows(f"SELECT * FROM {view} WHERE site = 'creek'") == rows
    assert office.rows("SELECT name FROM site ORDER BY id") == [("creek",), ("weir",)]


def test_sites_sensors_sizes_and_rates_are_bounded(office):
    office.configure(limits={"sites": 2, "sensors": 3, "burst": 50, "rate": 1})
    for message_, cause in (
        (message("status", {"state": "online", "problems": ["x" * 600_000]}), "over 500,000 bytes"),
        (flag_of(verdict(0, "x" * 501)), "1 to 500 characters"),
    ):
        office.take(message_)
        assert cause in office.inbox.ignored[1]
    office.take(*(flag_of(verdict(0, name), "weir") for name in "abcde"))
    assert "raise limits.sensors" in office.inbox.ignored[1]
    office.take(flag_of(verdict(0), "third"))
    assert "raise limits.sites" in office.inbox.ignored[1]
    office.take(*(flag_of(verdict(tick)) for tick in range(500)), flag_of(verdict(1, "a"), "weir"))
    assert "raise limits.rate" in office.inbox.ignored[1]
    counts = dict(office.rows("SELECT site, count(*) FROM readings GROUP BY site"))
    assert (counts["weir"], 45 <= counts["creek"] < 100) == (4, True)


def account(after, through, sent=(), state="ab", **more):
    checksum = 0
    for each in sent:
        checksum = with_payload(checksum, each.payload)
    published = {"state": state, "after": [after, 0], "through": [through, 0], "checksum": checksum}
    return status(**{"published": published, "takes_orders": True} | more)


def test_what_is_lacking_follows_from_the_gateways_account(office):
    flags = [flag_of(verdict(tick)) for tick in range(12)]
    office.take(account(0, 0), *flags[:3], account(0, 3, flags[:3]))
    assert office.rows(GAPS) == []
    office.take(flags[3], flags[5], account(3, 6, flags[3:6]))  # one flag is lost
    office.take(flags[7], flags[6], account(6, 8, flags[6:8]))
    assert office.rows(GAPS) == [(3, 6)]
    office.restart()
    office.take(account(6, 8, flags[6:8], retained=True))
    office.take(*flags[10:], account(10, 12, flags[10:]))  # and here a status, with its flags
    assert office.rows(GAPS) == [(3, 6), (8, 10)]
    office.take(account(40, 40, state="cd"))  # the gateway has lost its state
    assert office.rows(GAPS) == [(0, 40)]


def asked(office):
    [sent] = office.orders()
    key = office.state.signing_key().public_key()
    order = unseal_as(sent.payload, key, ORDER_MAGIC, HistoryOrder)
    return order_id(sent.payload), (order.after.flags, order.through.flags)


def piece(order, first, last, site="creek"):
    packed = pack(VerdictTable.of([verdict(tick) for tick in range(first, last)]))
    return message("history", write_piece(Piece(order, "ab", Position(last, 0), packed, [])), site)


def test_fetching_is_paced_and_goes_on_where_it_stopped(office):
    office.configure(fetch={"bytes_per_second": 1})
    office.take(account(30, 30), status("weir"))
    order, stretch = asked(office)
    assert (stretch, office.orders()) == ((0, 30), [])
    office.take(piece("unasked", 20, 30), piece(order, 20, 30, "weir"), piece(order, 0, 10))
    assert (len(lines(office)), office.rows(GAPS), office.orders()) == (10, [(10, 30)], [])
    office.restart()
    office.take(account(30, 30, retained=True))
    order, stretch = asked(office)
    office.take(piece(order, *stretch))
    assert (office.rows("SELECT count(*) FROM readings"), office.rows(GAPS)) == ([(30,)], [])


def test_only_a_site_that_keeps_lacking_waits_between_rounds(office):
    office.configure(fetch={"bytes_per_second": 10**12})

    def fetch(tick):
        office.take(account(tick, tick + 1, [flag_of(verdict(tick))]))
        order, stretch = asked(office)
        office.take(piece(order, *stretch))

    fetch(0), fetch(1)
    whole = [flag_of(verdict(2))]
    office.take(*whole, account(2, 3, whole))
    fetch(3), fetch(4), fetch(5)
    office.take(account(6, 7, whole))
    assert (office.orders(), office.rows(GAPS)) == ([], [(6, 7)])


def concerns(office):
    with office.engine.connect() as connection:
        [state] = site_states(connection, now())
    return " ".join(concern.text for concern in standing_of(state, now(), 0, 10**18).concerns)


def test_a_gateway_that_cannot_send_its_history_is_named_and_not_asked(office):
    office.take(status(version="0.2.0"))
    assert (office.orders(), "gaugewatch 0.2.0, is too old" in concerns(office)) == ([], True)
    office.take(account(30, 30, takes_orders=False))
    assert (office.orders(), "set deploy.public_key" in concerns(office)) == ([], True)
    office.take(account(30, 30))
    refusal = {"order": asked(office)[0], "result": "refused", "detail": "its signature is wrong"}
    office.take(message("answers", refusal))
    assert (office.orders(), "as its signature is wrong" in concerns(office)) == ([], True)


def test_no_message_can_stop_the_collecting(office):
    """One that the database refused would come again for ever."""
    chance = random.Random(0)
    whole = {"last_tick": format_time(START), "maintenance": {"level": format_time(START)}}
    whole |= {"open_alerts": {"level": "offset"}, "renamed": {"a": "level"}, "retired": ["b"]}
    whole |= {
        "problems": ["Full"],
        "problem_kinds": ["storage"],
        "bundle": "b",
        "tick_seconds": 60.0,
    }
    seen = {"time": format_time(START), "comment": "Seen"}
    sound = [
        flag_of(verdict(0, "battery", reasons=("late",))),
        alert(acknowledged=seen, station="Weir", zone="UTC", until=format_time(START)),
        account(3, 9, **whole),
        message("answers", {"order": "0", "result": "done", "detail": "Done"}),
    ]
    for _ in range(60):
        trees = [(m.topic, edited(json.loads(m.payload), chance.randbytes(4))) for m in sound * 8]
        office.take(*(message(topic.split("/", 2)[2], tree) for topic, tree in trees))
        concerns(office)
    assert office.rows("SELECT count(*) > 20 FROM status_change") == [(True,)]
    for view in ("readings", "faults", "gateways"):
        assert office.rows(f"SELECT site FROM {view}")


def test_nor_can_a_piece_of_history(office):
    chance, taken = random.Random(0), 0
    for number in range(150):
        office.restart()
        office.take(account(30, 30, state=f"{number:x}"))
        sound = zlib.decompress(piece(asked(office)[0], 0, 4).payload[4:])
        tree = msgspec.msgpack.decode(sound)
        tree[1] = f"{number:x}"
        spoilt = bytearray(msgspec.msgpack.encode(tree))
        for _ in range(chance.randrange(1, 4)):
            spoilt[chance.randrange(20, len(spoilt))] = chance.choice([0, 1, 127, 255])
        office.take(message("history", b"GWP1" + zlib.compress(spoilt)))
        taken += office.rows(GAPS) != [(0, 30)]
    assert 0 < taken < 150
    assert lines(office, "--all")


def test_nor_can_either_stop_the_pages(office):
    """The fuzzer's target, on each database."""
    chance, fuzzed = random.Random(0), fuzzing.FuzzedOffice(office.config, office.engine)

    def with_edits(place):
        return bytes([place, fuzzing.EDITS]) + chance.randbytes(4)

    def with_spoilt_bytes(seed):
        spoilt = bytearray(seed)
        for _ in range(chance.randrange(1, 4)):
            spoilt[chance.randrange(20, len(spoilt))] = chance.choice([0, 1, 127, 255])
        return bytes(spoilt)

    def filled():
        counts = (office.rows(f"SELECT count(*) FROM {view}") for view in ("readings", "faults"))
        return [count for [(count,)] in counts]

    *_, whole_piece, in_turn = fuzzing.seeds()
    for seed in (whole_piece, in_turn):
        fuzzed.take(seed)
        assert (filled(), office.rows(GAPS)) == ([4, 1], [])
    outcomes = set()
    for _ in range(40):
        places = chance.sample(range(len(fuzzing.SOUND)), 5)
        fuzzed.take(fuzzing.APART.join([with_spoilt_bytes(whole_piece), *map(with_edits, places)]))
        outcomes.add(filled()[0])
    assert {0, 4} <= outcomes
