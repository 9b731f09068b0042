"""What `follow` takes from files that grow, rotate, break and come back."""

import random
import shutil

import pandas as pd
import pytest

from fuzz import table_seeds
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import parse_time
from gaugewatch_training.feeding.following import bookmark, excerpts, reading
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_files
from support.exports import ISO, LEVELS, LINES, rows
from support.followers import PATIENCE, VirtualFollower, append

HEADER = "time,level\n"
MANY = [1 + n / 4 for n in range(48)]


@pytest.fixture
def follow(tmp_path):
    """Makes followers, and closes them: a lock left open would be warned of in a later test."""
    made = []

    def make(*arguments, **options):
        made.append(VirtualFollower(tmp_path, *arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.state.close()


@pytest.fixture
def follower(follow):
    return follow()


@pytest.fixture
def small_excerpts(monkeypatch):
    """So that a file of fifty rows is cut as a long one is."""
    monkeypatch.setattr(excerpts, "_FIRST_ROWS", 3)
    monkeypatch.setattr(excerpts, "_LAST_ROWS", 6)
    monkeypatch.setattr(reading, "_CHUNK_BYTES", 300)
    monkeypatch.setattr(bookmark, "_ALWAYS_CHECKED", 0)


def part(layout, start, end):
    return "".join(rows(layout, levels=MANY).splitlines(keepends=True)[start:end])


def toa5(station, columns='"level"'):
    return f'"TOA5","{station}"\n"TIMESTAMP","RECORD",{columns}\n"TS","RN","m"\n"","","Smp"\n'


def blocks(header, layout):
    return "".join(
        header.format(name) + part(layout.replace("{v}", f"{digit}{{v}}"), start, start + 8)
        for start in range(0, 24, 8)
        for digit, name in enumerate("AB", 1)
    )


AUTUMN = pd.date_range("2021-11-07 05:00Z", periods=48, freq="10min").tz_convert("America/Denver")
GROWING = {
    "TOA5": (toa5("Weir") + part('"%F %T",{n},{v}', 0, 48)).replace("\n", "\r\n"),
    "a changed header": HEADER
    + part("%F %T,{v}", 0, 20)
    + "time,temp,level\n"
    + part("%F %T,9{v},{v}", 20, 48),
    "remarks": HEADER
    + "".join(f"Restarted\n{part('%F %T,{v}', n, n + 6)}" for n in range(0, 48, 6)),
    "long": "time,sensor,value\n" + rows("%F %T,A,{v}\n%F %T,B,{n}", levels=MANY[:24]),
    "decimal commas": "Datum;Höhe\n" + rows("%d.%m.%Y %R;{c}", "2021-04-30 20:00", levels=MANY),
    "MIS": blocks("<STATION>7</STATION><SENSOR>{}</SENSOR>\n", "%Y%m%d;%H%M%S;{v}"),
    "Sutron": rows("%m/%d/%Y,%T,Stage,{v},ft,G\n%m/%d/%Y,%T,Temp,{n},C,G", levels=MANY[:24]),
    "a clock that goes back": HEADER + "".join(f"{t:%F %T},{n}.5\n" for n, t in enumerate(AUTUMN)),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", GROWING)
def test_however_a_file_grows_each_reading_is_sent_once(follow, small_excerpts, form, seed):
    follower, chance = follow(zone="America/Denver"), random.Random(seed)
    path, content = follower.files / "a.dat", GROWING[form].encode()
    while content:
        size = chance.choice([7, 40, 90, 400])
        append(path, content[:size])
        content = content[size:]
        follower.turn(chance.choice([1, 5]))
        if chance.random() < 0.2:
            follower.restart()
    follower.settle()
    whole = read_files([path], ReadOptions("America/Denver")).readings()
    assert sorted(follower.sent) == sorted((r.sensor, r.time, r.value) for r in whole)
    assert follower.collector.problems == []


def test_a_new_row_is_read_without_the_rest_of_the_file(follower, small_excerpts, tmp_path):
    append(path := follower.files / "a.dat", HEADER + part("%F %T,{v}", 0, 47))
    follower.turn()
    append(path, part("%F %T,{v}", 47, 48))
    assert [value for *_, value in follower.turn()] == MANY[-1:]
    assert len((tmp_path / "excerpt").read_text().splitlines()) < 15


def test_a_last_line_with_no_ending_waits(follower):
    append(path := follower.files / "a.dat", HEADER + ISO[:-2])
    follower.settle()
    assert follower.values() == LEVELS[:-1]
    append(path, "5")
    follower.settle()
    follower.turn(PATIENCE)
    append(path, "\n")
    follower.settle()
    assert follower.values() == LEVELS


def test_a_last_line_that_lacks_cells_is_never_sent(follower):
    append(follower.files / "a.dat", "time,level,temp\n" + rows("%F %T,{v},4")[:-4])
    follower.settle()
    follower.turn(PATIENCE)
    assert follower.values() == LEVELS[:-1]
    assert "half written" in follower.collector.problems[0]


@pytest.mark.parametrize("name", ["a.dat.backup", "old.dat"], ids=["unmatched", "matched"])
@pytest.mark.parametrize("stopped", [False, True])
def test_rows_that_were_added_just_before_a_rotation_are_sent(follower, name, stopped):
    append(path := follower.files / "a.dat", HEADER + "".join(LINES[:2]))
    follower.turn()
    append(path, LINES[2])
    path.rename(path.with_name(name))
    append(path, "time,temp,level\n" + "".join(line.replace(",", ",9,") for line in LINES[4:]))
    if stopped:
        follower.restart()
    follower.settle()
    append(path.with_name(name), LINES[3])
    follower.settle()
    assert sorted(follower.values()) == sorted(LEVELS)


def test_a_file_that_is_copied_and_emptied(follower):
    append(path := follower.files / "a.dat", HEADER + "".join(LINES[:2]))
    follower.turn()
    append(path, LINES[2])
    shutil.copy(path, path.with_name("a.dat.1"))
    path.write_text("")
    follower.settle()
    append(path, HEADER + "".join(LINES[3:]))
    follower.settle()
    assert follower.values() == LEVELS


def test_a_file_that_is_emptied_and_then_never_rests(follower):
    append(path := follower.files / "a.dat", HEADER + part("%F %T,{v}", 0, 30))
    follower.turn()
    path.write_text(HEADER)
    for row in range(30, 48):
        append(path, part("%F %T,{v}", row, row + 1))
        follower.turn()
    assert follower.values() == MANY


def test_uploads_that_name_their_station_in_a_column_stay_apart(follower):
    for number, station in enumerate("AB"):
        row = LINES[number].replace(",", f",{station},")
        append(follower.files / f"{number}.dat", "time,station,level\n" + row)
    assert [topic for topic, *_ in follower.turn()] == ["A_level", "B_level"]


def test_the_state_may_be_among_the_files(follow, tmp_path):
    follower = follow("../state/*")
    append(tmp_path / "state/a.dat", HEADER + ISO)
    follower.settle()
    assert (follower.values(), len(follower.watcher.files)) == (LEVELS, 1)


def test_a_file_that_is_uploaded_again_gives_only_what_is_new(follower):
    (path := follower.files / "a.dat").write_text(HEADER + "".join(LINES[:3]))
    follower.turn()
    path.write_text(HEADER + LINES[0][:5])
    follower.turn()
    path.write_text(HEADER + "".join(LINES[:4]))
    follower.turn()
    path.write_text(HEADER + "".join(LINES[2:]))
    follower.settle()
    assert follower.values() == LEVELS
    path.write_text(path.read_text().replace("2.25", "2.35"))
    assert [value for *_, value in follower.settle()] == [2.35]


def test_a_share_that_goes_and_comes_back_sends_nothing_twice(follower, tmp_path):
    append(follower.files / "a.dat", HEADER + "".join(LINES[:3]))
    follower.turn()
    follower.files.rename(tmp_path / "server")
    follower.settle()
    assert follower.watcher.absent_folders() == [str(follower.files)]
    follower.restart()
    follower.settle()
    append(tmp_path / "server/a.dat", "".join(LINES[3:]))
    shutil.copytree(tmp_path / "server", follower.files)  # with new inodes, as after a mount
    follower.settle()
    assert (follower.values(), follower.watcher.absent_folders()) == (LEVELS, [])


@pytest.mark.parametrize(
    "content",
    [table_seeds.XLE.encode(), table_seeds.WEB_PAGE.encode(), (HEADER + ISO).encode("utf-16")],
    ids=["XML", "HTML", "UTF-16"],
)
def test_an_upload_that_is_read_whole_waits_for_its_end(follower, content):
    append(path := follower.files / "a.dat", content[:-30] if content[:1] == b"<" else content[:-4])
    assert follower.turn() == []
    follower.turn(3)
    path.write_bytes(content)
    follower.settle()
    follower.restart()
    follower.settle()
    assert follower.sent == [(r.sensor, r.time, r.value) for r in read_files([path]).readings()]
    assert follower.collector.problems == []


def test_a_passing_name_is_left_alone(follow):
    follower = follow("*")
    append(path := follower.files / "a.dat.filepart", HEADER + ISO)
    assert follower.settle() == []
    path.rename(path.with_suffix(""))
    assert len(follower.settle()) == len(LEVELS)


def test_a_file_that_cannot_be_read_is_told_of_and_holds_up_no_other(follower):
    append(bad := follower.files / "a.dat", '{"time": "2024-05-01"}')
    append(follower.files / "b.dat", HEADER + ISO)
    append(follower.files / "c.dat", HEADER)
    follower.settle()
    assert follower.values() == LEVELS
    (problem,) = follower.collector.problems
    assert problem.startswith(f"{bad}: is JSON")
    bad.unlink()
    follower.turn(PATIENCE)
    (problem,) = follower.collector.problems
    assert "c.dat: found no table" in problem


def test_a_damaged_line_is_named_by_its_place_in_the_file_and_passed_over(follower, small_excerpts):
    append(path := follower.files / "a.dat", HEADER + part("%F %T,{v}", 0, 30))
    follower.turn()
    append(path, "2021-04-09 1#:00,3.5\n" + part("%F %T,{v}", 30, 32))
    follower.turn()
    assert follower.collector.problems[0].startswith(f"{path}, line 32: '2021-04-09 1#:00' is not")
    append(path, part("%F %T,{v}", 32, 48))
    follower.turn()
    assert (follower.values(), follower.collector.problems) == (MANY, [])


def test_an_order_of_dates_that_was_clear_once_is_kept(follower):
    (path := follower.files / "a.dat").write_text(HEADER + "30/04/2021 10:00,1.5\n")
    follower.turn()
    path.write_text(HEADER + "01/05/2021 10:00,2.5\n")
    assert follower.settle() == [("level", parse_time("2021-05-01 10:00"), 2.5)]


@pytest.mark.parametrize(
    ("names", "stated", "topic", "topics"),
    [
        (("a", "b"), ("Weir", "Ford"), "{sensor}", ["Ford_level", "Weir_level"]),
        (("weir_20210409", "ford_20210409"), None, "{sensor}", ["ford_level", "weir_level"]),
        (("a", "b"), ("Weir", "Ford"), "{device}/{sensor}", ["Ford/level", "Weir/level"]),
    ],
)
def test_two_stations_never_share_a_sensor(follow, names, stated, topic, topics):
    follower = follow(topic=topic)
    for digit, name in enumerate(names):
        header = toa5(stated[digit]) if stated else "time,RECORD,level\n"
        append(follower.files / f"{name}.dat", header + rows(f"%F %T,{{n}},{digit + 1}{{v}}"))
    assert sorted({own for own, *_ in follower.turn()}) == topics


def test_one_loggers_uploads_are_one_sensor(follower):
    for number in (0, 2):
        append(follower.files / f"up{number}.dat", HEADER + "".join(LINES[number : number + 4]))
    assert {own for own, *_ in follower.turn()} == {"level"}


def test_readings_before_a_time_are_left_out(follow, small_excerpts):
    follower = follow(since=parse_time("2021-04-09 21:00"))
    append(follower.files / "a.dat", HEADER + part("%F %T,{v}", 0, 48))
    follower.turn()
    assert follower.values() == MANY[44:]


def test_a_state_that_is_in_use_or_damaged_is_refused(follower, tmp_path):
    with pytest.raises(GaugewatchError, match="in use by another `gaugewatch follow`"):
        VirtualFollower(tmp_path)
    follower.state.close()
    (tmp_path / "state/follow.sqlite").write_bytes(b"x" * 4096)
    with pytest.raises(GaugewatchError) as refusal:
        VirtualFollower(tmp_path)
    (tmp_path / "state/follow.sqlite").unlink()
    follower.restart()  # while the refusal, and so the refused state, is still held
    assert "is damaged" in str(refusal.value)
