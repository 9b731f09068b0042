"""Sizes that are refused, and the memory that a process may take."""

import errno
from dataclasses import replace

import numpy as np
import pytest
import torch

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.commands import inputs
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.networks import gdn_linear
from gaugewatch_training.model.preparation import history
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from gaugewatch_training.tables.size import limits
from gaugewatch_training.tables.size.memory import MemoryLeft, spare_memory
from gaugewatch_training.tables.table import Table
from gaugewatch_training.tables.writer import write_table
from support.running import gaugewatch

QUICK = SiteConfig(model=ModelConfig(steps=5))
MACHINE = {
    "proc/meminfo": "MemTotal:  9000 kB\nMemAvailable:    8000 kB\n",
    "proc/self/status": "VmSize:\t    1000 kB\nVmData:\t     500 kB\n",
    "proc/self/limits": "Max data size  unlimited  unlimited\nMax address space  unlimited  9\n",
}


def noise(rows, sensors, minutes=10):
    values = np.random.default_rng(0).normal(size=(rows, sensors)).round(2)
    times = 1_704_067_200_000_000 + 60_000_000 * np.cumsum(np.resize(minutes, rows))
    return Table(times, tuple(f"s{number}" for number in range(sensors)), values)


def leave(monkeypatch, megabytes):
    monkeypatch.setattr(limits, "spare_memory", lambda: MemoryLeft(megabytes * 10**6, "free here"))


@pytest.mark.parametrize(
    ("files", "size", "bound"),
    [
        ({}, 8000 * 1024, "this machine"),
        ({"proc/self/limits": "Max address space   3024000   unlimited"}, 2_000_000, "ulimit -v"),
        ({"proc/self/limits": "Max data size   612000   unlimited"}, 100_000, "ulimit -d"),
        (
            {
                "proc/self/cgroup": "0::/jobs/one\n",
                "sys/fs/cgroup/jobs/one/memory.max": "max\n",
                "sys/fs/cgroup/jobs/memory.max": "5000\n",
                "sys/fs/cgroup/jobs/memory.current": "4000\n",
                "sys/fs/cgroup/jobs/memory.stat": "anon 9\ninactive_file 700\nactive_file 300\n",
            },
            2000,
            "cgroup",
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/hidden/by/a/container\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "4000\n",
                "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500\n",
            },
            1500,
            "cgroup",
        ),
    ],
)
def test_the_tightest_bound_on_memory_counts(tmp_path, files, size, bound):
    for name, text in (MACHINE | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    room = spare_memory(tmp_path)
    assert room.size == size
    assert bound in room.bound


def test_a_system_that_does_not_show_its_memory_has_no_bound(tmp_path):
    assert spare_memory(tmp_path) is None


def test_a_table_is_refused_past_the_limit_or_the_memory(monkeypatch):
    leave(monkeypatch, 100)
    limits.check_size("a.csv", rows=1000, columns=1000)
    with pytest.raises(GaugewatchError, match=r"a\.csv.*10,000,000 cells.*100 MB is free here"):
        limits.check_size("a.csv", rows=10_000, columns=1000)
    with pytest.raises(GaugewatchError, match="300,000,000 cells, over the limit of 270,000,000"):
        limits.check_size("a.csv", rows=300_000, columns=1000)


def test_training_is_refused_where_it_would_not_fit(monkeypatch):
    leave(monkeypatch, 300)
    train(noise(300, 4), QUICK)
    with pytest.raises(GaugewatchError, match=r"5,000,000 cells needs about \d+ MB.*300 MB is"):
        train(noise(50_000, 100), QUICK)


def test_a_few_rows_of_many_sensors_are_too_little_whatever_the_memory(monkeypatch):
    leave(monkeypatch, 300)
    with pytest.raises(GaugewatchError, match="too little data: 5 ticks"):
        train(noise(5, 2000), QUICK)


def test_the_gaps_in_a_record_count_towards_its_memory(monkeypatch):
    leave(monkeypatch, 300)
    long_window = SiteConfig(model=ModelConfig(window=500, steps=5))
    with pytest.raises(GaugewatchError, match="in their gaps needs about"):
        train(noise(6000, 10, minutes=[10, 10, 10_000]), long_window)


@pytest.mark.parametrize("command", ["init", "train"])
def test_too_many_sensors_are_refused_by_their_number(tmp_path, monkeypatch, command):
    monkeypatch.setattr(limits, "MAX_SENSORS", 20)
    write_table(noise(5, 21), tmp_path / "wide.csv")
    result = gaugewatch(command, tmp_path / "wide.csv", "--out", tmp_path / "out")
    assert result.status == 2
    assert "21 sensors in 5 rows, over the limit of 20" in result.err
    assert not (tmp_path / "out").exists()


def test_init_shows_some_of_many_sensors_and_drafts_them_all(tmp_path):
    write_table(noise(5, 130), tmp_path / "wide.csv")
    assert "and 30 more" in gaugewatch("init", tmp_path / "wide.csv", "--out", tmp_path).out
    assert "  s129:" in (tmp_path / "site.yaml").read_text()


def fail(error):
    raise error


@pytest.mark.parametrize(
    "exhaust",
    [
        lambda: np.empty(2**60, np.uint8),
        lambda: torch.empty(2**60, dtype=torch.uint8),
        lambda: fail(OSError(errno.ENOMEM, "in any language")),
    ],
)
def test_running_out_of_memory_gives_a_message_and_status_2(tmp_path, monkeypatch, exhaust):
    monkeypatch.setattr(inputs, "load_table", lambda *_: exhaust())
    result = gaugewatch("init", "a.csv", "--out", tmp_path)
    assert result.status == 2
    assert "ran out of memory" in result.err


def test_another_failure_is_not_blamed_on_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "load_table", lambda *_: fail(RuntimeError("a bug")))
    with pytest.raises(RuntimeError, match="a bug"):
        gaugewatch("init", "a.csv", "--out", tmp_path)


def test_neither_blocks_nor_kept_errors_change_the_bundle(monkeypatch):
    table = noise(400, 19)
    table.values[100, 3], table.values[200:230, 17] = 500.0, -9999.0
    whole = make_bundle(train(table, QUICK))
    monkeypatch.setattr(history, "_BLOCK_CELLS", 500)
    monkeypatch.setattr(history, "_BAND", 1)
    monkeypatch.setattr(gdn_linear, "_BLOCK_CELLS", 500)
    assert make_bundle(replace(train(table, QUICK), history_errors=None)).spec == whole.spec
