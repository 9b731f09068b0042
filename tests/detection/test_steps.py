"""Each step of the `field` chain by itself, on three sensors with errors of size 1."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gaugewatch_edge.detection.methods.field.attribution import Attribution, Residuals
from gaugewatch_edge.detection.methods.field.drift import RATE, DriftWatch
from gaugewatch_edge.detection.methods.field.envelope import Envelope
from gaugewatch_edge.detection.methods.field.findings import Findings
from gaugewatch_edge.detection.methods.field.flatline import FlatlineWatch
from gaugewatch_edge.detection.methods.field.hindsight import Hindsight
from gaugewatch_edge.detection.methods.field.levels import LevelWatch
from gaugewatch_edge.detection.methods.field.noise import NoiseWatch
from gaugewatch_edge.detection.methods.field.river import RiverWatch
from gaugewatch_edge.detection.methods.field.spread import Spread, collapse
from gaugewatch_edge.detection.methods.field.steps import StepWatch
from gaugewatch_edge.detection.methods.field.traits import Links, Traits
from gaugewatch_edge.detection.methods.field.ways_back import WaysBack
from gaugewatch_edge.stream.alerting.diagnosis import diagnose

ONES, ALL, NONE = np.ones(3), np.ones(3, bool), np.zeros(3, bool)


def links(weight):
    return Links(np.array([[1, 2], [0, 2], [0, 1]]), np.full((3, 2), float(weight)))


SIZES = {"limit": 5, "threshold": 5, "low": 100, "span": 500, "daily_range": 50, "leap": 50}
SIZES |= {"still_readings": 4, "accept_after": 20, "creep": 0.2, "period": 1, "iqr": 1}
SIZES |= {
    "error": 1,
    "residual": 1,
    "zigzag": 1,
    "median": 0,
    "still": 0,
    "surge": 0,
    "proportion": 0,
}
TRAITS = Traits(
    wanders=ALL,
    peers=links(0),
    companions=links(0.5),
    neighbours=links(1),
    day=144,
    **{name: size * ONES for name, size in SIZES.items()},
)
LEVELS = replace(TRAITS, wanders=NONE, peers=links(0.5), error=3 * ONES)


def first(value):
    return np.array([value, 0.0, 0.0])


def residuals(jump):
    return Residuals(first(jump), ONES, np.abs(first(jump)), NONE)


def test_attribution_blames_the_one_sensor_and_clears_its_peers():
    found = Attribution(LEVELS).isolate(np.array([22.0, 2, 2]), ONES, 5 * ONES, ALL, ALL)
    assert (found.size > 5).tolist() == [True, False, False]
    assert found.value[0] == 20


def test_attribution_finds_a_sensor_that_stays_put_while_its_peers_move():
    found = Attribution(LEVELS).isolate(np.array([0.0, 7, 7]), ONES, 5 * ONES, ALL, ALL)
    assert (found.size > 5).tolist() == [True, False, False]


@pytest.mark.parametrize(("natural", "suspect"), [(ALL, False), (NONE, True)])
def test_attribution_excuses_a_shared_jump_that_a_river_could_make(natural, suspect):
    found = Attribution(TRAITS).isolate(20 * ONES, ONES, 5 * ONES, ALL, natural)
    assert (found.size > 5).tolist() == [suspect] * 3


def test_the_spread_widens_with_large_errors_and_narrows_again():
    spread, widths = Spread(TRAITS), []
    for size in (10.0, 0.8):
        for _ in range(40):
            spread.learn(size * ONES, ALL)
        widths.append(spread.widening(0 * ONES)[0])
    assert widths[0] > 5
    assert widths[1] < 2


def test_only_a_fall_towards_zero_is_a_collapse():
    ratios = collapse(np.array([10.0, 190, 400]), 200 * ONES, TRAITS)
    assert ratios[0] > 5
    assert ratios[1:].tolist() == [1, 1]


def test_a_flatline_counts_readings_and_not_gaps():
    watch = FlatlineWatch(TRAITS)
    changes = [0, 0, np.nan, 0, 0, np.nan, 0, 9]
    flat = [
        watch.update(change * ONES, (not math.isnan(change)) & ALL)[0] > 1 for change in changes
    ]
    assert flat == [False] * 6 + [True, False]


@pytest.mark.parametrize(
    ("changes", "noisy"),
    [
        (first(40) * np.array([[1], [-1]] * 5), True),
        (first(40) * np.ones((10, 1)), False),
        (first(90) * np.array([[0], [1], [-1], [0], [0], [0]]), False),
    ],
    ids=["zigzags", "a steep rise", "one spike"],
)
def test_noise_is_repeated_zigzags(changes, noisy):
    watch = NoiseWatch(TRAITS)
    assert any(watch.update(change, ALL)[0] > 1 for change in changes) == noisy


@pytest.mark.parametrize(
    ("changes", "drifts"),
    [
        ([first(1.5)] * 80, True),
        ([1.5 * ONES] * 80, False),
        ([first(0.1 * step) for step in range(80)], False),
        ([first(12)] * 20 + [first(-1.5)] * 80, False),
    ],
    ids=["alone", "shared", "accelerating", "a recession"],
)
def test_drift_is_slow_even_and_unshared(changes, drifts):
    watch, found = DriftWatch(TRAITS), Findings()
    for change in changes:
        watch.update(change, ALL, NONE, found)
    assert found.kinds == ({0: "drift"} if drifts else {})


@pytest.mark.parametrize(
    ("jumps", "kinds"),
    [
        ([80, -80, 0], ["large_spike", None, None]),
        ([80, 0, 0, -78, 0], ["large_spike", "offset", "offset", None, None]),
        ([30, 40, 0], ["large_spike", None, None]),
        ([7, 0, 0], ["small_spike", "shift", None]),
        ([30, 40, -70, 0], ["large_spike", None, None, None]),
    ],
    ids=["spike", "offset", "the start of a flood", "a small step", "there and back"],
)
def test_what_follows_a_jump_tells_its_kind(jumps, kinds):
    watch = StepWatch(TRAITS, Envelope(TRAITS), DriftWatch(TRAITS), Hindsight(TRAITS), WaysBack(3))
    for _ in range(20):
        watch.update(200 * ONES, 0 * ONES, residuals(0), NONE, ALL, Findings())
    seen = []
    for jump, value in zip(jumps, 200 + np.cumsum(jumps), strict=True):
        watch.update(value * ONES, first(jump), residuals(jump), NONE, ALL, found := Findings())
        seen.append(found.kinds.get(0))
    assert seen == kinds


@pytest.mark.parametrize(
    ("before", "after", "step", "ended"),
    [(1, 0, -100, True), (0, 0, -100, False), (1, 1, 100, False)],
    ids=["crept away and stopped", "at rest", "on its way"],
)
def test_hindsight_tells_the_end_of_a_drift_from_an_offset(before, after, step, ended):
    hindsight = Hindsight(TRAITS)
    for _ in range(100):
        hindsight.update(np.full((2, 3), float(before)), ALL)
    hindsight.mark(0)
    for _ in range(6):
        hindsight.update(hindsight.rates + RATE * (after - hindsight.rates), ALL)
    assert (hindsight.evidence(0, step, 6) > 0) == ended


@pytest.mark.parametrize(
    ("sizes", "flags"),
    [([3, 0, 3], [0, 0, 0]), ([9, 3, 3], [1, 1, 1]), ([3, 3, 3, 3], [0, 0, 0, 1])],
    ids=["middling", "after a fault", "leaning one way"],
)
def test_the_level_watch_weighs_what_came_before(sizes, flags):
    watch, seen = LevelWatch(LEVELS), []
    for size in sizes:
        watch.update(residuals(size), watch.limits(), ALL, found := Findings())
        seen.append(0 in found.kinds)
    assert seen == flags


def test_the_envelope_forgets_after_two_days():
    envelope = Envelope(TRAITS)
    envelope.update(300 * ONES)
    distances = []
    for _ in range(2):
        for _ in range(250):
            envelope.update(200 * ONES)
        distances.append(envelope.distance(0, 280))
    assert distances == [0, 80]


def test_a_way_back_is_used_once_and_expires():
    ways = WaysBack(1)
    ways.remember(0, step=50, home=200, until=10)
    tries = [(-48, 11), (-10, 5), (-48, 5), (-48, 5)]
    assert [ways.take(0, jump, 250 + jump, now, 500) for jump, now in tries] == [0, 0, 1, 0]


def test_a_large_jump_that_lands_near_an_old_level_does_not_undo_a_small_step():
    ways = WaysBack(1)
    ways.remember(0, step=20, home=200, until=10)
    assert not ways.take(0, -300, 205, 5, 500)


def test_an_event_needs_a_neighbour():
    watch = RiverWatch(TRAITS)
    watch.update(first(9), NONE, ALL, alone := Findings())
    watch.update(np.array([0.0, 9, 0]), NONE, ALL, later := Findings())
    assert (alone.remarks, later.remarks) == ({}, {1: "event"})


@pytest.mark.parametrize(
    ("votes", "kind"),
    [
        ({"large_spike": 1, "other": 1}, "large_spike"),
        ({"small_spike": 1, "large_spike": 1}, "spike_cluster"),
        ({"large_spike": 1, "offset": 10, "flatline": 8}, "flatline"),
        ({"offset": 90, "impossible": 1}, "impossible"),
        ({"other": 4}, "other"),
    ],
)
def test_diagnosis(votes, kind):
    assert diagnose(votes) == kind
