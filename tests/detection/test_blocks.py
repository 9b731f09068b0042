"""A record that is judged in blocks gets what the stream gives it tick by tick."""

import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from gaugewatch_edge.flags_csv import write_flags
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.stream.record import running
from gaugewatch_edge.verdict_table import in_tables
from gaugewatch_training.evaluation.judging import judge_table
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.faults import Fault
from gaugewatch_training.tables.site.config import (
    ModelConfig,
    SensorConfig,
    SiteConfig,
    ThresholdConfig,
)
from support.effort import THOROUGH
from support.rivers import calm_week, with_faults, with_flood
from support.running import altered, judge

NAMES = ("a_stage", "b_stage", "c_stage", "BattV")


def as_site(table):
    """The third sensor reports at every third tick, and the fourth is a battery."""

    def change(values):
        values[:, 3] = 12.6 + values[:, 3] / 10
        values[table.times // 600_000_000 % 3 > 0, 2] = np.nan

    return replace(altered(table, change), sensors=NAMES)


@pytest.fixture(scope="module")
def mixed(river):
    site = SiteConfig(
        defaults=SensorConfig(min=0.0, max_gap="2h"),
        sensors={"b_stage": SensorConfig(suspect_max=3.0)},
        model=ModelConfig(steps=50),
        thresholds=ThresholdConfig(accept_after="4h"),
    )
    return make_bundle(train(as_site(river.train), site))


def assert_alike(bundle, table):
    stream, parts = judge(bundle, table, rises=True), list(judge_table(bundle, table))
    verdicts = [verdict for part in parts for verdict in part.verdicts]

    def exact(v):
        return v.time, v.sensor, v.value, v.threshold, v.flag, v.reasons, v.absent

    assert list(map(exact, verdicts)) == list(map(exact, stream.verdicts))
    for name, room in (("score", 0.0021), ("expected", 1e-3)):
        ours, theirs = (
            np.array([getattr(v, name) for v in run], float) for run in (verdicts, stream.verdicts)
        )
        np.testing.assert_allclose(ours, theirs, atol=room, rtol=1e-4)

    def told(a):
        return a.sensor, a.state, a.kind, a.since, a.until, a.ending, a.evidence.readings

    alerts = [alert for part in parts for alert in part.alerts]
    assert list(map(told, alerts)) == list(map(told, stream.alerts))
    assert [event for part in parts for event in part.events] == stream.events
    return alerts, stream


def test_faults_floods_acceptances_and_holes(mixed, river, monkeypatch):
    monkeypatch.setattr(running, "_PART_CELLS", 330)
    faults = Fault("offset", 0, 100, 100, 0.2), Fault("noise", 1, 700, 40, 0.05)

    def spoil(values):
        values[560:580, 1] = values[600] = np.nan
        values[640:643, 0] = -1, -9999, -7999
        values[800:830, 3] = 11

    table = altered(as_site(with_faults(with_flood(calm_week(river)), *faults)), spoil)
    kept = np.r_[:900, 930:1000]
    alerts, stream = assert_alike(
        mixed, replace(table, times=table.times[kept], values=table.values[kept])
    )
    assert {"shift", "missing", "impossible", "low_battery"} <= {alert.kind for alert in alerts}
    assert "_site" in {alert.sensor for alert in alerts}
    assert stream.events
    assert [a.evidence.neighbours for a in alerts] == [a.evidence.neighbours for a in stream.alerts]
    assert any(alert.evidence.neighbours for alert in alerts)


CHANGES = st.sampled_from([np.nan, np.nan, 0.2, -0.2, 8.0, -50.0, 1e300])


@settings(max_examples=40 if THOROUGH else 20)
@given(
    st.lists(
        st.tuples(st.integers(0, 199), st.integers(1, 60), st.integers(0, 4), CHANGES), max_size=8
    ),
    st.lists(st.tuples(st.integers(1, 199), st.integers(1, 20)), max_size=3),
    st.sampled_from([0, -250, 80]),
    st.sampled_from([1, 150, 50_000]),
)
def test_any_record(mixed, river, edits, holes, seconds_off, part_cells):
    table = as_site(calm_week(river).rows(slice(200)))
    kept = np.ones(200, dtype=bool)
    for start, length, sensor, change in edits:
        table.values[start : start + length, sensor if sensor < 4 else slice(None)] += change
    for start, length in holes:
        kept[start : start + length] = False
    times = table.times[kept] + seconds_off * 1_000_000
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "_PART_CELLS", part_cells)
        patch.setattr(running, "_by_tick", None)
        assert_alike(mixed, replace(table, times=times, values=table.values[kept]))


@pytest.mark.parametrize("seconds_off", [-590, 200])
def test_a_record_off_the_grid_goes_by_tick(mixed, river, seconds_off):
    table = as_site(calm_week(river).rows(slice(200)))
    table.times[100] += seconds_off * 1_000_000
    table.values[101, 0] = np.nan
    assert_alike(mixed, table)


def test_flags_csv_is_written_as_the_csv_module_would():
    sound = Verdict(1_500_000, '=a,"b"', -0.0, 1e-07, 0.0, 1.463, 1, ())
    missing = structs.replace(Verdict.missing(0, "c"), reasons=("missing", "late"))
    write_flags(in_tables([sound, missing]), file := io.StringIO())
    assert file.getvalue().splitlines()[1:] == [
        '1970-01-01T00:00:01.500000Z,"\'=a,""b""",-0.0,1e-07,0.0,1.463,1,',
        "1970-01-01T00:00:00Z,c,,,,,9,missing;late",
    ]
