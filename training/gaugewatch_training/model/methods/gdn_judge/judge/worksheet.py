"""Work out terms and formulas over a block of ticks. Every tensor is rows x sensors x ticks.

onnxruntime spends about a microsecond on a node however little it does. So all the terms stand in
one tensor, and like work is gathered from it and done once.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

import numpy as np
import torch
from torch import Tensor

from gaugewatch_export.recurrence import preceding, recur

from .formulas import Difference, Distance, Formula, LogRatio, Magnitude, Ratio, Remoteness
from .profile import Profile
from .signals import TIMED_FROM, Mean, Memory, Own, Previous, Size, Sum, Term, Usual

_PRIOR_READINGS = 0.5  # that a `Size` takes its `Usual` to be worth
_TINY = 1e-9
# Keeps a fading sum from reaching the subnormal numbers, on which processors are very slow.
TRICKLE = 1e-20


def constant(*rows: np.ndarray) -> Tensor:
    """Arrays of (rows x) sensors, stacked, and the same for every tick."""
    return torch.from_numpy(np.vstack(rows).astype(np.float32))[:, :, None]


def throughout(rows: Tensor, block: Tensor) -> Tensor:
    """A `constant` at each of a block's ticks. For one tick, onnxruntime does this once for all."""
    return rows.expand(-1, -1, block.shape[2])


def compress(values: Tensor) -> Tensor:
    """Nearly unchanged below 1, and logarithmic beyond."""
    return values.sign() * (values.abs() + 1).log()


class Worksheet:
    """The terms that are known so far for one block."""

    def __init__(self, terms: Mapping[Term, Tensor]) -> None:
        self._places = {term: place for place, term in enumerate(terms)}
        self._tensor = torch.cat(list(terms.values()))
        self._rows = dict(terms)  # those that are at hand with no gathering

    def enter(
        self, rows: Mapping[Term, Tensor], further: Iterable[Term] = (), *parts: Tensor
    ) -> None:
        """Enter terms of one row each, and `further` ones that name the parts' rows in order."""
        terms = [*rows, *further]
        self._places |= {term: place for place, term in enumerate(terms, len(self._places))}
        self._tensor = torch.cat([self._tensor, *rows.values(), *parts])
        self._rows |= rows

    def pick(self, terms: Iterable[Term]) -> Tensor:
        """The terms' rows, in that order."""
        return self._tensor.index_select(0, torch.tensor([self._places[term] for term in terms]))

    def fetch(self, *terms: Term) -> None:
        """Gather together some terms that are about to be looked up one by one."""
        self._rows |= zip(terms, self.pick(terms).split(1), strict=True)

    def __getitem__(self, term: Term) -> Tensor:
        if term not in self._rows:
            self._rows[term] = self.pick([term])
        return self._rows[term]


class Formulas:
    """Features, computed a kind at a time. `order` is that of the rows that come out."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        signed = [f for f in formulas if isinstance(f, Ratio | Distance)]
        sizes = [f for f in formulas if isinstance(f, Magnitude | Remoteness)]
        logs = [f for f in formulas if isinstance(f, LogRatio)]
        plain = [f for f in formulas if isinstance(f, Difference)]
        self.order: list[Formula] = [*signed, *sizes, *logs, *plain]
        self._terms = list(zip(*map(_quotient, self.order), strict=True))
        self._logged = [len(signed), len(sizes) + len(logs)]
        self._plain = len(plain)
        shifts = [1.0] * (len(signed) + len(sizes)) + [_TINY] * len(logs)
        self._shifts = torch.tensor(shifts)[:, None, None]

    def __call__(self, sheet: Worksheet) -> list[Tensor]:
        """Features x sensors x ticks, in parts, since the caller has more to join them to."""
        first, second, unit = map(sheet.pick, self._terms)
        quotients = (first - second) / unit
        logged, plain = quotients.split([sum(self._logged), self._plain])
        sizes, unsigned = (logged.abs() + self._shifts).log().split(self._logged)
        return [sizes * logged[: self._logged[0]].sign(), unsigned, plain]


def _quotient(formula: Formula) -> tuple[Term, Term, Term]:
    """Every formula starts from (a - b) / c. These are its a, b and c."""
    if isinstance(formula, Distance | Remoteness):
        return formula.first, formula.second, formula.unit
    if isinstance(formula, Difference):
        return formula.first, formula.second, Own.ONE
    return formula.first, Own.ZERO, formula.second


class Memories:
    """Some memories whose signals become known together, kept by one recurrence.

    Each is one or two leaky sums. The sums are the state that passes from block to block.
    """

    def __init__(self, memories: Iterable[Memory], profile: Profile) -> None:
        wanted = list(dict.fromkeys(memories))
        self._plain = [m for m in wanted if isinstance(m, Sum)]
        self._means = [m for m in wanted if isinstance(m, Mean)]
        self._sizes = [m for m in wanted if isinstance(m, Size)]
        self._previous = [m for m in wanted if isinstance(m, Previous)]
        averaged = [
            *(Sum(m.source, m.memory, m.gate, m.reset) for m in self._means),
            *(Sum(m.source, m.memory, m.gate) for m in self._sizes),
        ]
        weights = [Sum(Own.ONE, s.memory, s.gate, s.reset) for s in averaged]
        distinct = list(dict.fromkeys(weights))
        self._weight_rows = torch.tensor([distinct.index(weight) for weight in weights])
        held = [Sum(m.source, inf, reset=Own.ONE) for m in self._previous]
        self._sums = [*held, *distinct, *self._plain, *averaged]
        self._parts = [len(held), len(distinct), len(self._plain), len(averaged)]
        self.rows = len(self._sums)
        # The few signals that serve as gates and resets, and each sum's places among them.
        self._switches = list(dict.fromkeys(x for s in self._sums for x in (s.gate, s.reset)))
        self._gates = torch.tensor([self._switches.index(s.gate) for s in self._sums])
        self._resets = torch.tensor([self._switches.index(s.reset) for s in self._sums])
        self._fading = constant(
            *(-1 / s.memory / profile.pace ** (s.memory >= TIMED_FROM) for s in self._sums)
        )
        self._priors = torch.tensor(
            [_TINY] * len(self._means) + [_PRIOR_READINGS] * len(self._sizes)
        )[:, None, None]
        self._floor = constant(profile.resolution / 2)
        self._usual = constant(
            np.zeros((len(self._means), len(profile.period))),
            *(_PRIOR_READINGS * np.log(profile.usual_size(Usual(m.source))) for m in self._sizes),
        )

    def __call__(self, sheet: Worksheet, present: Tensor, waited: Tensor, state: Tensor) -> Tensor:
        """Enter the memories, and give the state after the block.

        `waited` is the time since the sensor's reading before, in readings; 0 where it has none.
        """
        logged = (sheet.pick(m.source for m in self._sizes).abs() + self._floor).log()
        linear = sheet.pick(s.source for s in self._sums[: -len(self._sizes)])
        switches = sheet.pick(self._switches) * present
        gates = switches.index_select(0, self._gates)
        sums, after = recur(
            (gates * waited * self._fading).exp() * (1 - switches).index_select(0, self._resets),
            torch.cat([linear, logged]) * gates + TRICKLE,
            state,
        )
        held, weights, plain, totals = sums.split(self._parts)
        averages = (totals + self._usual) / (
            weights.index_select(0, self._weight_rows) + self._priors
        )
        means, sizes = averages.split([len(self._means), len(self._sizes)])
        parts = [plain, means, sizes.exp()]
        if self._previous:
            parts.append(preceding(state[: len(self._previous)], held))
        sheet.enter({}, [*self._plain, *self._means, *self._sizes, *self._previous], *parts)
        return after
