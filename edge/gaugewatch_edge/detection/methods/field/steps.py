"""Follow a wandering sensor from a jump until it comes back (Leigh's types A, C, D and J).

Such a sensor is forecast from its last reading, so a fault shows only as it starts and ends. In
between, the sum of its jumps is carried as a bias.
"""

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.records import Reason

from ...state import Stateful
from .attribution import Residuals
from .drift import DriftWatch
from .envelope import Envelope
from .findings import Findings
from .hindsight import Hindsight
from .traits import Traits
from .ways_back import NEAR, WaysBack

_BACK = 0.35  # a bias that has shrunk to this share of its peak is over
_RAMP = 0.3  # moving on by this share of the jump, just after it, is the river and not a step
_RAMP_READINGS = 2
_ROUGH = 0.6  # while a fault is open, this share of the threshold makes a further jump
_SLOPE_READINGS = 6  # the slope after a step can be told after this many
_ABSURD = 4  # no river or recalibration moves a sensor by this many times its training range
_SETTLED = 12  # readings without a fault, after which a level is worth returning to
_MEMORY = 10  # how many times `accept_after` a step is remembered, and a fault may last


class StepWatch(Stateful):
    """A jump opens a fault. The opposite jump, a return by degrees, or time closes it."""

    def __init__(
        self,
        traits: Traits,
        envelope: Envelope,
        drift: DriftWatch,
        hindsight: Hindsight,
        ways_back: WaysBack,
    ) -> None:
        self._traits = traits
        self._envelope = envelope
        self._drift = drift
        self._hindsight = hindsight
        self._ways_back = ways_back
        sensors = len(traits.limit)
        self.count = np.zeros(sensors)  # readings so far; the times below are in this count
        self.opened = np.zeros(sensors)
        self.jolted = np.zeros(sensors)  # the latest large jump
        self.settled = np.ones(sensors, dtype=bool)  # there was no jump just before it opened
        self.anchor = np.zeros(sensors)  # the latest value that was well clear of any fault
        self.bias = np.zeros(sensors)  # not zero while a fault is open
        self.peak = np.zeros(sensors)
        self.before = np.zeros(sensors)  # the value expected when it opened
        self.retraces = np.zeros(sensors, dtype=bool)  # it led back to a recent level
        self.blind = np.zeros(sensors, dtype=bool)  # a flatline or noise has hidden the river

    def update(
        self,
        values: Floats,
        change: Floats,
        residuals: Residuals,
        hidden: Bools,
        judged: Bools,
        found: Findings,
    ) -> None:
        """`hidden` marks the sensors that are flat or noisy."""
        excess = residuals.size / self._traits.limit
        self.count += judged
        self.blind |= hidden
        for sensor in places(judged & ((excess > 1) | (self.bias != 0))):
            value, jump = float(values[sensor]), float(residuals.value[sensor])
            if not self.bias[sensor]:
                # A sensor that stays put when it was forecast to move has not jumped.
                if abs(change[sensor]) > _BACK * abs(jump):
                    self._open(sensor, value, jump, excess[sensor], found)
            elif kind := self._follow(sensor, value, jump, excess[sensor], hidden[sensor], found):
                size = abs(self.bias[sensor]) / residuals.spread[sensor]
                found.fault(sensor, kind, size / self._traits.limit[sensor])
        clear = judged & ~hidden & (self.bias == 0)
        for sensor in places(clear & self.blind):
            self.blind[sensor] = False
            if abs(values[sensor] - self.anchor[sensor]) > 0.5 * self._traits.span[sensor]:
                self._remember(
                    sensor, values[sensor] - self.anchor[sensor], self.anchor[sensor], _MEMORY
                )
        self.anchor = np.where(clear & self._rested(), values, self.anchor)

    def steady(self) -> Bools:
        """The sensors that are not among jumps, so that their slopes mean something."""
        return self.settled | self._rested()

    def accept(self, sensor: int, memory: float = _MEMORY) -> None:
        """Take the present level as the true one, but remember the way back."""
        bias, traits = self.bias[sensor], self._traits
        # Amid a failing sensor's wild readings, the level before a jump is no home.
        tame = self.peak[sensor] < 2 * traits.span[sensor] and not self.blind[sensor]
        if (self.settled[sensor] or tame) and abs(bias) > 0.4 * traits.daily_range[sensor]:
            self._remember(sensor, bias, self.before[sensor], memory)
        self.bias[sensor] = 0.0

    def _rested(self) -> Bools:
        return self.count - self.jolted > _SETTLED

    def _remember(self, sensor: int, step: float, home: float, memory: float) -> None:
        until = self.count[sensor] + memory * self._traits.accept_after[sensor]
        self._ways_back.remember(sensor, step, home, until)

    def _goes_back(self, sensor: int, jump: float, value: float) -> bool:
        return self._ways_back.take(
            sensor, jump, value, self.count[sensor], self._traits.span[sensor]
        )

    def _open(self, sensor: int, value: float, jump: float, excess: float, found: Findings) -> None:
        now = self.count[sensor]
        since = now - self.jolted[sensor] if self.jolted[sensor] else np.inf
        found.jumps[sensor], self.jolted[sensor], self.settled[sensor] = jump, now, since > _SETTLED
        # While a sensor was stuck or noisy, the river may have gone anywhere within reason.
        catches_up = self.blind[sensor] and self._river_could(sensor, value - jump, value)
        # The last of a burst of jumps, as on a service visit, often lands where the first began.
        comes_home = since <= _SETTLED and abs(value - self.anchor[sensor]) < NEAR * abs(jump)
        goes_back = self._goes_back(sensor, jump, value) or comes_home
        drift_ends = not (goes_back or catches_up) and self._drift.ends(sensor, jump)
        if drift_ends:
            self._hindsight.undo(sensor, jump)
        if goes_back or catches_up or drift_ends:
            if goes_back and not catches_up and since > _RAMP_READINGS:
                found.fault(sensor, Reason.SHIFT, excess)
            # Should this have been only a spike, the next reading will undo it.
            self._ways_back.remember(sensor, jump, value - jump, now + 1 + _RAMP_READINGS)
            return
        self.bias[sensor], self.peak[sensor], self.before[sensor] = jump, abs(jump), value - jump
        self.opened[sensor] = now
        self._hindsight.mark(sensor)
        self.retraces[sensor] = self._envelope.distance(sensor, value) < NEAR * abs(jump)
        found.spike(sensor, excess)

    def _follow(
        self, sensor: int, value: float, jump: float, excess: float, hidden: bool, found: Findings
    ) -> str | None:
        """Take a further reading of an open fault. Gives its kind if the reading is suspect."""
        now, bias, away = self.count[sensor], self.bias[sensor], value - self.before[sensor]
        large = abs(jump) > _BACK * abs(bias) and excess > _ROUGH
        ramps = now - self.opened[sensor] <= _RAMP_READINGS and away / bias > 1 + _RAMP
        if (ramps or (large and jump / bias > 0)) and self._river_could(
            sensor, value - away, value
        ):
            if not ramps:  # a flood has overtaken what may be a true offset
                self.accept(sensor)
            self.bias[sensor] = 0.0
            found.remarks[sensor] = Reason.EVENT
            return None
        if large:
            self.jolted[sensor] = now
        if excess > _ROUGH or jump / bias < -0.5:
            found.jumps[sensor] = jump
            bias = self.bias[sensor] = bias + jump
            self.peak[sensor] = max(self.peak[sensor], abs(bias))
        tolerance = min(_BACK * self.peak[sensor], self._traits.span[sensor])
        if abs(bias) < tolerance or (large and abs(away) < tolerance):
            self.bias[sensor] = 0.0
            return None
        if large and self._goes_back(sensor, jump, value):
            self.bias[sensor] = 0.0
            return Reason.SHIFT
        if large and not hidden:
            return Reason.SPIKE_CLUSTER
        return self._carry_on(sensor, away, tolerance, hidden, found)

    def _carry_on(
        self, sensor: int, away: float, tolerance: float, hidden: bool, found: Findings
    ) -> str | None:
        """Decide whether a bias that has not been undone is still worth calling a fault."""
        traits, hold = self._traits, self._hold(sensor)
        age, calm = (self.count[sensor] - since[sensor] for since in (self.opened, self.jolted))
        # The river, if on its way already, may carry an offset reading through its old level.
        carried = self._hindsight.was_heading_back(sensor, self.bias[sensor])
        lost = self.blind[sensor] and abs(away) < 1.5 * traits.span[sensor]
        if lost or (abs(away) < tolerance and not carried):
            self.accept(sensor)
        elif age == calm and self._ended_a_drift(sensor, age):
            self._hindsight.undo(sensor, self.bias[sensor])
            self.accept(sensor, memory=2)
            found.remarks[sensor] = Reason.AFTER_DRIFT
        elif (calm > hold and not hidden) or age > _MEMORY * traits.accept_after[sensor]:
            self.accept(sensor)
            found.remarks[sensor] = Reason.ACCEPTED
        else:
            return Reason.OFFSET if hold >= 3 else Reason.SHIFT
        return None

    def _river_could(self, sensor: int, start: float, end: float) -> bool:
        """A flood may go far beyond the training range, but not absurdly, or to next to nothing."""
        collapsed = self._traits.low[sensor] > 0 and end < 0.1 * start
        return not (collapsed or self._absurd(sensor, end - start))

    def _absurd(self, sensor: int, step: float) -> bool:
        return bool(abs(step) > _ABSURD * self._traits.span[sensor])

    def _ended_a_drift(self, sensor: int, age: float) -> bool:
        """Whether the step was the end of a drift that went unseen. Sure cases are told sooner."""
        step = self.bias[sensor]
        if not _RAMP_READINGS <= age <= _SLOPE_READINGS or self._absurd(sensor, step):
            return False
        needed = _SLOPE_READINGS - age - 0.5 * self.retraces[sensor]
        return bool(self._hindsight.evidence(sensor, step, age) > needed)

    def _hold(self, sensor: int) -> float:
        """Calm readings until a bias is accepted. One that is small beside a leap is soon."""
        traits, step = self._traits, abs(self.bias[sensor])
        if self._absurd(sensor, step):
            return _MEMORY * traits.accept_after[sensor]
        leap = traits.leap[sensor]
        if self.retraces[sensor]:  # the season may swing more widely than training did
            leap = min(max(leap, self._envelope.width(sensor)), 2 * leap)
        return max(min(step / leap, 1.0) ** 4 * traits.accept_after[sensor], 1.0)
