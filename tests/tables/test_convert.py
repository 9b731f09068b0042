"""The commands that show and keep how a file was read."""

import subprocess
import sys
from pathlib import Path

import pytest

from gaugewatch_edge.times import format_time
from gaugewatch_training.tables.reader import read_files
from support.exports import rows
from support.running import gaugewatch


def test_convert_writes_what_was_read_and_says_what_it_decided(tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text(
        "Time (PDT),=level,RECORD\n" + rows("%y/%m/%d %R,{v},{n}").replace("1.75", "-9999")
    )
    done = gaugewatch("convert", source, "--out", out, "--zone", "-08:00")
    assert out.read_text().splitlines()[:4] == [
        *(
            "time,'=level",
            "2021-04-09T07:00:00Z,1.25",
            "2021-04-09T07:30:00Z,1.5",
            "2021-04-09T08:00:00Z,",
        )
    ]
    for said in ("-08:00, as given", "year-first", "to 2021-04-09T09:30:00Z", "30 min"):
        assert said in done.out
    assert "states the zone -07:00" in done.err
    assert "RECORD" in done.err
    assert gaugewatch("convert", source, "--out", source).status == 2


def test_init_carries_what_settled_the_reading_into_its_draft(tmp_path, river):
    table = river.train.rows(slice(300))
    lines = (
        f"{format_time(int(t))[:-1]}~{row[0]}"
        for t, row in zip(table.times, table.values, strict=True)
    )
    (source := tmp_path / "in.csv").write_text("\n".join(["Time (PDT)~level", *lines]))
    (stated := tmp_path / "stated.yaml").write_text("layout: {separator: '~'}")
    done = gaugewatch("init", source, "--config", stated, "--zone", "+10:00", "--out", tmp_path)
    assert done.status == 0
    out = tmp_path / "out.csv"
    assert (
        gaugewatch("convert", source, "--config", tmp_path / "site.yaml", "--out", out).status == 0
    )
    assert read_files([out]).times[0] == table.times[0] - 10 * 3600 * 10**6


@pytest.mark.parametrize(("folder", "count"), [("logger-files", 24), ("agency-files", 25)])
def test_the_sample_files_are_all_read_rightly(data, folder, count):
    command = [data.parent / "tools/check_files.py", Path(sys.executable).with_name("gaugewatch")]
    done = subprocess.run(
        [sys.executable, *command, data / folder],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout.endswith(f"{count} of {count} files read rightly\n"), done.stdout
