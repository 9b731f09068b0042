"""The judge as a bundle holds it: readings and state in, findings and state out.

The second network's word is bounded here, so that some things hold whatever it has learnt.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gaugewatch_edge.bundle.findings import CERTAIN_SCORE, DOUBTFUL_SCORE, KINDS
from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_export.ramp import ramp
from gaugewatch_export.recurrence import recur

from .features import (
    BREAKS_OUTSIDE,
    FALSE_STEPS,
    OPEN_ERROR,
    RECENT_BREAKS,
    TIME_OUTSIDE,
    TRUSTED_DAY,
)
from .leaning import is_gauge, leaning, like_a_gauge
from .network import OUTPUTS, JudgeNetwork, SecondNetworks
from .signals import Compared, Own, Screened
from .stages import FirstLook, Stages
from .worksheet import TRICKLE, constant

# A sonde's probes foul and fail together. So the logit rises by this times the share of them that
# is doubted, and falls a little where that share is under the usual.
_WITH_SONDE, _USUAL_DOUBT = 7.0, 0.13
# It rises by this for a reading that is `FAR_OUT`, unless the neighbours are outside their ranges
# too, or the sensor is a gauge. Even a slight doubt so far out is mostly right. The rise stops at a
# logit that is flagged, but too low for one reading to raise an alert.
_ALONE_OUTSIDE, _FLAGGED_LOGIT = 3.0, 4.0
# A middling logit is drawn this far towards its recent mean, so a doubt must last to be a flag.
# Chosen on groups held out of `learn`. It takes off a third of the false alerts, at the same F1.
_STEADYING, _STEADYING_READINGS = 0.4, 20
_LEAST_LOGIT, _MIDDLING_LOGIT, _SURE_LOGIT = -4.0, 1.8, 3.2
# The network learns with inputs hidden, so it is never very sure from one reading. A lone spike has
# only one to raise its alert with, so a logit beyond this is stretched.
_PLAIN_SPIKE, _SHARPENING = 2.5, 0.5
# On a gauge, a doubt that fits no kind of fault is mostly the river's doing, and falls by this.
_SHAPELESS = 1.5
# A gauge's drift shows only against sound neighbours, so that doubt falls by this times theirs.
_DOUBTED_NEIGHBOURS = 5.0
_WIDEST_LOGIT = 35.0  # of a kind, so that no quotient of two odds is subnormal
_ABSURD = 3.0  # widths of the usual range, beyond it
_RAMP = 20.0  # the steepness of each limit, which is no step so that rounding changes no verdict
# No flood takes these far. Their range counts as this wide at least, on their natural scales
# (10 °C, half a unit of pH, 3 mg/L), since a short history may have seen little of it.
_LEAST_WIDTHS: dict[Quantity, float] = {"temperature": 1.0, "ph": 0.5, "oxygen": 1.2}
_SALTED = 3.0  # times its usual highest, which a conductance must exceed too
_BROKEN_OUT = 0.7  # the share of its way out that any other sensor made in false steps
_STRAYING_READINGS = 400  # for which a flood is remembered, by `_absurdity`


class DeployedJudge(nn.Module):
    """The forecaster, the features and the judge as the one module that a bundle holds.

    Its rows are those of `gaugewatch_edge.bundle.findings`, each sensors x ticks.
    """

    def __init__(self, stages: Stages, network: JudgeNetwork) -> None:
        super().__init__()
        self.stages, p = stages, stages.profile
        self._second = SecondNetworks(network, is_gauge(p))
        self._layout = [*map(len, stages.start()), 1, 1]
        least = sum(width * p.measures(quantity) for quantity, width in _LEAST_WIDTHS.items())
        width = np.maximum(p.high - p.low, least / np.where(p.natural[0], p.natural[0], 1))
        cells, floodless = p.measures("conductance"), p.measures(*_LEAST_WIDTHS)
        salted = (_SALTED - 1) * (p.high - p.zero) * cells
        # Each has a row for above the range, and one for below it.
        self._absurd = constant(np.maximum(_ABSURD * width, salted), _ABSURD * width)
        self._unnatural = constant(floodless + cells, floodless - p.measures("oxygen"))
        self._farthest = constant(np.maximum(p.high, -p.low))  # that a usual reading lies
        self._sides = torch.tensor([[[1.0]], [[-1.0]]])
        self._leaning = constant(leaning(p))
        self._far_out = constant(_ALONE_OUTSIDE * (1 - p.measures("level", "flow")))
        self._steadying = constant(_STEADYING * p.wanders)
        gauges, ones = like_a_gauge(p), np.ones_like(p.wanders)
        # The kinds whose chances `forward` uses, each with what that is multiplied by.
        plain = [("flatline", ones), ("noise", gauges), ("spike", gauges)]
        spiked, shapeless = [("spike", _SHARPENING * ones)], [("other", _SHAPELESS * gauges)]
        uses = plain, spiked, shapeless, [("drift", gauges)]
        heeded, self._uses = [pair for use in uses for pair in use], list(map(len, uses))
        self._heeded = constant(*(factor for _, factor in heeded))
        self._heeded_rows = torch.tensor([KINDS.index(kind) for kind, _ in heeded])
        flatline, spike, offset = (
            torch.tensor([[[float(kind == own)]] for kind in KINDS])
            for own in ("flatline", "spike", "offset")
        )
        self._if_changed, self._if_staying = -_RAMP * flatline, offset - _RAMP * spike
        self._low, self._high = map(constant, p.plausible_range())

    def start(self) -> Tensor:
        """The memory before any reading: the stages', `_steadied`'s and `_absurdity`'s."""
        return torch.zeros(sum(self._layout), len(self.stages.profile.period))

    def forward(self, readings: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """The block's findings, and the memory after it."""
        *state, mean, strayed = memory[:, :, None].split(self._layout)
        first = self.stages.first_look(readings, state)
        second = self.stages.second_look(first)
        first.sheet.fetch(
            RECENT_BREAKS, FALSE_STEPS, BREAKS_OUTSIDE, TRUSTED_DAY, OPEN_ERROR, TIME_OUTSIDE
        )
        fault, kinds, choice = self._second(second.inputs).split(list(OUTPUTS))
        kinds = self._named(kinds, first)
        # A softmax by hand, since onnxruntime's is slow on the first axis.
        odds = kinds.clamp(-_WIDEST_LOGIT, _WIDEST_LOGIT).exp()
        chances = odds.index_select(0, self._heeded_rows) / odds.sum(0, True) * self._heeded
        plain, spiked, shapeless, drifting = chances.split(self._uses)
        fault = fault + spiked * (fault - _PLAIN_SPIKE).relu()
        fault = self._in_context(fault, drifting, first) - shapeless
        fault, mean = self._steadied(fault, plain.sum(0, True), first, mean)
        raised = fault + self._far_out * self._alone_outside(first)
        fault = torch.maximum(fault, raised.clamp(max=_FLAGGED_LOGIT))
        absurd, strayed = self._absurdity(first, strayed)
        score = torch.maximum(functional.softplus(fault), CERTAIN_SCORE * absurd)
        bias = second.estimates.gather(0, choice.argmax(0, keepdim=True))
        expected = self._expected(first, bias, score > DOUBTFUL_SCORE, absurd)
        findings = torch.cat([score, expected, bias, first.shared, kinds])
        return findings, torch.cat([*second.state, mean, strayed]).squeeze(2)

    def _named(self, kinds: Tensor, first: FirstLook) -> Tensor:
        """The kinds' logits, held to what the names mean. A flatline's reading repeats the one
        before. One that stays where a false step has just put it is an offset, and no spike.
        """
        changed, step, error, breaks = (
            first.sheet[t] for t in (Own.CHANGED, Own.STEP, FALSE_STEPS, RECENT_BREAKS)
        )
        stays = ramp(step.abs() / (error.abs() + 1), 0.25, 0) * breaks.clamp(max=1)
        return kinds + self._if_changed * changed + self._if_staying * stays

    def _in_context(self, logit: Tensor, drifting: Tensor, first: FirstLook) -> Tensor:
        """The logit, given what the network makes of the sensor's mates and neighbours.

        `drifting` is the chance that a gauge's fault, if it has one, is a drift.
        """
        doubt, peers = logit.sigmoid(), self.stages.peers
        with_sonde = peers.share_of_sonde((doubt - _USUAL_DOUBT) * first.timing.present)
        unbacked = drifting * peers.among_neighbours(doubt)
        return logit + _WITH_SONDE * with_sonde - _DOUBTED_NEIGHBOURS * unbacked + self._leaning

    def _alone_outside(self, first: FirstLook) -> Tensor:
        """From 0 to 1: how far a reading is out of range, while its neighbours are in theirs."""
        others = self.stages.peers.among_neighbours(first.sheet[Screened.OUTSIDE])
        return (first.sheet[Compared.FAR_OUT] - others).relu()

    def _steadied(
        self, logit: Tensor, plain: Tensor, first: FirstLook, mean: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The logit, and its running mean after the block, less `_LEAST_LOGIT`.

        The mean starts afresh when the screen sees a fault end. A fault is `plain`, and keeps its
        own logit, as far as it is a flatline, which has lasted already, or a gauge's spike
        or noise.
        """
        rate = first.timing.present * (1 / _STEADYING_READINGS)
        kept = (1 - rate) * (1 - first.sheet[Screened.RECOVERY])
        added = rate * (logit.clamp(_LEAST_LOGIT, _SURE_LOGIT) - _LEAST_LOGIT) + TRICKLE
        means, mean = recur(kept, added, mean)
        unsure = ramp(logit, _SURE_LOGIT, _MIDDLING_LOGIT)
        held_back = self._steadying * unsure * (1 - plain)
        return logit + held_back * (means + _LEAST_LOGIT - logit), mean

    def _absurdity(self, first: FirstLook, strayed: Tensor) -> tuple[Tensor, Tensor]:
        """1 far outside the usual range, however long that lasts, unless the water could do it.

        Some steps of a flash flood look false, and they come to outweigh it as it recedes. But the
        reading less those steps has by then strayed far from the usual range too, as a broken
        gauge's would not. `strayed` is the running mean square of that distance, and is given back
        as it is after the block.
        """
        sheet, rate = first.sheet, first.timing.present * (1 / _STRAYING_READINGS)
        beyond, breaks = sheet.pick([Own.ABOVE, Own.BELOW]), sheet[BREAKS_OUTSIDE]
        unbroken = sheet[Own.VALUE] - breaks
        stray = (unbroken.abs() - self._farthest).relu() * sheet[Screened.OUTSIDE]
        squares, strayed = recur(1 - rate, rate * stray * stray + TRICKLE, strayed)
        # The mean is over the time outside, while that is the shorter.
        squares = squares / ramp(sheet[TIME_OUTSIDE], -1, _STRAYING_READINGS)
        broken_out = torch.minimum(
            breaks * self._sides / (_BROKEN_OUT * beyond + 1),
            (1 - _BROKEN_OUT) * beyond / squares.sqrt(),
        )
        least = torch.minimum(beyond / self._absurd, torch.maximum(broken_out, self._unnatural))
        return ramp(least.amax(0, keepdim=True), 1 - 1 / _RAMP, 1), strayed

    def _expected(self, first: FirstLook, bias: Tensor, doubtful: Tensor, absurd: Tensor) -> Tensor:
        """A sound reading's forecast, given the peers if they bring it nearer; a doubtful one less
        its error. Neither leaves the plausible range, unless the sensor itself has while trusted.
        """
        value, trusted, open_error = (
            first.sheet[term] for term in (Own.VALUE, TRUSTED_DAY, OPEN_ERROR)
        )
        error, residual = value - first.forecast, first.sheet[Screened.SURPRISE]
        surprise = torch.where(residual.abs() < error.abs(), residual, error)
        heard = value - torch.where(doubtful, bias, surprise)
        expected = torch.where(first.timing.present > 0, heard, first.forecast - open_error)
        anchor = torch.where(doubtful, trusted * (1 - absurd), value)
        expected = torch.maximum(expected, torch.minimum(anchor, self._low))
        return torch.minimum(expected, torch.maximum(anchor, self._high))
