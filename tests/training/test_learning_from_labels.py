"""Thresholds that learn from confirmed faults and rejected flags."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaugewatch_training
from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_training.model.methods.gdn_judge.from_labels import learn_threshold
from gaugewatch_training.model.preparation.labelled import Mark, keep_labelled
from gaugewatch_training.model.training import make_plan
from gaugewatch_training.tables.labels import Labels, read_labels
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.table import Table
from gaugewatch_training.tables.writer import plain_time, write_table
from support.running import gaugewatch

USUAL = 1.463


def learned(*groups):
    """Each group is a mark, a score, and how many stretches of what length have them."""
    scores, marks = [], []
    for mark, score, count, length in groups:
        scores += ([score] * length + [0.01] * 5) * count
        marks += ([mark] * length + [Mark.UNLABELLED] * 5) * count
    return learn_threshold(np.array(scores), np.array(marks, np.uint8), USUAL)


def test_missed_faults_come_to_be_caught():
    assert learned((Mark.FAULTY, 1.0, 20, 10)) < 1.0


def test_rejected_flags_come_to_pass():
    assert learned((Mark.SOUND, 2.2, 20, 10)) > 2.2


@pytest.mark.parametrize("length", [1, 5000])
def test_one_decision_moves_a_threshold_a_little(length):
    assert 0.9 * USUAL < learned((Mark.FAULTY, 1.2, 1, length)) < USUAL
    assert USUAL < learned((Mark.SOUND, 11.0, 1, length)) < 1.2 * USUAL


def test_no_number_of_labels_blinds_a_sensor_or_flags_all():
    assert learned((Mark.SOUND, 11.0, 2000, 5)) < 4.3
    assert learned((Mark.FAULTY, 0.3, 2000, 5)) > 0.5


def test_faults_with_nothing_to_see_hardly_move_it():
    assert learned((Mark.FAULTY, 0.0, 20, 10)) > 0.98 * USUAL


def test_unlabelled_readings_hold_a_lowering_back_but_never_raise():
    faults = (Mark.FAULTY, 1.0, 20, 10)
    assert learned(faults, (Mark.UNLABELLED, 1.5, 200, 10)) == USUAL
    assert learned(faults, (Mark.SOUND, 1.0, 1, 1), (Mark.UNLABELLED, 2.0, 200, 10)) == USUAL
    assert learned(faults, (Mark.IGNORED, 1.5, 200, 10)) == learned(faults)


def test_only_what_is_around_the_labels_is_kept_with_its_faulty_readings():
    values = np.arange(20_000.0).reshape(-1, 2)
    table = Table(np.arange(10_000) * 600, ("a", "b"), values)
    rows = [(5000, "B", "drift"), (5001, "b", "sound"), (5002, "b", "ignore")]
    rows += [(9000, "b", "ignore"), (100, "a", "drift"), (10_010, "b", "drift")]
    times, sensors, kinds = (np.array(column, object) for column in zip(*rows, strict=True))
    labels = Labels("", times.astype(np.int64) * 600, sensors, kinds)
    kept = keep_labelled(table, labels, Grid(600, 0), {"b": Rules(max=1)})
    assert kept.history.ticks[[0, -1]].tolist() == [3500, 5201]
    assert kept.history.values[1500].tolist() == [10_001]
    assert kept.marks[1499:1504, 0].tolist() == [0, Mark.FAULTY, Mark.SOUND, Mark.IGNORED, 0]


@pytest.fixture(scope="module")
def folder(river, tmp_path_factory):
    """Bumps of many sizes, which are faults on site_1 and were rejected on site_2."""
    folder, values, rows = tmp_path_factory.mktemp("labelled"), river.train.values.copy(), []
    noise = np.median(np.abs(np.diff(values, axis=0)), axis=0)
    for place, kind in enumerate(("spike", "sound")):
        for size, row in enumerate(range(300 + 50 * place, 2900, 100), 4):
            values[row, place] += size * noise[place]
            rows.append((plain_time(int(river.train.times[row])), f"site_{place + 1}", kind))
    write_table(replace(river.train, values=values), folder / "train.csv")
    pd.DataFrame(rows, columns=["time", "sensor", "kind"]).to_csv(
        folder / "labels.csv", index=False
    )
    (folder / "site.yaml").write_text("model: {steps: 30}")
    return folder


@pytest.fixture(scope="module")
def trained(folder):
    options = ("--labels", folder / "labels.csv", "--config", folder / "site.yaml")
    return gaugewatch("train", folder / "train.csv", "--out", folder / "bundle", *options)


def test_train_moves_each_sensors_threshold_its_own_way(folder, trained):
    shown = {row[0]: row[1:] for row in map(str.split, trained.out.splitlines()) if row}
    thresholds = load_bundle(folder / "bundle").spec.thresholds
    assert (shown["site_1"][:2], shown["site_2"][:2]) == (["26", "0"], ["0", "26"])
    assert thresholds["site_1"] == float(shown["site_1"][3]) < float(shown["site_1"][2])
    assert thresholds["site_2"] == float(shown["site_2"][3]) > float(shown["site_2"][2])
    assert "site_3" not in shown


def test_export_makes_the_same_bundle(folder, trained):
    assert gaugewatch("export", folder / "bundle.checkpoint", "--out", folder / "again").status == 0
    assert load_bundle(folder / "again").id == load_bundle(folder / "bundle").id


def test_fit_takes_labels_as_a_data_frame(folder, trained):
    data, labels = (pd.read_csv(folder / name) for name in ("train.csv", "labels.csv"))
    gaugewatch_training.fit(data, config=folder / "site.yaml", labels=labels).save(folder / "fit")
    ours, theirs = (load_bundle(folder / name).spec.thresholds for name in ("fit", "bundle"))
    assert ours == pytest.approx(theirs, abs=0.03)


def test_other_methods_and_ignored_readings_teach_no_threshold(folder, river):
    labels = read_labels(folder / "labels.csv")
    ignored = replace(labels, kinds=np.full(len(labels.kinds), "ignore", object))
    assert make_plan(river.train, SiteConfig(), "gdn-judge", 0, labels).labelled
    assert not make_plan(river.train, SiteConfig(), "gdn-judge", 0, ignored).labelled
    assert not make_plan(river.train, SiteConfig(), "field", 0, labels).labelled
