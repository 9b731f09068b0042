"""What a sensor's companions, or the lack of them, do to its verdicts."""

import numpy as np
import pandas as pd
import pytest
import torch

import gaugewatch_training
from gaugewatch_edge.stream.alerting.episodes import GLARING
from gaugewatch_training.hindsight import weighing
from gaugewatch_training.model.bundling import make_bundle
from gaugewatch_training.model.methods.gdn_judge.alert_rate import USUAL_THRESHOLD
from gaugewatch_training.model.methods.gdn_judge.judge import deployed
from gaugewatch_training.model.methods.gdn_judge.judge.leaning import leaning, like_a_gauge
from gaugewatch_training.model.methods.gdn_judge.judge.peers import Peers
from gaugewatch_training.model.pretraining.sites import make_site
from gaugewatch_training.model.training import train
from gaugewatch_training.simulation.failures.planting import PlantedRecord
from gaugewatch_training.simulation.faults import Fault
from gaugewatch_training.simulation.waters.record import Record
from gaugewatch_training.tables.site.config import ModelConfig, SiteConfig
from support.rivers import calm_week, sonde, with_faults
from support.running import altered, flags


@pytest.fixture(scope="module")
def estuary(data):
    """A real sonde's history and its next weeks, with no reading that a technician doubted."""
    case = pd.read_csv(data / "records/cases.csv").query("group == 'pdb'").iloc[0]
    rows = pd.read_parquet(data / f"records/{case.record}.parquet").set_index("time")
    names = [name for name in rows if ":" not in name]
    labels = rows[[f"{name}:label" for name in names]].isin(["fault", "ignore"])
    sound = rows[names].astype(float).round(4).mask(labels.to_numpy())
    return sound[case.history_from : case.test_from], sound[case.test_from :].iloc[:4000]


def false_rates(model, later):
    found = model.detect(later).dropna(subset="value")
    return (found.flag >= 3).groupby(found.sensor).mean()


def test_no_probe_is_taken_for_faulty_because_it_is_alone(estuary):
    history, later = estuary
    for name in history:
        model = gaugewatch_training.fit(history[[name]])
        assert false_rates(model, later[[name]])[name] < 0.02, name


def test_nor_because_the_others_have_fallen_silent(estuary):
    history, later = estuary
    model = gaugewatch_training.fit(history)
    for name in history:
        alone = later.copy()
        alone.iloc[200:, later.columns != name] = np.nan
        assert false_rates(model, alone)[name] < 0.02, name


@pytest.fixture(scope="module")
def fitted():
    return train(sonde(40, 0), SiteConfig(model=ModelConfig(steps=100)))


def added(fitted, table, constant):
    """What one of the judge's constants adds to each reading's score."""
    scores = flags(make_bundle(fitted), table).score
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deployed, constant, 0.0)
        return scores - flags(make_bundle(fitted), table).score


def test_a_doubt_counts_for_more_while_the_rest_of_the_sonde_is_faulty(fitted):
    def spoil(values):
        values[200:, :3] += [300, -6, -2]
        values[[100, 300], 4] += 0.3

    gain = added(fitted, altered(sonde(4, 1), spoil), "_WITH_SONDE")[:, 4]
    assert gain[100] < 0 < gain[300]


def test_and_far_outside_the_usual_range_unless_it_is_a_gauges(fitted):
    rise = np.outer(np.clip(np.arange(96 * 20) / 1500, 0, 1), [0.6, 20])
    table = altered(sonde(20, 1), lambda v: np.add.at(v, np.ix_(range(len(v)), [3, 5]), rise))
    gain = added(fitted, table, "_ALONE_OUTSIDE")
    assert gain[-1, 5] > 0
    assert np.nanmax(gain[:200, 5]) == np.nanmax(gain[:, 3]) == 0


def test_but_that_alone_makes_no_reading_glaring(fitted, monkeypatch):
    monkeypatch.setattr(deployed, "_ALONE_OUTSIDE", 30.0)
    rise = 20 * np.clip(np.arange(96 * 20) / 1500, 0, 1)
    table = altered(sonde(20, 1), lambda v: np.add.at(v, (range(len(v)), 5), rise))
    raised = flags(make_bundle(fitted), table).score[added(fitted, table, "_ALONE_OUTSIDE") > 0]
    assert USUAL_THRESHOLD < raised.max() < GLARING * USUAL_THRESHOLD


def test_a_drift_counts_for_less_while_another_gauge_seems_to_drift_too(checkpoint, river):
    def relief(*sensors):
        drifts = (Fault("drift", sensor, 300, 160, 0.4) for sensor in sensors)
        table = with_faults(calm_week(river), *drifts)
        return -added(checkpoint, table, "_DOUBTED_NEIGHBOURS")[380:460, 0].mean()

    assert relief(0, 1) > 3 * relief(0) >= 0


def test_hindsight_doubts_a_probe_more_while_the_rest_of_its_sonde_is_faulty(fitted, monkeypatch):
    def spoil(values):
        values[200:300, :3] += [300, -6, -2]

    bundle, table = make_bundle(fitted), altered(sonde(4, 1), spoil)
    scores = flags(bundle, table, hindsight=True).score[:, 4]
    monkeypatch.setattr(weighing, "_WITH_MATES", 0.0)
    ratio = scores / flags(bundle, table, hindsight=True).score[:, 4].clip(min=0.001)
    assert np.median(ratio[200:300]) > 2 > 1.3 > np.median(ratio[:150])


def test_hindsight_keeps_a_fault_that_lasts_to_the_end_of_the_record(fitted):
    def spoil(values):
        values[400:, 2] -= 1

    bundle, table = make_bundle(fitted), altered(sonde(8, 1), spoil)
    causal, revised = (flags(bundle, table, hindsight=h).score[400:, 2] for h in (False, True))
    assert causal.min() > 1
    assert (revised >= causal - 0.002).all()


def test_how_a_probe_a_depth_a_gauge_and_nameless_sensors_lean():
    random = np.random.default_rng(0)
    smooth = np.sin(np.arange(3000) / 100)[:, None] + random.normal(0, 0.003, (3000, 6)) + 2
    smooth[:, 4] += np.convolve(20 * (random.random(3000) < 0.005), 0.8 ** np.arange(40), "same")
    quantities = ("ph", "level", "level", "unknown", "unknown", "level")
    stations, names = np.array([0, 0, 1, 2, 3, 0]), ["ph", "depth", "depth", "a", "b", "stage"]
    record = Record(smooth, smooth, 96, np.zeros(6), quantities, stations, None)
    site = make_site(record, smooth, PlantedRecord(smooth, 0 * smooth), names, random)
    probe, depth, lone_depth, nameless, bursting, gauge_at_the_sonde = leaning(site.profile)
    assert bursting < lone_depth == gauge_at_the_sonde == nameless < probe < depth
    assert like_a_gauge(site.profile).tolist() == [0, 0, 1, 1, 0, 1]


@pytest.mark.parametrize(("stations", "shielded"), [([0, 1, 2, 3], True), ([0, 0, 0, 0], False)])
def test_a_straying_neighbour_is_set_aside_but_a_mate_only_when_far_out(stations, shielded):
    random = np.random.default_rng(0)
    water = np.sin(np.arange(3000) / 100)[:, None] + random.normal(0, 0.003, (3000, 4))
    record = Record(water, water, 96, np.zeros(4), ("level",) * 4, np.array(stations), None)
    site = make_site(record, water, PlantedRecord(water, 0 * water), ["stage"] * 4, random)
    peers, moved = Peers(site.profile), torch.full((4, 4, 1), 100.0)
    first = torch.tensor([1.0, 0, 0, 0])[None, :, None]
    left = peers.unexplained(moved + 900 * first, torch.ones(1, 4, 1), 0 * first)
    assert left[:, 0].min() > 850
    assert (left[:, 1:].abs().max() < 10) == shielded
    assert (
        peers.unexplained(moved + 900 * first, torch.ones(1, 4, 1), first)[:, 1:].abs().max() < 10
    )
    assert ((moved - peers.predict_step(moved, 1 - first)).abs().max() < 10) == shielded
