"""Flags and alerts are counted against labels as the accuracy page says."""

import math

import numpy as np

from gaugewatch_training.tables.tally import Tally


def test_readings_alerts_and_long_faults_are_counted_and_add_up():
    """A day is four rows. `f` is a fault, `i` is not scored, and `-` has no reading."""
    labels = np.array(list("..ffff....ii..-f....ffff......"))[:, None]
    flagged = np.array(list("...xx.xx..x.......xx........x."))[:, None] == "x"
    spans = [(0, slice(*ends)) for ends in ((3, 5), (7, 8), (10, 11), (18, 20))]
    tally = Tally.of(labels == "f", np.isin(labels, list(".-")), labels != "-", flagged, spans, 4)
    assert tally == Tally(2, 9, 3, 12, 0.1, 1, 2, 1)
    both = tally + tally
    assert both.faulty == 18
    assert (both.f1, both.false_rate, both.alert_rate, both.long_alerted) == (400 / 14, 25, 10, 50)


def test_a_rate_of_nothing_is_no_number():
    assert math.isnan(Tally().long_alerted)
