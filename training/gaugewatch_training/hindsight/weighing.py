"""Weigh the judge's two views of each reading, with the cleaning after it and its sonde's mates."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import expit, softmax

from gaugewatch_edge.arrays import Codes, Floats, Floats32
from gaugewatch_edge.bundle.findings import KINDS
from gaugewatch_training.doubt import FEWEST_MATES, doubt_of, logit_of

from .cleanings import revealed
from .features import TwoViews, describe, mean_logit
from .series import around

# The sizes were chosen on groups held out of `learn`.
_BLOCK = 32_768  # readings weighed at a time, which bounds the memory
# The network is better on planted faults, and the plain mean of the two views on real ones that it
# has not met. So that mean has this share of the logit.
_PLAIN = 0.45
# Only a look at both sides at once makes these evident, so nothing lowers their logit.
_EVIDENT = [KINDS.index("spike"), KINDS.index("flatline")]
# Added to the logit, for about the false rate that the judge has.
_LEANING = 0.2
_REVEALED = 5.5  # and this, for a reading that a cleaning plainly shows to have been wrong
# A technician rejects a sonde's probes together, and for days. So a probe's logit rises by these
# times the share of its mates that is doubted, and its own doubt over the days around,
_WITH_MATES, _WITH_DAYS, _DAYS = 4.0, 3.0, 3.0
_ALONE = 1.7  # and falls by this, so that a doubt with neither to back it counts for less
_LULL = 0.5  # days over which the doubt is averaged, to tell whether a fault is still open
# A fault's first and last readings show least. So a logit rises by up to this, towards that of the
# reading before or after it. This one was chosen on planted faults alone.
_AT_EDGES = 0.5


def weigh(weights: dict[str, Floats32], views: TwoViews) -> tuple[Floats, Codes]:
    """Each reading's logit of a fault, and its kind if it is one. The logit is NaN for none."""
    shape = views.values.shape
    logit, evident = np.full(shape, np.nan), np.zeros(shape, np.float32)
    kind, fouled = np.zeros(shape, np.int8), np.zeros(shape, np.float32)
    for place, rows, inputs in describe(views):
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            cells = rows[block], place
            logit[cells], evident[cells], kind[cells] = _by_itself(weights, inputs[block])
        del inputs
        doubt, per_day = expit(logit[rows, place]), views.sensors[place].per_day
        fouled[rows, place] = revealed(views.values[rows, place], doubt, per_day)
    for places in views.stations():
        if len(places) > FEWEST_MATES:
            _with_sonde(logit, evident, views, places)
    logit += _REVEALED * fouled + _LEANING
    for place in range(len(views.sensors)):
        if len(rows := views.rows(place)):
            own, per_day = _with_edges(logit[rows, place]), views.sensors[place].per_day
            logit[rows, place] = _keep_open_fault(own, views.forwards.score[rows, place], per_day)
    return logit, kind


def _by_itself(weights: dict[str, Floats32], inputs: Floats32) -> tuple[Floats32, Floats32, Codes]:
    """The network's logit, drawn towards the two views' mean; how evident it is; and the kind."""
    plain = mean_logit(inputs)
    for layer in ("read", "weigh"):
        inputs = np.maximum(inputs @ weights[f"{layer}.weight"].T + weights[f"{layer}.bias"], 0)
    logits = inputs @ weights["decide.weight"].T + weights["decide.bias"]
    fault, kinds = logits[:, 0], logits[:, 1:]
    evident = softmax(kinds, axis=1)[:, _EVIDENT].sum(axis=1) * (plain < fault)
    return fault + _PLAIN * (1 - evident) * (plain - fault), evident, kinds.argmax(axis=1)


def _with_sonde(logit: Floats, evident: Floats32, views: TwoViews, places: list[int]) -> None:
    """Revise, in place, the logits of one station's sensors."""
    doubts = np.nan_to_num(expit(logit[:, places]))
    total = doubts.sum(axis=1)
    for place, doubt in zip(places, doubts.T, strict=True):
        rows = views.rows(place)
        mates = (total - doubt)[rows] / (len(places) - 1)
        days = around(doubt[rows], _DAYS * views.sensors[place].per_day)
        alone = _ALONE * (1 - evident[rows, place])
        logit[rows, place] += _WITH_MATES * mates + _WITH_DAYS * days - alone


def _with_edges(logit: Floats) -> Floats:
    """One sensor's logits, each raised a little where the reading beside it has a higher one."""
    return np.minimum(maximum_filter1d(logit, 3), logit + _AT_EDGES)


def _keep_open_fault(logit: Floats, forwards: Floats, per_day: float) -> Floats:
    """One sensor's logits, with the `forwards` scores standing over a fault that lasts to the end.

    The backward view starts inside such a fault, and so takes it for the sensor's usual way.
    """
    doubted = around(doubt_of(forwards), _LULL * per_day) > 0.5
    still = np.logical_and.accumulate(doubted[::-1])[::-1]
    return np.where(still, np.maximum(logit, logit_of(forwards)), logit)
