"""The judge's way through a block of ticks: signals, forecast, screen, and second network.

Every tensor is rows x sensors x ticks, and the state has one tick. Nothing that a stage gives
returns to an earlier one, so a block may have any length. All state starts at zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import torch
from torch import Tensor

from gaugewatch_edge.detection.window import REACH
from gaugewatch_export.ramp import ramp
from gaugewatch_export.recurrence import preceding, recur

from . import features
from .formulas import terms_of
from .network import SCREEN_OUTPUTS, BlockPerceptron, JudgeNetwork
from .peers import Peers
from .profile import Profile
from .signals import (
    HORIZONS,
    SIZED,
    Compared,
    Mean,
    Memory,
    Own,
    Previous,
    Screened,
    Signal,
    Size,
    Term,
    Usual,
    Yardstick,
)
from .worksheet import Formulas, Memories, Worksheet, compress, constant, throughout

Forecaster = Callable[[Tensor], Tensor]  # ticks x sensors x window in, ticks x sensors out

_SHOWN = features.SHOWN_SIGNED, features.SHOWN_SIZES, features.SHOWN_BY_NAME
# Terms that are each needed as a row of their own, and so are gathered at one go.
_LOOKED_UP: tuple[Term, ...] = (
    *(Previous(signal) for signal in (Own.STEP, Own.TAMED, Own.REPEATED)),
    *(Size(Own.STEP, memory) for memory in (5, 24)),
    *(features.LATEST_RATE, features.RUN, Own.ABOVE, Own.BELOW),
)
_STRETCHES_FOR = 100.0  # readings of a gap, beyond which a sensor is taken to move no further
_LONGEST_WAIT = 1e5  # readings
_SAME = 1e-9  # a smaller change is the arithmetic's
_TURN = 0.01  # the product of two steps, from which their signs count in full
_LARGEST_LEVEL = 6.0
_LARGEST_FEATURE = 10.0
_LARGEST_COLUMN = 4.0  # recent steps: the most of a jump that the forecaster is shown
_JUMP = 5.0  # residual spreads, from which a residual begins to count as a jump
_FREEZING = 0.05  # tens of °C, either side of zero
_LEAST_TRUST = 0.002


@dataclass(frozen=True)
class Timing:
    """When each sensor was last heard."""

    present: Tensor
    follows: Tensor  # 1 for a reading that is not the sensor's first
    age: Tensor  # ticks since its reading before
    waited: Tensor  # the same in readings, and 0 where there is no reading
    stretch: Tensor  # how much further than usual it may have moved in that time
    recent: Tensor  # 1 where it has a reading, or had one within reach
    last: Tensor  # the value of the reading before


@dataclass(frozen=True)
class FirstLook:
    """A block as far as the screen's input."""

    sheet: Worksheet
    timing: Timing
    forecast: Tensor
    seen: list[Tensor]  # the features, before they are bounded
    traits: Tensor
    shared: Tensor  # how fast both a sensor and one of its neighbours are moving
    state: list[Tensor]

    def inputs(self, *further: Tensor) -> Tensor:
        """A network's: the screen's features, any `further` ones, and the sensors' traits."""
        rows = torch.cat([*self.seen, *further, self.traits])
        return rows.clamp(-_LARGEST_FEATURE, _LARGEST_FEATURE)


@dataclass(frozen=True)
class SecondLook:
    """A block as far as the second network's input."""

    inputs: Tensor
    estimates: Tensor  # the rows of `ESTIMATES`
    state: list[Tensor]  # the whole of it, after the block


def _memories(known_with: type[Signal]) -> list[Memory]:
    """Those that the features need, and whose last signal to be known is of the given set."""
    sets: list[type] = [Own, Compared, Screened]
    terms = [*terms_of(*features.FIRST, *features.SECOND, *features.ESTIMATES), *features.NEEDED]
    return [
        term
        for term in terms
        if isinstance(term, get_args(Memory))
        and max(sets.index(type(s)) for s in vars(term).values() if isinstance(s, Signal))
        == sets.index(known_with)
    ]


class Stages:
    """The signals and features of one site, or of several that `join_profiles` has made one."""

    def __init__(
        self, forecaster: Forecaster, window: int, profile: Profile, network: JudgeNetwork
    ) -> None:
        self.profile = p = profile
        self._forecaster, self._window = forecaster, window
        self._traits, self._screen = constant(p.traits), BlockPerceptron(network.screen)
        self.peers = Peers(p)
        self._own, self._compared, self._screened = (
            Memories(_memories(signals), p) for signals in (Own, Compared, Screened)
        )
        self._first, self._second = Formulas(features.FIRST), Formulas(features.SECOND)
        self._shown = torch.tensor([self._first.order.index(f) for group in _SHOWN for f in group])
        self._layout = [3, self._own.rows, window, self._compared.rows, self._screened.rows]
        fixed: dict[Term, np.ndarray] = {Own.ZERO: 0 * p.period, Own.ONE: 1 + 0 * p.period}
        fixed |= {yardstick: p.yardstick(yardstick) for yardstick in Yardstick}
        fixed |= {Usual(signal): p.usual_size(Usual(signal)) for signal in SIZED}
        self._fixed_terms, self._fixed = list(fixed), constant(*fixed.values())
        self._period, self._reach = constant(p.period), constant(REACH * p.period)
        self._wanders = constant(p.wanders) > 0
        self._width, ones = constant(p.high - p.low), np.ones_like(p.period)
        self._ends = constant(p.high, p.low, np.minimum(p.zero, p.low))
        self._sides = constant(ones, -ones, -ones)
        self._tame = [constant(end) for end in p.tame_range()]
        soft = p.resolution + 0.01 * np.abs(p.zero)
        self._zero, self._soft, self._positive = map(constant, (p.zero, soft, p.positive / 2))
        self._log_median = constant(np.log(np.abs(p.zero) + soft))
        self._gains = constant(1 / p.spread, p.natural[0], 1 / (p.high - p.low))
        self._offsets = constant(0 * ones, p.natural[1], 0 * ones)
        usual_step = p.usual_size(Usual(Own.STEP))
        self._jump_steps = constant(_JUMP * p.residual_spread / usual_step)
        self._least_jump, self._least_pace = constant(2 * p.resolution), constant(p.resolution / 30)
        self._gauges = constant(p.measures("level", "flow"))
        self._thermometers = constant(p.measures("temperature"))
        self._cells = constant(p.measures("conductance"))

    def start(self) -> list[Tensor]:
        """The state before any reading."""
        return [torch.zeros(rows, self._period.shape[1], 1) for rows in self._layout]

    def first_look(self, readings: Tensor, state: Sequence[Tensor]) -> FirstLook:
        """`readings` has the rows that `gaugewatch_edge.bundle.findings` names."""
        given, present, elapsed, _ = readings.split(1)
        held, own, window, compared, screened = state
        value, timing, held = self._hold(given, present, elapsed, held)
        sheet = self._observe(value, timing)
        own = self._own(sheet, present, timing.waited, own)
        sheet.fetch(*_LOOKED_UP)
        forecast, window = self._forecast(sheet, value, timing, window)
        self._compare(sheet, (value - forecast) * timing.follows / timing.stretch, timing)
        compared = self._compared(sheet, present, timing.waited, compared)

        found = torch.cat(self._first(sheet))
        shown = found.index_select(0, self._shown) * timing.recent
        signed, sizes, named = shown.split([len(group) for group in _SHOWN])
        along, mean, largest, mates = self.peers.summarise(signed, sizes)
        return FirstLook(
            sheet,
            timing,
            forecast,
            [found, along, mean, largest, mates, self.peers.by_name(named)],
            throughout(self._traits, value),
            torch.minimum(sizes, largest)[-1:],
            [held, own, window, compared, screened],
        )

    def second_look(self, first: FirstLook) -> SecondLook:
        """Run the screen, and the memories that its doubt gates."""
        sheet, timing = first.sheet, first.timing
        self._screen_block(first)
        screened = self._screened(sheet, timing.present, timing.waited, first.state[-1])
        return SecondLook(
            first.inputs(*self._second(sheet)),
            sheet.pick(e.first for e in features.ESTIMATES)
            - sheet.pick(e.second for e in features.ESTIMATES),
            [*first.state[:-1], screened],
        )

    def _by_basis(self, wandering: Tensor, steady: Tensor) -> Tensor:
        """The first for a sensor that is forecast by its increments, and the second otherwise."""
        if self.profile.wanders.all():
            return wandering
        if not self.profile.wanders.any():
            return steady
        return torch.where(self._wanders, wandering, steady)

    def _hold(
        self, given: Tensor, present: Tensor, elapsed: Tensor, state: Tensor
    ) -> tuple[Tensor, Timing, Tensor]:
        """Each sensor's latest value, and its timing. The state is that value, the ticks since it,
        and 1 if there has been one.
        """
        absent = 1 - present
        added = torch.cat([given * present, elapsed * absent, present])
        held, after = recur(torch.cat([absent] * 3), added, state)
        last, silence, seen = preceding(state, held).split(1)
        age = silence + elapsed
        readings = (age / self._period).clamp(max=_LONGEST_WAIT)
        stretch = readings.clamp(1, _STRETCHES_FOR) ** 0.75
        stretch = self._by_basis(stretch, throughout(torch.ones_like(self._period), given))
        recent = torch.maximum(present, ramp(self._reach - age, 0, 1) * seen)
        timing = Timing(present, present * seen, age, readings * present, stretch, recent, last)
        return held[:1], timing, after

    def _observe(self, value: Tensor, timing: Timing) -> Worksheet:
        """A sheet with the signals of `Own`."""
        change = (value - timing.last) * timing.follows
        repeated = ramp(change.abs(), _SAME, 0) * timing.follows
        within = torch.minimum(torch.maximum(value, self._tame[0]), self._tame[1])
        scaled = torch.cat([value, value, value - within]) * self._gains + self._offsets
        level, natural, untamed = compress(scaled).split(1)
        level = level.clamp(-_LARGEST_LEVEL, _LARGEST_LEVEL)
        reading = value - self._zero
        size = reading.abs() + self._soft
        sheet = Worksheet(
            {
                Own.RECENT: timing.recent,
                Own.VALUE: value,
                Own.TAMED: within + self._width * untamed,
                Own.LEVEL: level,
                Own.LOW_TAIL: (level * -2).exp(),
                Own.LOG_RATIO: (size.log() - self._log_median) * self._positive,
                Own.NATURAL: natural,
                Own.READING: reading,
                Own.SIZE: size,
                Own.STEP: change / timing.stretch,
                Own.RATE: change / timing.age,
                Own.REPEATED: repeated,
                Own.CHANGED: 1 - repeated,
                Own.GAP: (timing.waited * timing.follows).clamp(min=1).log(),
            }
        )
        sheet.enter(
            {},
            [Own.ABOVE, Own.BELOW, Own.NEGATIVE, *self._fixed_terms],
            ((value - self._ends) * self._sides).relu(),
            throughout(self._fixed, value),
        )
        return sheet

    def _forecast(
        self, sheet: Worksheet, value: Tensor, timing: Timing, window: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The forecast of each reading, and the window after the block.

        The columns are those of `Window`, but a jump is cut down so that it misleads no further.
        """
        rate, step = sheet[features.LATEST_RATE], sheet[Size(Own.STEP, 5)]
        column = self._by_basis(
            step * (rate / step).clamp(-_LARGEST_COLUMN, _LARGEST_COLUMN),
            value.clamp(-_LARGEST_COLUMN, _LARGEST_COLUMN),
        )
        column = column * ramp(self._reach - timing.age, -1, 0)
        series = torch.cat([window, column.permute(2, 1, 0)])
        places = torch.arange(value.shape[2])[:, None] + torch.arange(self._window)
        coming = self._forecaster(series.squeeze(2)[places].transpose(1, 2)).T[None]
        ahead = timing.last + coming * torch.minimum(timing.age, self._reach)
        return self._by_basis(ahead, coming), series[-self._window :]

    def _compare(self, sheet: Worksheet, error: Tensor, timing: Timing) -> None:
        """Enter the signals of `Compared`."""
        step, earlier = sheet[Own.STEP], sheet[Previous(Own.STEP)]
        raw, residual, support = self.peers.residuals(error, timing.follows)
        least = sheet[Size(Own.STEP, 24)] * self._jump_steps + self._least_jump
        surprise = residual * timing.stretch
        jumped = ramp(residual.abs() / least, 1, 2)
        jump = surprise * jumped
        tamed_step = (sheet[Own.TAMED] - sheet[Previous(Own.TAMED)]) * timing.follows
        departures = sheet[Own.TAMED] - sheet.pick(Mean(Own.TAMED, n) for n in (4, *HORIZONS))
        levels = torch.cat([departures[1:], sheet[Own.TAMED]])
        widths_out = (sheet[Own.ABOVE] + sheet[Own.BELOW]) / self._width
        far_out = ramp(widths_out, 2, 3)
        unexplained = self.peers.unexplained(levels, timing.recent, far_out)
        single: dict[Term, Tensor] = {
            Compared.TAMED_STEP: tamed_step,
            Compared.SECOND_DIFFERENCE: step - earlier,
            Compared.REVERSAL: ramp(step * earlier, _TURN, -_TURN),
            Compared.ERROR: error,
            Compared.RAW_RESIDUAL: raw,
            Compared.PEER_RESIDUAL: residual,
            Compared.PEER_SUPPORT: support,
            Compared.JUMP: jump,
            Compared.JUMP_UNIT: surprise + least * least / (surprise + _SAME),
            Compared.JUMP_SIZE: jump.abs(),
            Compared.CREEP: tamed_step * (1 - jumped),
            Compared.RUN_LENGTH: sheet[features.RUN] + 1,
            Compared.AFTER_REPEAT: sheet[Previous(Own.REPEATED)],
            Compared.AFTER_CHANGE: 1 - sheet[Previous(Own.REPEATED)],
            Compared.WIDTHS_OUT: widths_out,
            Compared.FAR_OUT: far_out,
            Compared.FREEZING: ramp(sheet[Own.NATURAL].abs(), _FREEZING, 0) * self._thermometers,
            Compared.RISING: departures[2:3].relu() * self._gauges,
            Compared.DRY: sheet[Own.BELOW] * self._cells,
        }
        terms = [*features.DEPARTURES, *features.LEFT_BY_NEIGHBOURS]
        sheet.enter(single, terms, departures, unexplained)

    def _screen_block(self, first: FirstLook) -> None:
        """Enter the signals of `Screened`."""
        sheet, timing, peers = first.sheet, first.timing, self.peers
        logits = self._screen(first.inputs())
        doubt, edges = (logits.sigmoid() * timing.present).split([1, SCREEN_OUTPUTS - 1])
        # A slight chance is taken as none, or thousands of them would add up to a reset.
        onset, recovery, broken = ramp(edges, 0.1, 0.77).split(1)
        outside = ramp(sheet[Compared.WIDTHS_OUT], 0, 0.1)
        inside = 1 - outside
        # Within the usual range, even a doubted reading becomes the norm in the end.
        trust = torch.maximum(ramp(doubt, 0.5, 0.1), _LEAST_TRUST * inside)
        steady = timing.follows * trust * (1 - broken)
        residual = peers.residual(sheet[Compared.ERROR], sheet[Compared.PEER_RESIDUAL], steady)
        surprise = residual * timing.stretch
        moves = sheet.pick([Compared.TAMED_STEP, *features.RATES])
        unexplained, quick, slow = (moves - peers.predict_step(moves, steady)).split(1)
        rate = moves[1:2]
        paces = torch.cat([rate.relu(), rate.clamp(max=0), quick, quick - slow]).abs()
        false_step, lasting = broken * surprise, 1 - recovery
        mates_doubt, mates_break = peers.among_mates(torch.cat([doubt, broken])).split(1)
        sheet.enter(
            {
                Screened.SUSPICION: (logits[:1] / 4).clamp(-3, 3),
                Screened.DOUBT: doubt,
                Screened.TRUST: trust,
                Screened.ONSET: onset,
                Screened.RECOVERY: recovery,
                Screened.BREAK: broken,
                Screened.FALSE_STEP: false_step,
                Screened.FAULTY_STEP: false_step * lasting,
                Screened.TRUSTED_RESIDUAL: residual,
                Screened.SURPRISE: surprise,
                Screened.UNEXPLAINED_STEP: unexplained,
                Screened.UNEXPLAINED_CREEP: unexplained * (1 - broken),
                Screened.UNEXPLAINED_IN_FAULT: unexplained * lasting,
                Screened.TREND_5: quick,
                Screened.TREND_24: slow,
                Screened.INSIDE: inside,
                Screened.OUTSIDE: outside,
                Screened.MATES_DOUBT: mates_doubt,
                Screened.MATES_BREAK: mates_break,
                Screened.VISIT: torch.maximum(3 * mates_break, sheet[Own.GAP]).clamp(max=1),
                Screened.NEIGHBOURS_DOUBT: peers.among_neighbours(doubt),
            },
            [Screened.RISE, Screened.FALL, Screened.SPEED, Screened.UNEVENNESS],
            paces + self._least_pace,
        )
