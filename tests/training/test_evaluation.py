"""Scores with known answers, the real cases' floors, and leaving readings out of training."""

import json
import subprocess
import sys

import numpy as np
import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Verdict
from gaugewatch_edge.settings import convert_settings
from gaugewatch_edge.times import SECOND
from gaugewatch_training.evaluation.scores import evaluate
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.preparation.exclusion import leave_out
from gaugewatch_training.model.training import train
from gaugewatch_training.tables.labels import Labels, read_labels
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.table import Table
from support.running import flags, gaugewatch

#                 0123456789 123456789 123456789
FLAGS = {"a": "...xxx.........................", "b": "..x.................xxx........"}
KINDS = {"a": "..ooo....o.....................", "b": "..........i...................."}


@pytest.fixture
def scores():
    times = np.arange(31) * 600 * SECOND
    verdicts = [
        Verdict(
            int(time), name, 1.0, 0.5, 1.0, 1.0, *((3, ("offset",)) if row[t] == "x" else (1, ()))
        )
        for t, time in enumerate(times)
        for name, row in FLAGS.items()
    ]
    words = {".": "", "o": "offset", "i": "ignore"}
    kinds = np.array([[words[mark] for mark in row] for row in KINDS.values()], dtype=object).T
    return evaluate(
        verdicts, Labels.of(Table(times, ("a", "b"), np.ones((31, 2))), kinds), {"a": ["b"]}
    )


def test_readings_are_counted_without_point_adjustment(scores):
    found = scores.reading
    assert (found.tp, found.fp, found.fn, found.tn) == (2, 4, 2, 49)
    assert (found.recall, found.precision, found.f1, found.npv) == (50, 33.33, 40, 96.08)
    assert scores.rmse == 0.5


def test_ticks_faults_and_alerts(scores):
    assert (scores.tick.tp, scores.right_sensor, scores.right_neighbourhood) == (3, 66.67, 100)
    event = scores.event
    assert (event.caught, event.events, event.median_delay_seconds, event.right_kind) == (
        1,
        2,
        600,
        100,
    )
    assert (scores.alerts, scores.false_alerts, scores.by_sensor["b"].false_alerts) == (2, 1, 1)


@pytest.mark.parametrize(
    ("method", "f1", "false_rate"),
    [
        ("field", 70, 0.7),
        ("gdn-judge", 74, 0.3),
    ],
)
def test_the_score_on_herbert_faults_holds_and_agrees_with_the_referee(
    data, tmp_path, method, f1, false_rate
):
    case, out = data / "herbert-faults", tmp_path / "flags.csv"
    settings = ("--config", data / "herbert/site.yaml", "--method", method)
    gaugewatch("train", case / "train.csv", "--out", tmp_path / "bundle", *settings)
    gaugewatch("detect", tmp_path / "bundle", case / "test.csv", "--out", out)
    shown = gaugewatch(
        "evaluate", out, "--labels", case / "labels.csv", "--out", tmp_path / "s.json"
    )
    assert "flatline" in shown.out
    ours = json.loads((tmp_path / "s.json").read_text())
    referee = [sys.executable, data.parent / "tools/score.py", case, out]
    theirs = json.loads(subprocess.run(referee, capture_output=True, check=True).stdout)
    for level in ("reading", "tick"):
        assert {key: ours[level][key] for key in theirs[level]} == theirs[level]
    assert (ours["event"]["recall"], ours["right_sensor"]) == (
        theirs["events"],
        theirs["right_sensor"],
    )
    assert ours["reading"]["f1"] >= f1
    assert ours["reading"]["false_rate"] <= false_rate
    assert ours["event"]["right_kind"] >= 80


@pytest.mark.parametrize("name", ["plumtree", "sacramento", "walnut"])
def test_a_sound_river_is_seldom_flagged(data, name):
    history, later = (read_files([data / name / file]) for file in ("train.csv", "test.csv"))
    found = flags(make_bundle(train(history, SiteConfig())), later)
    assert found.flagged.sum() <= 0.003 * np.isfinite(found.value).sum()


def test_labels_and_date_ranges_are_left_out(river, tmp_path):
    (tmp_path / "labels.csv").write_text("time,sensor,kind\n2024-01-01 00:10,Site 2,spike\n")
    ranges = [{"from": "2024-01-02", "to": "2024-01-03", "sensors": ["site_4"]}]
    site = convert_settings({"exclude": ranges}, SiteConfig, "test")
    blank = np.isnan(leave_out(river.train, site, read_labels(tmp_path / "labels.csv")).values)
    assert np.argwhere(blank).tolist() == [[1, 1], *([row, 3] for row in range(144, 432))]


def test_labels_that_fit_no_reading_are_refused(river, tmp_path):
    (tmp_path / "labels.csv").write_text("time,sensor\n2019-01-01 00:10,site_2\n")
    with pytest.raises(GaugewatchError, match="no label has the time and sensor"):
        leave_out(river.train, SiteConfig(), read_labels(tmp_path / "labels.csv"))
