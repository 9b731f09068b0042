"""One whole tick: forecast, features, judge and memory. This is what a bundle's ONNX file holds.

Every tensor is rows x sensors. onnxruntime spends about a microsecond on a node however little it
does, so like work is stacked into one table and done once. All state starts at zero.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gaugewatch_edge.detection.window import REACH

from .features import Features
from .network import OUTPUTS, WIDTH, JudgeCell, JudgeNetwork
from .peers import Peers
from .profile import Profile
from .rows import Rows, constant
from .signals import SCALES, SUMS, Running

# What is remembered of the reading before, and of the fault that is open.
NOTES = ("last", "last_step", "bias", "doubt", "open", "last_run", "longest_run", "seen")
# Those of a tick's signals that go into its table, ahead of the sums.
_TABLED = (
    *("step", "error", "first", "residual", "bend", "bias", "carried", "value", "run", "open"),
    *("waited", "natural"),
)

_JUMP = 6.0  # residual scales
_FROZEN = 0.98  # the share of a sound memory's leak that a fault stops
_RUNS_FADE = 0.999
_MOST_STRETCH = 20
_LARGEST_COLUMN = 1e3
_LARGEST_CELL = 50.0
_LONGEST_WAIT = 1000  # ticks; pretraining has few longer gaps

Signals = dict[str, Tensor]  # each 1 x sensors


class Outcome(NamedTuple):
    """A tick's results. Those of an absent sensor mean nothing, but for `expected`."""

    logits: Tensor  # OUTPUTS x sensors
    expected: Tensor
    bias: Tensor  # the reading's estimated error
    scale: Tensor  # of a sound residual just now
    shared: Tensor  # above log 2 where the sensor and a neighbour both move unusually fast
    features: Tensor
    estimates: Tensor  # ESTIMATES x sensors
    habits: Tensor
    memory: Tensor


class Step(nn.Module):
    """`habits` are the running scales. `memory` is the rest, which may be forgotten at any time."""

    def __init__(
        self,
        forecaster: Callable[[Tensor], Tensor],
        window: int,
        profile: Profile,
        network: JudgeNetwork,
    ) -> None:
        super().__init__()
        p = profile
        self.forecaster = forecaster
        self._peers = Peers(p)
        self._features = Features(p, self._peers)
        self.constants = self._features.constants
        self._cell = JudgeCell(network, self.constants)
        # The rows that change with each reading, and those that change with each tick.
        self._kept = [1] * len(NOTES) + [len(SUMS), WIDTH, WIDTH]
        self._layout = [1, window - 1, 1, sum(self._kept)]
        self._period, self._wanders = constant(p.period), constant(p.wanders)
        self._steady, self._reach = constant(1 - p.wanders), constant(REACH * p.period)
        self._widening = constant(p.wanders / p.period / 2)
        self._floor, self._leap = constant(p.resolution / 2), constant(p.leap)
        self._ends, self._sides = constant(p.high, p.low), torch.tensor([[1.0], [-1.0]])
        self._gain, self._offset = constant(p.natural[0]), constant(p.natural[1])
        self._usual = constant(p.usual)
        self._sum_leak, self._scale_rate = _rates(SUMS.values()), _rates(SCALES.values())

    def start(self) -> tuple[Tensor, Tensor]:
        """`habits` and `memory` before any reading."""
        sensors = self._period.shape[1]
        return torch.zeros(len(SCALES), sensors), torch.zeros(sum(self._layout), sensors)

    def forward(self, readings: Tensor, habits: Tensor, memory: Tensor) -> Outcome:
        """`readings` has the rows that `gaugewatch_edge.bundle.stepper` names."""
        given, present, elapsed, watched = readings.split(1)
        oldest, window, age, kept = memory.split(self._layout)
        *notes, sums, hidden, cell = kept.split(self._kept)
        scales = (habits + self._usual).exp()
        s = dict(zip(NOTES, notes, strict=True))
        s |= {"present": present, "absent": 1 - present, "age": age + elapsed}
        s["scale"] = Rows(scales, tuple(SCALES))["residual100"]
        self._observe(s, given, self.forecaster(torch.cat([oldest, window])))

        # A sum takes the whole change over a gap, where a `step` is scaled down.
        sums = sums + torch.cat([s[r.source.replace("step", "change")] for r in SUMS.values()])
        beyond = ((s["value"] - self._ends) * self._sides).relu()
        table = Rows(
            torch.cat([*(s[name] for name in _TABLED), sums, beyond]),
            (*_TABLED, *SUMS, "above", "below"),
        )
        features, shared = self._features(table, s, scales, habits)
        logits, hidden, cell = self._cell(features, hidden, cell)
        fault, _, choice = logits.split(list(OUTPUTS))
        doubt = functional.hardsigmoid(3 * fault) * watched
        estimates = torch.cat([0 * self._floor, table.pick(("bias", "carried", "left3", "left64"))])
        bias = estimates.gather(0, choice.argmax(0, keepdim=True)) * doubt.sign()

        tracked = table.pick(running.source for running in SCALES.values())
        news = ((tracked.abs() + self._floor).log() - self._usual - habits).clamp(-3, 3)
        habits = habits + news * (self._scale_rate[0] - self._scale_rate[1] * doubt) * s["follows"]
        sums = sums * (1 - self._sum_leak[0] + self._sum_leak[1] * doubt)
        cell = cell.clamp(-_LARGEST_CELL, _LARGEST_CELL)
        fresh = torch.cat([*_notes(s, bias, doubt), sums, hidden, cell])
        column = self._column(s, bias, window[-1:])
        memory = torch.cat([window, column, s["silence"], fresh * present + kept * s["absent"]])
        expected = self._expected(s, bias)
        return Outcome(
            logits, expected, bias, s["scale"], shared, features, estimates, habits, memory
        )

    def _observe(self, s: Signals, given: Tensor, coming: Tensor) -> None:
        """Add this tick's signals, from its values and the forecaster's output."""
        value = s["value"] = given * s["present"] + s["last"] * s["absent"]
        follows = s["follows"] = s["present"] * s["seen"]
        ahead = s["last"] + coming * torch.minimum(s["age"], self._reach)
        s["forecast"] = ahead * self._wanders + coming * self._steady
        s["waited"] = (s["age"] - self._period).clamp(0, _LONGEST_WAIT)
        s["silence"] = s["age"] * s["absent"]
        s["recent"] = (s["silence"] < self._reach).float()
        # After a gap, a wandering sensor may have gone further.
        stretch = (1 + s["waited"] * self._widening).clamp(max=_MOST_STRETCH)
        s["change"] = (value - s["last"]) * follows
        step = s["step"] = s["change"] / stretch
        s["error"] = (value - s["forecast"]) * follows / stretch
        s["sound"] = 1 - s["doubt"]
        explained = self._peers.explain(s["error"], step, follows * s["sound"])
        s["first"], residual, s["slip"], s["support"] = explained
        s["residual"], s["surprise"] = residual, residual * stretch
        s["carried"] = s["bias"] * self._wanders + s["surprise"]
        s["bend"] = step - s["last_step"]
        s["jump"] = residual * (residual.abs() > _JUMP * s["scale"]).float()
        s["leap"] = s["change"] * (step.abs() > self._leap).float()
        s["same"] = (step == 0).float()
        s["run"] = (s["last_run"] + s["present"]) * s["same"]
        s["natural"] = value * self._gain + self._offset

    def _column(self, s: Signals, bias: Tensor, latest: Tensor) -> Tensor:
        """The forecaster's next input, as `Window.push` makes it, without the fault's own part."""
        change = _smaller(s["change"] - bias + s["bias"], s["change"])
        column = change / s["age"] * self._wanders + (s["value"] - bias) * self._steady
        column = column * s["present"] + latest * s["absent"]
        in_reach = (s["age"] <= self._reach).float()
        return (column * in_reach).clamp(-_LARGEST_COLUMN, _LARGEST_COLUMN)

    def _expected(self, s: Signals, bias: Tensor) -> Tensor:
        """The reading less its error; for a sound one, the forecast given the peers."""
        error = torch.where(bias == 0, _smaller(s["surprise"], s["carried"]), bias)
        unheard = s["forecast"] - s["bias"] * self._wanders
        return (s["value"] - error) * s["present"] + unheard * s["absent"]


def _notes(s: Signals, bias: Tensor, doubt: Tensor) -> list[Tensor]:
    """The next NOTES."""
    ended = s["last_run"] * (1 - s["same"]) * s["sound"]
    longest_run = torch.maximum(s["longest_run"] * _RUNS_FADE, ended)
    is_open = (s["open"] + 1) * doubt
    return [s["value"], s["step"], bias, doubt, is_open, s["run"], longest_run, s["present"]]


def _smaller(one: Tensor, other: Tensor) -> Tensor:
    return torch.where(one.abs() < other.abs(), one, other)


def _rates(memories: Iterable[Running]) -> tuple[Tensor, Tensor]:
    """Each memory's rate, and the part of it that a fault stops."""
    rates = torch.tensor([[1 / m.memory, _FROZEN * m.sound / m.memory] for m in memories])
    return rates[:, :1].contiguous(), rates[:, 1:].contiguous()
